from tests.monitor.recording.conftest import scripted_recording  # noqa: F401
