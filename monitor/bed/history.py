"""The recent past that a window shows: signal, beats, trends, the log and each alarm's strip."""

from __future__ import annotations

import itertools
import math
import threading
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from devices.source import Block, SourceInfo
from dsp.units import Floats
from monitor.alarms.annunciator import URGENCY
from monitor.events import Action, Alarm, Beat, Event, Quality, Vitals

SIGNAL_KEPT_S = 300.0
MAX_DISPLAY_RATE_HZ = 720.0
MAX_BEATS = round(SIGNAL_KEPT_S * 5)
LOG_ROWS = 500
STRIP_BEFORE_S, STRIP_AFTER_S = 9.0, 3.0
TREND_POINTS = 600
_NOISE_JUDGED_S = 4.0  # a verdict of noise is about this much of the past
_TIME = attrgetter("time_s")


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of signal, one column a lead, and its beats."""

    start_s: float
    fs_hz: float
    samples: NDArray[np.float32]
    beats: tuple[Beat, ...]
    passage: int = 0  # goes up at each seek
    arrived_at: float = 0.0  # when the last sample did, by time.monotonic
    withdrawn_s: float = -math.inf  # from when labels were last taken back, as being of noise

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.fs_hz


@dataclass(frozen=True, eq=False)
class Trend:
    """The run in equal steps. NaN is not known; `urgency` is 0 where no alarm was raised."""

    times_s: Floats
    heart_rate_bpm: Floats
    pvc_per_min: Floats
    urgency: Floats


class History:
    """Written by the bed's thread and read by any. All of it is bounded."""

    def __init__(self, info: SourceInfo) -> None:
        self._lock = threading.Lock()
        self._source_fs_hz = info.fs_hz
        self._factor = math.ceil(info.fs_hz / MAX_DISPLAY_RATE_HZ)
        self._fs_hz = info.fs_hz / self._factor
        self._capacity = round(SIGNAL_KEPT_S * self._fs_hz)
        self._ring = np.zeros((self._capacity, len(info.leads)), np.float32)
        self._origin = self._next = 0  # source samples: where the passage began, and its end
        self._count = self._passage = 0
        self._unaveraged = np.empty((0, len(info.leads)))
        self._arrived_at = 0.0
        self._beats: deque[Beat] = deque(maxlen=MAX_BEATS)
        self._held: deque[Beat] = deque(maxlen=MAX_BEATS)  # until the next verdict
        self._vitals = Vitals(0.0, None, None, Quality.GOOD)
        self._withdrawn_s = -math.inf
        self.last_beat_s = 0.0
        self._log: dict[int | str, Alarm | Action] = {}
        self._entries = itertools.count()
        self._strips: dict[int, Excerpt] = {}
        self._awaiting_strip: dict[int, float] = {}
        self._trend = _TrendSteps()

    def add_signal(self, block: Block) -> None:
        with self._lock:
            if block.start != self._next:
                self._cut_strips(until_s=math.inf)
                self._origin, self._count, self._passage = block.start, 0, self._passage + 1
                self._unaveraged = self._unaveraged[:0]
                self._beats.clear()
                self._held.clear()
            self._next, self._arrived_at = block.end, time.monotonic()
            rows = self._averaged(block.samples)
            self._ring[np.arange(self._count, self._count + len(rows)) % self._capacity] = rows
            self._count += len(rows)

    def add_events(self, events: Sequence[Event | Action]) -> None:
        with self._lock:
            origin_s, now_s = (n / self._source_fs_hz for n in (self._origin, self._next))
            for event in events:
                if isinstance(event, Beat):
                    if origin_s <= event.time_s <= now_s:  # not a last word from before a seek
                        self._held.append(event)
                elif isinstance(event, Vitals):
                    self._take_verdict(event)
                    self._trend.add_vitals(event)
                else:
                    self._add_to_log(event)
                if self._vitals.analysing:
                    self._show_held()
            self._cut_strips(until_s=now_s)

    def latest(self, seconds: float) -> Excerpt:
        with self._lock:
            now_s = self._next / self._source_fs_hz
            return self._excerpt(now_s - seconds, now_s + 1)

    def end(self) -> tuple[int, float]:
        """Return the `passage` and the `end_s` of the latest excerpt, without making one."""
        with self._lock:
            return self._passage, self._origin / self._source_fs_hz + self._count / self._fs_hz

    def log(self) -> dict[int | str, Alarm | Action]:
        """Return the newest alarms and actions, oldest first, each under a key that lasts."""
        with self._lock:
            return dict(self._log)

    def strip(self, alarm: Alarm) -> Excerpt | None:
        """Return the analysed lead around an alarm of the log."""
        with self._lock:
            if alarm.id in self._awaiting_strip:
                return self._strip_around(alarm.raised_s)
            return self._strips.get(alarm.id)

    def trend(self) -> Trend:
        with self._lock:
            return self._trend.read()

    def _take_verdict(self, vitals: Vitals) -> None:
        """What is not analysed shows no labels. PVCs stay, because they still count and alarm."""
        before, self._vitals = self._vitals, vitals
        if before.analysing and not vitals.analysing and vitals.quality == Quality.NOISY:
            self._withdrawn_s = vitals.time_s - _NOISE_JUDGED_S
            while self._beats and self._beats[-1].time_s > self._withdrawn_s:
                self._held.appendleft(self._beats.pop())
        # The beats that end a search come just before the verdict that says so.
        if not (vitals.analysing or (vitals.searching and before.searching)):
            self._beats.extend(beat for beat in self._held if beat.label == "V")
            self._held.clear()

    def _show_held(self) -> None:
        if self._held:
            self.last_beat_s = self._held[-1].time_s
            self._beats.extend(self._held)
            self._held.clear()

    def _averaged(self, samples: Floats) -> Floats:
        limit = float(np.finfo(np.float32).max) ** 0.5
        samples = np.where(np.abs(samples) < limit, samples, np.nan)
        if self._factor == 1:
            return samples
        samples = np.concatenate((self._unaveraged, samples))
        whole = len(samples) - len(samples) % self._factor
        self._unaveraged = samples[whole:]
        return samples[:whole].reshape(-1, self._factor, samples.shape[1]).mean(axis=1)

    def _excerpt(self, from_s: float, to_s: float) -> Excerpt:
        origin_s = self._origin / self._source_fs_hz
        stop = min(max(round((to_s - origin_s) * self._fs_hz), 0), self._count)
        first = min(
            max(round((from_s - origin_s) * self._fs_hz), self._count - self._capacity, 0), stop
        )
        head = self._ring[first % self._capacity :][: stop - first]
        samples = np.concatenate((head, self._ring[: stop - first - len(head)]))
        beats = tuple(self._beats)
        beats = beats[bisect_left(beats, from_s, key=_TIME) : bisect_left(beats, to_s, key=_TIME)]
        start_s = origin_s + first / self._fs_hz
        marks = self._passage, self._arrived_at, self._withdrawn_s
        return Excerpt(start_s, self._fs_hz, samples, beats, *marks)

    def _add_to_log(self, entry: Alarm | Action) -> None:
        if isinstance(entry, Alarm) and entry.id not in self._log:
            self._awaiting_strip[entry.id] = entry.raised_s
            self._trend.add_alarm(entry)
        self._log[entry.id if isinstance(entry, Alarm) else f"action {next(self._entries)}"] = entry
        if len(self._log) > LOG_ROWS:
            rows = self._log.items()
            oldest = next(k for k, e in rows if isinstance(e, Action) or e.end_s is not None)
            del self._log[oldest]
            if isinstance(oldest, int):
                self._strips.pop(oldest, None)
                self._awaiting_strip.pop(oldest, None)

    def _cut_strips(self, until_s: float) -> None:
        for alarm_id, raised_s in list(self._awaiting_strip.items()):
            if raised_s + STRIP_AFTER_S <= until_s:
                self._strips[alarm_id] = self._strip_around(raised_s)
                del self._awaiting_strip[alarm_id]

    def _strip_around(self, time_s: float) -> Excerpt:
        whole = self._excerpt(time_s - STRIP_BEFORE_S, time_s + STRIP_AFTER_S)
        samples = whole.samples[:, [self._vitals.lead]]
        return Excerpt(whole.start_s, whole.fs_hz, samples, whole.beats)


