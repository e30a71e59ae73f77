"""What a central knows of one run of one bed."""

from __future__ import annotations

import math

import numpy as np

from devices.source import Block, SourceInfo
from monitor.alarms.annunciator import Announcement
from monitor.bed.history import History
from monitor.events import Beat, Quality, Vitals
from monitor.ward.link import Link
from monitor.ward.messages import BedStatus, Malformed, Wave

_BRIDGED_S = 10.0  # a longer break in the signal starts the sweep afresh
_QUALITIES = {str(quality): quality for quality in Quality}


class Run:
    """The central's lock guards it, apart from `history`, which has its own."""

    def __init__(self, status: BedStatus, link: Link, *, watched: bool) -> None:
        self.id, self.link, self.status = status.run, link, status
        leads, kind = status.leads, status.kind
        self.info = SourceInfo(status.source, status.fs_hz, leads, kind, status.calibrated)
        self.history = History(self.info) if watched else None
        self.vitals: Vitals | None = None
        self.announcements: tuple[Announcement, ...] = ()
        self.is_alive = False  # it has been heard, and not only remembered by the broker
        self.silent_s = 0.0
        self.logged_until = 0  # the log has every report up to this revision
        self.asked_at = -math.inf
        self._wave_end = 0

    def take_status(self, status: BedStatus, *, retained: bool) -> None:
        self.status = status
        self.announcements = tuple(
            Announcement(each.to_alarm(), each.sounding, each.over_for_s) for each in status.alarms
        )
        if retained:
            return
        self.is_alive, self.silent_s, self.vitals = True, 0.0, None
        if status.quality:
            self.vitals = Vitals(
                *(status.time_s, status.heart_rate_bpm, status.pvc_per_min),
                _QUALITIES.get(status.quality, Quality.NOISY),
                *(status.analysing, status.learning, min(status.lead, len(self.info.leads) - 1)),
                *(status.searching, status.trust),
            )
            if self.history:
                self.history.add_events([self.vitals])

    def take_wave(self, wave: Wave) -> None:
        if len(wave.leads) != len(self.info.leads) or len(wave.leads[0]) != len(wave.leads[-1]):
            raise Malformed("its leads are not the bed's")
        if not self.history:
            return
        block = Block(wave.start, np.array(wave.leads, dtype=np.float64).T)
        missed = wave.start - self._wave_end
        if 0 < missed <= _BRIDGED_S * self.info.fs_hz:
            self.history.add_signal(
                Block(self._wave_end, np.full((missed, len(wave.leads)), np.nan))
            )
        self.history.add_signal(block)
        self._wave_end = block.end
        if wave.beats:
            self.history.add_events(
                [
                    Beat(round(at_s * self.info.fs_hz), at_s, label, at_s)
                    for at_s, label in wave.beats
                ]
            )
