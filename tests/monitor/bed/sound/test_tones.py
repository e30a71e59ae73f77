import numpy as np
import pytest

from monitor.alarms.annunciator import Announcement
from monitor.bed.sound.tones import BURSTS, ToneSchedule, synthesise
from monitor.events import Alarm, Priority

FS_HZ = 48_000
HIGH, MEDIUM, LOW = Priority


def heard_pulses(priority):
    """Return each pulse's start and end, in seconds, measured from the samples."""
    loud = np.flatnonzero(np.abs(synthesise(BURSTS[priority], FS_HZ)) > 0.01) / FS_HZ
    breaks = np.flatnonzero(np.diff(loud) > 0.02)
    return loud[[0, *breaks + 1]], loud[[*breaks, -1]]


def test_the_high_burst_is_three_and_two_twice():
    starts, ends = heard_pulses(HIGH)
    gaps, lengths = starts[1:] - ends[:-1], ends - starts
    assert len(starts) == 10
    assert np.all((lengths > 0.075) & (lengths < 0.2))
    short = gaps[[0, 1, 3, 5, 6, 8]]
    assert np.all((short > 0.05) & (short < 0.125))
    assert gaps[[2, 7]] == pytest.approx(2 * gaps[0] + lengths[0], abs=0.005)
    assert 0.35 < gaps[4] < 1.3
    assert 2.5 < BURSTS[HIGH].every_s - ends[-1] < 15


@pytest.mark.parametrize(("priority", "count"), [(MEDIUM, 3), (LOW, 2)])
def test_the_lesser_bursts_have_fewer_and_longer_pulses(priority, count):
    starts, ends = heard_pulses(priority)
    assert len(starts) == count
    assert np.all((ends - starts > 0.125) & (ends - starts < 0.25))


@pytest.mark.parametrize("priority", Priority)
def test_a_tone_has_four_strong_harmonics_and_does_not_clip(priority):
    burst = BURSTS[priority]
    samples = synthesise(burst, FS_HZ)
    spectrum = np.abs(np.fft.rfft(samples[: round(burst.pulse_s * FS_HZ)], FS_HZ))
    levels_db = 20 * np.log10(spectrum[np.arange(1, 6) * round(burst.pitch_hz)])
    assert np.ptp(levels_db) < 15
    assert 5 * burst.pitch_hz <= 4000
    assert np.abs(samples).max() < 1


def announce(number, priority, needs_attention=True):
    return Announcement(Alarm(number, "pvc", priority, "", 0, 0), needs_attention)


def test_an_alarm_sounds_at_once_and_then_at_its_interval():
    schedule = ToneSchedule()
    times_s = [t for t in range(40) if schedule.due([announce(1, MEDIUM)], t)]
    assert times_s == [0, 15, 30]


def test_a_more_urgent_alarm_cuts_in_and_a_lesser_one_waits():
    schedule, alarms = ToneSchedule(), [announce(1, MEDIUM)]
    assert schedule.due(alarms, 0) is BURSTS[MEDIUM]
    assert schedule.due([*alarms, announce(2, HIGH)], 0.1) is BURSTS[HIGH]
    assert schedule.due([*alarms, announce(2, HIGH), announce(3, LOW)], 4) is None


def test_a_new_alarm_sounds_beside_an_acknowledged_one():
    schedule, silenced = ToneSchedule(), announce(1, HIGH, needs_attention=False)
    assert schedule.due([silenced], 0) is None
    assert schedule.due([silenced, announce(2, LOW)], 1) is BURSTS[LOW]
    assert schedule.due([silenced, announce(2, LOW), announce(3, LOW)], 3) is BURSTS[LOW]


def test_the_same_alarm_from_a_second_bed_sounds_at_once():
    schedule, alarm = ToneSchedule(), announce(1, MEDIUM)
    assert schedule.due([alarm], 0) is BURSTS[MEDIUM]
    assert schedule.due([alarm], 3) is None
    assert schedule.due([alarm, alarm], 4) is BURSTS[MEDIUM]
