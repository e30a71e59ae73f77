"""The monitor: pipeline, alarms, recording, studies, window and command line."""

__all__: list[str] = []