class _TrendSteps:
    """A fixed number of steps, which become twice as long whenever the run outgrows them."""

    def __init__(self) -> None:
        self._step_s = 1.0
        self._used = 0
        self._rate_sums = np.zeros((TREND_POINTS, 2))  # the sum of heart rates, and their number
        self._peaks = np.full((TREND_POINTS, 2), np.nan)  # PVCs a minute, and urgency

    def add_vitals(self, vitals: Vitals) -> None:
        step = self._step(vitals.time_s)
        if vitals.heart_rate_bpm is not None:
            self._rate_sums[step] += vitals.heart_rate_bpm, 1
        if vitals.pvc_per_min is not None:
            self._peaks[step, 0] = np.fmax(self._peaks[step, 0], vitals.pvc_per_min)

    def add_alarm(self, alarm: Alarm) -> None:
        step = self._step(alarm.raised_s)
        self._peaks[step, 1] = np.fmax(self._peaks[step, 1], URGENCY[alarm.priority])

    def read(self) -> Trend:
        total, count = self._rate_sums[: self._used].T
        pvcs, urgency = self._peaks[: self._used].T
        times_s = np.arange(self._used, dtype=np.float64) * self._step_s
        rates_bpm = total / np.where(count, count, np.nan)
        return Trend(times_s, rates_bpm, pvcs.copy(), np.nan_to_num(urgency))

    def _step(self, time_s: float) -> int:
        while round(time_s / self._step_s) >= TREND_POINTS:
            self._step_s, self._used = 2 * self._step_s, (self._used + 1) // 2
            sums = self._rate_sums[::2] + self._rate_sums[1::2]
            peaks = np.fmax(self._peaks[::2], self._peaks[1::2])
            self._rate_sums = np.concatenate((sums, np.zeros_like(sums)))
            self._peaks = np.concatenate((peaks, np.full_like(peaks, np.nan)))
        step = max(round(time_s / self._step_s), 0)
        self._used = max(self._used, step + 1)
        return step
