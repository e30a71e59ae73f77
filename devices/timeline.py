"""Giving each frame its place in time, and each loss its length.

Time is the count of frames. The clock only measures the rate, and what no counter can tell: how
long a silence was.
"""

from __future__ import annotations

from typing import NamedTuple

from devices.formats.base import Frame, Layout
from devices.rate import FIRST_ESTIMATE_S, RateMeter
from devices.source import Gap

SILENCE_S = 2.0
# A board without a steady rate of its own is resampled to the rate at which analysis runs.
RESAMPLED_RATE_HZ = 360.0
_LATE_S = 0.25  # data that is later than this may be lost
_LATE_WITH_LOSS_S = 0.04  # the same, if the counter has jumped and so may have gone round
_BACKLOG_S = 0.3  # how long late data is given to catch up
_LONGEST_READ_S = 0.06
_FILL_LAG_S = 0.1
_FAST = 1.15  # so far above its rate, a stream is a recording played quickly


class Point(NamedTuple):
    """A frame's values, or else a gap that lasts up to here."""

    position: float  # in samples of the source
    values: tuple[float, ...] = ()
    gap: Gap | None = None


class Timeline:
    """Places frames on the source's constant rate, `fs_hz`, which is 0 until the first point."""

    def __init__(self, given_rate_hz: float | None = None) -> None:
        self.fs_hz = 0.0
        self.meter = RateMeter()
        self.lost_frames = 0
        self.silent = False
        self._given_rate_hz = given_rate_hz
        self._layout = Layout()
        self._position = -1.0
        self._clock_s: float | None = None  # the time of day that the position stands for
        self._heard_s = 0.0
        self._began_s: float | None = None
        self._held: list[Frame] = []
        self._held_since_s = 0.0
        self._pushed_s = 0.0
        self._listened_s = 0.0  # since frames were first held, less the time that we were held up
        self._filled_s = 0.0
        self._warm = False
        self._lead_off = False

    @property
    def stated_rate_hz(self) -> float | None:
        layout = self._layout
        return self._given_rate_hz or (layout.rates_hz[0] if layout.rate_is_stated else None)

    @property
    def steady_rate_hz(self) -> float | None:
        """The rate at which frames are simply counted; None if the measured pace is followed."""
        usual_hz, measured_hz = self._layout.rates_hz, self.meter.rate_hz
        if self.stated_rate_hz or not usual_hz:
            return self.stated_rate_hz
        if measured_hz is None or measured_hz > _FAST * max(usual_hz):
            return usual_hz[0]
        nearest_hz = min(usual_hz, key=lambda rate_hz: abs(rate_hz - measured_hz))
        return nearest_hz if abs(measured_hz / nearest_hz - 1) < 0.01 else None

    @property
    def is_fast(self) -> bool:
        """Whether this is a recording played quickly, about whose losses the clock says nothing."""
        if self._began_s is None or not self.fs_hz:
            return False
        return self._position / self.fs_hz > _FAST * (self._heard_s - self._began_s) + SILENCE_S

    def push(self, frames: list[Frame], layout: Layout, time_s: float) -> list[Point]:
        """Take what arrived at `time_s`, which may be nothing, and return what is now placed."""
        self._listened_s += min(time_s - self._pushed_s, _LONGEST_READ_S)
        self._pushed_s = time_s
        if not frames:
            return self._wait(time_s)
        self._layout, self._heard_s = layout, time_s
        self._began_s = time_s if self._began_s is None else self._began_s
        if not any(frame.values for frame in frames):
            return self._release(time_s) + self._pass_lead_off(len(frames), time_s)
        self.meter.add(frames, time_s)
        if not self._held:
            self._held_since_s, self._listened_s = time_s, 0.0
        self._held += frames
        return self._release(time_s) if self._is_ready(time_s) else []

    def interrupt(self, time_s: float) -> list[Point]:
        """Start a gap at once: the board is unplugged, or this process was suspended."""
        points = self._release(self._heard_s)
        self.silent = True
        return points + self._wait(time_s)

    def _wait(self, time_s: float) -> list[Point]:
        if self._held:
            return self._release(self._heard_s) if self._is_ready(time_s) else []
        if self._clock_s is None or not (self.silent or time_s - self._heard_s >= SILENCE_S):
            return []
        self.silent = True
        self.meter.restart()
        due_s = max(0.0, time_s - _FILL_LAG_S - self._clock_s)
        self._clock_s += due_s
        self._filled_s += due_s
        return [self._gap(due_s, Gap.SIGNAL_LOST)]

    def _is_ready(self, time_s: float) -> bool:
        waited_s = time_s - self._held_since_s
        if not self._warm:
            # The first stretch must show the rate, and which channel and scale suit it.
            if (rate_hz := self.stated_rate_hz) is None:
                return self.meter.rate_hz is not None or waited_s > FIRST_ESTIMATE_S + 0.5
            known = self._layout.ecg_channel is not None and self._layout.limits is not None
            return known or max(waited_s, len(self._held) / rate_hz) >= FIRST_ESTIMATE_S
        on_time = not (self.silent or self._missing_s(self._heard_s))
        return on_time or self._listened_s >= _BACKLOG_S

    def _periods_s(self, time_s: float) -> list[float]:
        if rate_hz := self.steady_rate_hz:
            return [1 / rate_hz] * len(self._held)
        guess_s = max(time_s - self._held_since_s, 0.01) / len(self._held)
        return [self.meter.period_s(frame) or guess_s for frame in self._held]

    def _missing_s(self, time_s: float) -> float:
        """Return the time that the held frames, and the losses they know of, do not account for."""
        if self._clock_s is None or (self.is_fast and not self.silent):
            return 0.0
        periods_s = self._periods_s(time_s)
        missing_s = time_s - self._clock_s - sum(periods_s)
        lost = sum(frame.lost for frame in self._held)
        missing_s -= lost * periods_s[0]
        if lost and self._layout.counter_modulus > 256 and missing_s + self._filled_s < -SILENCE_S:
            return missing_s  # a wide counter that restarts looks like a loss of minutes
        if not (self.silent or missing_s > (_LATE_WITH_LOSS_S if lost else _LATE_S)):
            return 0.0
        if lap_s := self._layout.counter_modulus * periods_s[0]:
            whole_laps_s = round((missing_s + self._filled_s) / lap_s) * lap_s - self._filled_s
            # After a long silence, a counter that disagrees with the clock has been reset.
            if not self.silent or abs(whole_laps_s - missing_s) < _FILL_LAG_S:
                return whole_laps_s
        return missing_s

    def _release(self, time_s: float) -> list[Point]:
        if not self._held:
            return []
        self._choose_rate()
        periods_s, missing_s = self._periods_s(time_s), self._missing_s(time_s)
        frames, self._held = self._held, []
        if missing_s or self.silent:
            self.meter.restart()
        # What went missing unseen did so where the counter jumped, or else before all of these.
        at = 0 if self.silent else next((i for i, f in enumerate(frames) if f.lost), 0)
        aligned = self.steady_rate_hz == self.fs_hz
        # A link that stalled, as a radio may, delivers what has been written off as a gap.
        overlap_s = -missing_s - frames[0].lost * periods_s[0]
        if not self.silent or self.is_fast or overlap_s < _LATE_S:
            overlap_s = 0.0
        points = []
        for index, (frame, period_s) in enumerate(zip(frames, periods_s, strict=True)):
            if overlap_s > period_s:
                overlap_s -= period_s
                continue
            gap_s = frame.lost * period_s + (missing_s if index == at else 0.0)
            if gap_s > 0:
                self.lost_frames += 0 if self.silent else round(gap_s / period_s)
                points.append(self._gap(gap_s, Gap.LEAD_OFF if self._lead_off else Gap.SIGNAL_LOST))
            self._position += period_s * self.fs_hz
            if aligned:
                self._position = round(self._position)
            self._lead_off = frame.lead_off
            points.append(
                Point(self._position, (), Gap.LEAD_OFF)
                if frame.lead_off
                else Point(self._position, frame.values)
            )
        self._clock_s, self._filled_s, self.silent, self._warm = time_s, 0.0, False, True
        return points

    def _pass_lead_off(self, count: int, time_s: float) -> list[Point]:
        """Lines that only say "lead off" come at a pace of their own, so the clock times them."""
        self._choose_rate()
        self.meter.restart()
        since_s = time_s - 1 / self.fs_hz if self._clock_s is None else self._clock_s
        is_counted = self._given_rate_hz and (self.meter.rate_hz or 0) > _FAST * self._given_rate_hz
        counted_s = count / self.fs_hz if is_counted else 0.0
        self._clock_s = max(time_s, since_s + counted_s)
        points = [self._gap(self._clock_s - since_s, Gap.LEAD_OFF)]
        self._filled_s, self.silent, self._lead_off = 0.0, False, True
        return points

    def _choose_rate(self) -> None:
        self.fs_hz = self.fs_hz or self.steady_rate_hz or RESAMPLED_RATE_HZ

    def _gap(self, length_s: float, gap: Gap) -> Point:
        self._position += length_s * self.fs_hz
        return Point(self._position, (), gap)
