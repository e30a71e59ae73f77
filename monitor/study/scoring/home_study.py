"""How often the monitor cries wolf on short recordings from other leads and poor electrodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsp.units import percent
from monitor.alarm_catalog import CATALOG
from monitor.events import Beat, Event, Vitals
from monitor.study import databases
from monitor.study.harvest import run_source
from monitor.study.scoring.alarm_study import Report, Trial, alarms_of
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import load_all_leads, load_strip
from replay import open_record

_LEADS = {"I": 0, "II": 1, "V1": 6, "V5": 10}
_BLOCKED = ("LBBB", "RBBB", "paced")
_LETHAL = {name for name, kind in CATALOG.items() if kind.lethal}
_TRUST_BANDS = (0.0, 0.25, 0.5, 0.75, 0.9)


def _signs(events: Sequence[Event]) -> set[str]:
    """The labels and alarms that a recording got."""
    names = {alarm.name for alarm in alarms_of(events)}
    signs = names | {event.label for event in events if isinstance(event, Beat)}
    return signs | {"technical" for name in names if name in ("noise", "no_ecg")}


def _handheld_record(trial: Trial, record: Path) -> set[str]:
    return _signs(list(load_strip(record, annotated=False).analyse(trial.choice.models(record))))


def handheld(trial: Trial) -> Report:
    """The share of normal and of AF recordings that get each label and alarm at all."""
    verdicts = {r: verdict for r, verdict in databases.handheld().items() if verdict in "NA"}
    signs = trial.map("handheld", _handheld_record, verdicts)
    normal = {r.name: s for (r, v), s in zip(verdicts.items(), signs, strict=True) if v == "N"}
    af = [s for verdict, s in zip(verdicts.values(), signs, strict=True) if verdict == "A"]
    counts = Counter(sign for each in normal.values() for sign in each)
    shown = {"V": "V", "S": "S", "af": "af", "technical": "noise_or_no_ecg"}
    return {
        "normal": {
            "records": len(normal),
            **{f"{name}_percent": percent(counts[key], len(normal)) for key, name in shown.items()},
            "lethal": [
                f"{name}:{'+'.join(sorted(each & _LETHAL))}"
                for name, each in normal.items()
                if each & _LETHAL
            ],
        },
        "af": {"records": len(af), "af_percent": percent(sum("af" in s for s in af), len(af))},
    }


def _leads_with_v(trial: Trial, record: Path) -> list[bool]:
    strip, models = load_all_leads(record), trial.choice.models(record)
    return ["V" in _signs(list(strip.lead(column).analyse(models))) for column in _LEADS.values()]


def twelve_lead(trial: Trial) -> Report:
    """The share of strips that get a V, in each of four leads alone."""
    groups = {record: group for record, (group, _) in databases.twelve_lead().items()}
    found = trial.map("twelve-lead", _leads_with_v, groups)
    kinds = [g if g == "V" else "blocked" if g in _BLOCKED else "other" for g in groups.values()]
    report = {}
    for kind in ("V", "blocked", "other"):
        rows = np.array(found)[np.array(kinds) == kind]
        report[f"{kind}_strips"] = {
            "strips": len(rows),
            "with_a_V_percent": 100 * float(rows.mean()),
            **dict(zip(_LEADS, (100 * rows.mean(axis=0)).tolist(), strict=True)),
        }
    return report


def hobby_board(trial: Trial) -> Report:
    """The labels and alarms of each capture. No model has learned from these."""
    report = {}
    for path in sorted(databases.database_dir("hobby-board").glob("*.csv")):
        with open_record(path) as source:
            events = list(run_source(source, trial.choice.models()))
        labels = Counter(event.label for event in events if isinstance(event, Beat))
        report[path.stem] = {**labels, "alarms": [alarm.name for alarm in alarms_of(events)]}
    return report


def _mistakes_by_trust(trial: Trial, record: Path) -> list[tuple[float, bool]]:
    strip = load_strip(record).lead(0)
    events = list(strip.analyse(trial.choice.models(record)))
    trust = [event.trust for event in events if isinstance(event, Vitals)]
    rows = []
    for beat in (event for event in events if isinstance(event, Beat)):
        nearest = np.abs(strip.beat_times_s - beat.time_s).argmin()
        real = abs(strip.beat_times_s[nearest] - beat.time_s) <= MATCH_WINDOW_S
        right = real and (beat.label == "V") == (strip.beat_classes[nearest] == "V")
        rows.append((trust[min(int(beat.labelled_s), len(trust) - 1)], not right))
    return rows


def trust(trial: Trial) -> Report:
    """On the noise stress records, the false beats and wrong V labels at each level of trust."""
    records = databases.annotated_records(["nstdb"])
    rows = np.concatenate(trial.map("trust", _mistakes_by_trust, records))
    bands = np.searchsorted(_TRUST_BANDS, rows[:, 0], "right") - 1
    return {
        f"from_{lowest}": {
            "beats": len(wrong := rows[bands == band, 1]),
            "wrong_percent": percent(int(wrong.sum()), len(wrong)),
        }
        for band, lowest in enumerate(_TRUST_BANDS)
    }
