"""Whether a bundle branch block that comes and goes is taken for a ventricular rhythm."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from dsp.units import percent
from monitor.events import Beat
from monitor.study import databases
from monitor.study.scoring.alarm_study import Report, Trial, alarms_of
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import load_strip
from monitor.study.training.graft import with_block

_EXCERPT_S = (300, 540)


def _counts(trial: Trial, record: Path, number: int) -> list[int]:
    """The blocked beats and the PVCs, each with how many were called V; and any new `vt`."""
    own = load_strip(record).cut(*_EXCERPT_S)
    strip = with_block(own, (), np.random.default_rng(number))
    peaks = (own.beat_times_s * own.fs_hz).astype(int)
    blocked = (strip.samples != own.samples)[peaks, 0] & (own.beat_classes == "N")
    # Half of the patients are seen in their second lead, where P waves are often faint.
    events = list(trial.leads(strip, number % 2).analyse(trial.choice.models(record)))
    called_s = [event.time_s for event in events if isinstance(event, Beat) and event.label == "V"]
    called = (np.abs(own.beat_times_s[:, None] - called_s) <= MATCH_WINDOW_S).any(axis=1)
    pvcs = own.beat_classes == "V"
    vt = any(alarm.name == "vt" for alarm in alarms_of(events))
    has_run = (pvcs[2:] & pvcs[1:-1] & pvcs[:-2]).any()
    beats = (blocked, blocked & called, pvcs, pvcs & called)
    return [*(int(each.sum()) for each in beats), int(vt and not has_run)]


def block(trial: Trial) -> Report:
    """Four minutes of each annotated training patient, with a drawn block grafted on."""
    records = databases.annotated_records(["ds1", "svdb", "qtdb"])
    rows = [row for row in trial.map("block", _counts, records, range(len(records))) if row[0]]
    blocked, wrong, pvcs, found, vt = np.sum(rows, axis=0).tolist()
    return {
        "patients": len(rows),
        "blocked_beats": blocked,
        "called_V_percent": percent(wrong, blocked),
        "false_vt": vt,
        "pvcs": pvcs,
        "pvcs_found_percent": percent(found, pvcs),
    }
