"""The analysis of one unbroken stretch of a source: from its start or a seek, to the next."""

from __future__ import annotations

import numpy as np

from classifiers.adaptive.classifier import Finding
from classifiers.adaptive.surroundings import LONG_WAIT
from devices.source import Gap, SourceInfo
from dsp.ring import RingBuffer
from dsp.units import FS_HZ, Floats, quantise
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.alarms.rules import RULES
from monitor.analysis.comparison import Comparison
from monitor.analysis.leads import Leads
from monitor.analysis.models import Models
from monitor.analysis.pulse import Pulse
from monitor.analysis.relabel import NEXT_RR_TIMEOUT_S, Relabeller
from monitor.events import Beat, Event, Quality, Vitals

_SHORT_TICK = FS_HZ // 4
_LONG_INTERVAL = 1.5  # times the mean; a longer one counts only if nothing was there to miss
_RATE_STALE_S = 5.0
_HIDE_PVC_RATE = ("asystole", "vf", "vt", "ventricular_rhythm")


class Episode:
    """Runs beats and timers in the order of the signal's own time, however it is cut in blocks.

    `info.leads` and the columns of the samples have the preferred lead first; `columns` gives
    their places in the source.
    """

    def __init__(
        self,
        info: SourceInfo,
        columns: tuple[int, ...],
        start: int,
        models: Models,
        board: AlarmBoard,
        events: list[Event],
    ) -> None:
        self._info, self._columns, self._board, self._events = info, columns, board, events
        self.first_column = columns[0]
        self.leads = Leads(info, start, models)
        self.relabeller = Relabeller()
        self.comparison = Comparison()
        self._clock = self.leads.clock
        self._patient = Patient(self.leads, info.leads, models.rhythm, models.thresholds)
        rules = [rule(board, self._patient) for rule in RULES]
        self._on_pulse, self._on_beat, self._on_tick, self._on_end = (
            [
                getattr(rule, hook)
                for rule in rules
                if getattr(type(rule), hook) is not getattr(Rule, hook)
            ]
            for hook in ("on_pulse", "on_beat", "on_tick", "on_end")
        )
        self._lead_off = RingBuffer(self._clock.sources_for(3 * FS_HZ), start)
        self._start = self._received = start
        self._unfiltered: list[Floats] = []
        self._unfiltered_gap = Gap.SIGNAL_LOST
        self._idle_until: float = 0
        self._last_r: int | None = None
        self._last_interval_s = 0.0
        self._next_tick = (self.leads.first.lead.start // FS_HZ + 1) * FS_HZ

    @property
    def now(self) -> int:
        """How many samples at 360 Hz there have been."""
        return self._clock.outputs_from(self._received)

    def push(self, samples_mv: Floats, gap: Gap) -> None:
        """Take samples, and keep the array. They are filtered once something can fall due.

        Filtering costs nearly the same for a quarter of a second as for one sample.
        """
        if gap != self._unfiltered_gap:
            self._filter()
        self._unfiltered.append(samples_mv)
        self._unfiltered_gap = gap
        self._received += len(samples_mv)
        if (now := self.now) < self._idle_until:
            return
        self._filter()
        while self._next_tick <= now:
            self._advance(self._next_tick)
            self._tick(self._next_tick)
        self._advance(now)
        self._events.extend(self.comparison.release(now))
        stages = (self.leads.active.classifier, self.relabeller, self.comparison)
        self._idle_until = min(self._next_tick, *(stage.next_due() for stage in stages))

    def wake(self) -> None:
        """Have the next samples looked at: a change from outside may bring a decision forward."""
        self._idle_until = 0

    def _filter(self) -> None:
        if self._unfiltered:
            steps = quantise(np.concatenate(self._unfiltered))
            self._unfiltered.clear()
            self.leads.push(steps)
            reason = 1.0 if self._unfiltered_gap == Gap.LEAD_OFF else -1.0
            self._lead_off.extend(np.isnan(steps[:, 0]) * reason)

    def finish(self) -> None:
        """Label the last beats, as if the signal had stayed at its last value."""
        self._filter()
        end = self.now
        self._set_time(end)
        for hook in self._on_tick if end > self.leads.first.lead.start else ():
            hook()
        padding = LONG_WAIT + round(NEXT_RR_TIMEOUT_S * FS_HZ)
        self.leads.push(np.full((self._clock.sources_for(padding), len(self._columns)), np.nan))
        self.leads.stop_checking()
        for finding in self.leads.advance(end + LONG_WAIT):
            if finding.r_sample < end - 2:
                self._take(finding)
        self._release(end + padding)
        self._events.extend(self.comparison.release(end + padding))
        for hook in self._on_end:
            hook()

    def _set_time(self, now: int) -> None:
        self._patient.now = now
        self._board.now_s = min(self._clock.sources_for(now), self._received) / self._info.fs_hz

    def _advance(self, now: int) -> None:
        for finding in self.leads.advance(now):
            self._release(finding.known_at - 1)
            self._take(finding)
            self._release(finding.known_at)
        self._release(now)

    def _take(self, finding: Finding) -> None:
        patient, channel = self._patient, self.leads.active
        self._set_time(finding.known_at)
        if patient.fibrillating or self._clock.nearest_source(finding.r_sample) < self._start:
            self._last_r = None
            return
        doubtful = channel.noisy and finding.label != "N" and max(finding.probabilities) < 0.9
        label = "Q" if doubtful else finding.label
        if label == "S" and "af" in self._board.active:
            label = "N"  # with no sinus rhythm, no beat is early
        pulse = Pulse(finding.r_sample / FS_HZ, self._interval_s(finding), label, finding)
        pulse.noisy = channel.noisy
        self._last_r = finding.r_sample
        if "asystole" in self._board.active:
            patient.heart_rate.reset()  # the silence has its own alarm, and is no rate
        elif pulse.rr_s is not None:
            patient.heart_rate.add(pulse.rr_s)
            self._last_interval_s = pulse.time_s
        for hook in self._on_pulse:
            hook(pulse)
        self.relabeller.add(pulse, channel.lead)
        self.comparison.add_pulse(pulse, channel.lead)

    def _interval_s(self, finding: Finding) -> float | None:
        if self._last_r is None or not finding.follows_on:
            return None
        rr_s = (finding.r_sample - self._last_r) / FS_HZ
        bpm = self._patient.heart_rate.bpm
        if rr_s > min(_LONG_INTERVAL * 60 / (bpm or 1), 1.4):
            channel, stretch = self.leads.active, (self._last_r, finding.r_sample - FS_HZ // 5)
            if (
                channel.recent_noise > self._patient.thresholds.noise_that_hides_beats
                or channel.is_overloaded(*stretch)
                or not channel.is_quiet(*stretch)
            ):
                return None
        return rr_s

    def _release(self, now: int) -> None:
        for due, found, ((label, note),) in self.relabeller.release(now):
            self._set_time(due)
            finding = found.finding
            sample = self._clock.nearest_source(finding.r_sample)
            pulse = Pulse(sample / self._info.fs_hz, found.rr_s, label, finding, found.noisy)
            beat = Beat(
                sample=sample,
                time_s=pulse.time_s,
                label=label,
                labelled_s=self._board.now_s,
                rr_s=pulse.rr_s,
                note=note,
                shape=finding.template.id if finding.template else None,
                searched_back=finding.searched_back,
            )
            self.comparison.add_beat(pulse, beat)
            self._events.extend(self.comparison.release(due))
            if label == "V":
                self._patient.pvc_times_s.append(pulse.time_s)
            for hook in self._on_beat:
                hook(pulse)

    def _tick(self, now: int) -> None:
        patient, board = self._patient, self._board
        self.leads.choose(now)
        self._advance(now)
        self._set_time(now)
        if self.leads.first.dead:
            stop = self._clock.nearest_source(now - 1)
            reasons = self._lead_off.between(stop - round(self._info.fs_hz), stop)
            if reasons.any():
                patient.gap = Gap.LEAD_OFF if reasons[reasons != 0][-1] > 0 else Gap.SIGNAL_LOST
        while patient.pvc_times_s and patient.pvc_times_s[0] < board.now_s - 60:
            patient.pvc_times_s.popleft()
        channel = self.leads.active
        stale = board.now_s - self._last_interval_s > _RATE_STALE_S
        if channel.dead or patient.fibrillating or (stale and "pause" not in board.active):
            patient.heart_rate.reset()
        for hook in self._on_tick:
            hook()
        if now % FS_HZ == 0:
            self._events.append(self._vitals())
        limit = min(board.settings.pause_s, board.settings.asystole_s) * FS_HZ
        overdue = channel.settled(now) + FS_HZ - channel.silent_since > limit and not channel.dead
        self._next_tick = now + _SHORT_TICK if overdue else (now // FS_HZ + 1) * FS_HZ

    def _vitals(self) -> Vitals:
        patient, channel, active = self._patient, self.leads.active, self._board.active
        bpm = patient.heart_rate.bpm if patient.analysing else None
        if "asystole" in active:
            bpm = 0.0
        countless = channel.dead or any(name in active for name in _HIDE_PVC_RATE)
        return Vitals(
            time_s=self._board.now_s,
            heart_rate_bpm=bpm,
            pvc_per_min=None if countless else len(patient.pvc_times_s),
            quality=Quality(patient.gap)
            if channel.quality == Quality.SIGNAL_LOST
            else channel.quality,
            analysing=patient.analysing,
            learning=channel.classifier.learning and not channel.dead,
            lead=self._columns[channel is not self.leads.first],
        )
