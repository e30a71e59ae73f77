from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.bed.preferences import (
    Display,
    Preferences,
    load_preferences,
    preferences_path,
    save_preferences,
)
from monitor.errors import UserError
from monitor.settings import Settings

CHANGED = Preferences(
    Settings().assigned(["hr_low=42", "pause_s=2.5", "pvc.enabled=off", "af.priority=low"]),
    Display(20, 12.5, "raw", 60, True, 40),
)


def put(content):
    path = preferences_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def test_no_file_gives_the_defaults_without_a_word():
    assert load_preferences() == (Preferences(), None)


def test_what_is_saved_comes_back():
    assert save_preferences(CHANGED) is None
    assert load_preferences() == (CHANGED, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_typed_by_hand_is_read(encoding):
    text = "# Zoë\r\nformat_version = 1\r\n[alarms]\r\nhr_low = 42\r\npvc.enabled = false\r\n"
    put(text.encode(encoding))
    settings = Settings(hr_low=42, disabled=frozenset({"pvc"}))
    assert load_preferences() == (Preferences(settings), None)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x00\xff\xfe[[[",
        b"format_version = 1\nalarms = 3",
        b"format_version = 1\nhr_low = 42",
        b"format_version = 1\n[alarms]\nhr_low = 200",
        b"format_version = 1\n[alarms]\nhr_low = nan",
        b"format_version = 1\n[alarms]\nasystole.enabled = false",
        b"format_version = 1\n[display]\nsweep_mm_per_s = [0]",
        b"format_version = 1\n[display]\ncolour = 1",
        b"format_version = 2\n[display]\nvolume_percent = 0",
    ],
)
def test_a_damaged_file_gives_the_defaults_and_is_not_lost(content):
    path = put(content)
    preferences, notice = load_preferences()
    assert preferences == Preferences()
    assert f"{path} is damaged" in notice
    assert path.read_bytes() == content
    assert save_preferences(CHANGED).read_bytes() == content
    assert load_preferences() == (CHANGED, None)


def test_a_second_damaged_file_does_not_replace_the_first():
    kept = [put(content) and save_preferences(CHANGED) for content in (b"one", b"two")]
    assert [path.read_bytes() for path in kept] == [b"one", b"two"]


def test_a_newer_file_is_neither_read_nor_overwritten():
    path = put(b"format_version = 3\n[alarms]\nhr_low = 42")
    preferences, notice = load_preferences()
    assert preferences == Preferences()
    assert "upgrade bedside" in notice
    with pytest.raises(UserError, match="newer"):
        save_preferences(CHANGED)
    assert path.read_bytes().startswith(b"format_version = 3")


@given(st.integers(0, 400), st.binary(max_size=4))
def test_any_corruption_gives_valid_preferences_or_the_defaults(at, junk):
    with suppress(FileNotFoundError):
        preferences_path().unlink()
    save_preferences(CHANGED)
    good = preferences_path().read_bytes()
    put(good[:at] + junk + good[at + 2 :])
    preferences, notice = load_preferences()
    assert notice is None or preferences == Preferences()
