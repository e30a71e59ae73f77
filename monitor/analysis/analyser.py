"""Runs the analysis of one unbroken stretch of a source: from its start or a seek, to the next."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from classifiers.adaptive.classifier import JudgedDetection
from classifiers.adaptive.context import LONGEST_WAIT
from devices.source import Gap, SourceInfo
from dsp.ring import RingBuffer
from dsp.units import FS_HZ, Floats, quantise
from monitor.analysis.labels import Labels
from monitor.analysis.leads import Leads
from monitor.analysis.models import Models
from monitor.analysis.patient import Listener, Patient, SilenceLimits
from monitor.analysis.relabel import NEXT_RR_TIMEOUT_S
from monitor.analysis.source_time import SourceTime
from monitor.events import Event

_SHORT_TICK = FS_HZ // 4


class Analyser:
    """Runs beats and timers in the order of the signal's own time, however it is cut in blocks.

    `columns` are the places of the leads in the source, the preferred one first. Beats go to
    `events`. `listen` makes the listener.
    """

    def __init__(
        self,
        info: SourceInfo,
        columns: tuple[int, ...],
        start: int,
        models: Models,
        limits: SilenceLimits,
        listen: Callable[[Patient], Listener],
        events: list[Event],
    ) -> None:
        time = self._time = SourceTime(info.fs_hz, start)
        self.leads = Leads(info, columns, time, models)
        self.labels = Labels(time, events)
        self.patient = Patient(self.leads, models, limits, start / info.fs_hz)
        self._listener = listen(self.patient)
        self._columns = columns
        self._lead_off = RingBuffer(time.samples_for(3 * FS_HZ), start)
        self._unfiltered: list[Floats] = []
        self._unfiltered_gap = Gap.SIGNAL_LOST
        self._idle_until: float = 0
        self._next_tick = (time.first // FS_HZ + 1) * FS_HZ

    @property
    def now(self) -> int:
        """How many samples at 360 Hz there have been."""
        return self._time.now

    def push(self, samples_mv: Floats, gap: Gap) -> None:
        """Take samples. They are filtered once something can fall due.

        Filtering costs nearly the same for a quarter of a second as for one sample.
        """
        if gap != self._unfiltered_gap:
            self._filter()
        self._unfiltered.append(samples_mv.take(self._columns, axis=1))
        self._unfiltered_gap = gap
        self._time.received += len(samples_mv)
        if (now := self._time.now) < self._idle_until:
            return
        self._filter()
        while self._next_tick <= now:
            self._advance(self._next_tick)
            self._tick(self._next_tick)
        self._advance(now)
        self.labels.release_compared(now)
        self._idle_until = min(self._next_tick, self.leads.next_due(), self.labels.next_due())

    def wake(self) -> None:
        """Have the next samples looked at: a change from outside may bring a decision forward."""
        self._idle_until = 0

    def finish(self) -> None:
        """Label the last beats, as if the signal had stayed at its last value."""
        self._filter()
        end = self.now
        self._set_time(end)
        if end > self._time.first:
            self.patient.judge_rhythm()
            self._listener.on_tick()
        padding = LONGEST_WAIT + round(NEXT_RR_TIMEOUT_S * FS_HZ)
        self.leads.end(self._time.samples_for(padding))
        for detection in self.leads.advance(end + LONGEST_WAIT):
            if detection.r_sample < end - 2:
                self._take(detection)
        self._release(end + padding)
        self.labels.release_compared(end + padding)
        self.patient.atria.conclude()
        self._listener.on_end()

    def _filter(self) -> None:
        if self._unfiltered:
            steps = quantise(np.concatenate(self._unfiltered))
            self._unfiltered.clear()
            self.leads.push(steps)
            reason = 1.0 if self._unfiltered_gap == Gap.LEAD_OFF else -1.0
            self._lead_off.extend(np.isnan(steps[:, 0]) * reason)

    def _set_time(self, now: int) -> None:
        if now != self.patient.now:
            self.patient.now, self.patient.now_s = now, self._time.known_s(now)

    def _advance(self, now: int) -> None:
        for detection in self.leads.advance(now):
            self._release(detection.known_at - 1)
            self._take(detection)
            self._release(detection.known_at)
        self._release(now)

    def _take(self, detection: JudgedDetection) -> None:
        patient = self.patient
        self._set_time(detection.known_at)
        if patient.fibrillating or self._time.sample_of(detection.r_sample) < self._time.start:
            patient.heart_rate.skip_beat()
        else:
            beat = patient.take_beat(detection)
            self._listener.on_beat(beat)
            self.labels.add(beat, patient.lead.signal)

    def _release(self, now: int) -> None:
        while self.labels.due <= now:
            self._set_time(int(self.labels.due))
            beat = self.labels.release()
            if beat.label == "V":
                self.patient.pvc_times_s.append(beat.time_s)
            self._listener.on_label(beat)

    def _tick(self, now: int) -> None:
        patient = self.patient
        self.leads.choose(now)
        if patient.lead is not self.leads.active:
            patient.lead = self.leads.active
            self._advance(now)
        self._set_time(now)
        if patient.first_lead.trust.dead:
            stop = self._time.sample_of(now - 1)
            reasons = self._lead_off.between(stop - round(self._time.fs_hz), stop)
            if reasons.any():
                patient.gap = Gap.LEAD_OFF if reasons[reasons != 0][-1] > 0 else Gap.SIGNAL_LOST
        patient.forget_the_stale()
        patient.judge_rhythm()
        self._listener.on_tick()
        if now % FS_HZ == 0:
            self._listener.on_second()
        self._next_tick = now + (_SHORT_TICK if patient.awaits_beat() else FS_HZ - now % FS_HZ)
