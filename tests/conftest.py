import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from replay import open_record

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

pytest_plugins = ["tests.stand_ins.boards", "tests.stand_ins.bluez", "tests.stand_ins.physionet"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real databases."""
    folder = os.environ.get("BEDSIDE_DATA")
    if not folder:
        pytest.skip("needs real ECG: set BEDSIDE_DATA to the folder of databases")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def user_dirs(tmp_path_factory, monkeypatch):
    """Keep every test out of the user's own settings, cache and recordings, and offline."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BEDSIDE_HOME", str(home))
    monkeypatch.setenv("BEDSIDE_PHYSIONET_URL", "offline")
    return home


@pytest.fixture(autouse=True)
def no_desktop(user_dirs, monkeypatch):
    """Keep every test from the user's own speakers, and from the desktop's power settings."""
    monkeypatch.setenv("PULSE_SERVER", f"unix:{user_dirs / 'no-sound-server'}")
    monkeypatch.setenv("ALSA_CONFIG_PATH", os.devnull)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")


@pytest.fixture(autouse=True)
def patient_recorder(monkeypatch):
    """A busy test machine is not a failing disk. Tests of a hung disk set their own limit."""
    monkeypatch.setattr("monitor.recording.recorder.PATIENCE_S", 60)


@pytest.fixture
def read_all():
    """Open a record, and give its info and all of its samples."""

    def read(path, block=65_536, **options):
        with open_record(path, **options) as source:
            samples = np.concatenate([piece.samples for piece in source.blocks(block)])
        assert len(samples) == source.info.length_samples
        return source.info, samples

    return read
