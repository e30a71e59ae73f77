import time
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from monitor.recording.clock import Clock, duration_text, elapsed_text


@pytest.fixture
def local_zone(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("cannot change the time zone here")

    def move_to(rule):
        monkeypatch.setenv("TZ", rule)
        time.tzset()

    yield move_to
    monkeypatch.undo()
    time.tzset()


BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"


def test_a_named_zone_is_followed_through_the_spring_change():
    clock = Clock(datetime(2025, 3, 30, 1, 59, tzinfo=ZoneInfo("Europe/Berlin")))
    assert clock.iso(120) == "2025-03-30T03:01:00.000+02:00"


@pytest.mark.parametrize("start", ["2025-10-26T01:30:00+02:00", "2025-10-26T01:30:00"])
def test_local_time_is_followed_through_the_repeated_hour(local_zone, start):
    local_zone(BERLIN)
    clock = Clock(datetime.fromisoformat(start))
    assert clock.iso(3600) == "2025-10-26T02:30:00.000+02:00"
    assert clock.iso(7200) == "2025-10-26T02:30:00.000+01:00"


def test_a_recording_keeps_its_own_clock_change_when_read_elsewhere(local_zone, scripted_recording):
    local_zone(BERLIN)
    recording = scripted_recording(start_time=datetime.fromisoformat("2025-10-26T02:59:45+02:00"))
    local_zone("EST5EDT,M3.2.0,M11.1.0")
    clock = recording.clock()
    assert clock.iso(14.99) == "2025-10-26T02:59:59.990+02:00"
    assert clock.iso(15) == "2025-10-26T02:00:00.000+01:00"


def test_an_unknown_start_gives_elapsed_time():
    assert (Clock(None).iso(5), Clock(None).text(90_061)) == (None, "25:01:01")


def test_lengths_in_words():
    texts = [duration_text(s) for s in (3.24, 9.97, 59.7, 250, 3599.8, 25_500)]
    assert texts == ["3.2 s", "10 s", "1 min 00 s", "4 min 10 s", "1 h 00 min", "7 h 05 min"]
    assert elapsed_text(65.9) == "0:01:05"


@pytest.mark.parametrize("start", [datetime.min, datetime.max])
@pytest.mark.parametrize("zone", [None, UTC, timezone(timedelta(hours=2))])
def test_a_start_at_an_end_of_the_calendar_is_not_known(start, zone):
    clock = Clock(start.replace(tzinfo=zone))
    assert (clock.at(-1), clock.iso(60), clock.text(65)) == (None, None, "0:01:05")
