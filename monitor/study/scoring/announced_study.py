"""How many alarms a person would hear, against how many are logged."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from monitor.alarm_catalog import CATALOG, outranks
from monitor.events import Alarm, Priority
from monitor.study import databases
from monitor.study.scoring.alarm_study import Report, Trial, alarms_of
from monitor.study.strips import load_strip


def _record_alarms(trial: Trial, record: Path) -> list[Alarm]:
    strip = trial.leads(load_strip(record, annotated=False))
    return alarms_of(strip.analyse(trial.choice.models(record)))


def _came_unheralded(alarm: Alarm, alarms: list[Alarm]) -> bool:
    """Nothing as serious, in its chain, had been announced: it was the worst so far."""
    return not any(
        other.announced
        and other.raised_s <= (alarm.raised_s if alarm.end_s is None else alarm.end_s)
        and (other.name == alarm.name or outranks(other.name, alarm.name))
        for other in alarms
    )


def tally(records: list[list[Alarm]]) -> Report:
    """Count from the logs alone, without the rules that decided."""
    logged = [alarm for alarms in records for alarm in alarms]
    held = [alarm for alarm in logged if not alarm.announced]
    return {
        "logged": len(logged),
        "announced": len(logged) - len(held),
        "announced_of_high_priority": sum(
            a.announced and a.priority == Priority.HIGH for a in logged
        ),
        "lethal_held_back": sum(CATALOG[alarm.name].lethal for alarm in held),
        "technical_held_back": sum(CATALOG[alarm.name].technical for alarm in held),
        "worst_so_far_held_back": sum(
            not alarm.announced and _came_unheralded(alarm, alarms)
            for alarms in records
            for alarm in alarms
        ),
        "announced_by_alarm": dict(Counter(a.name for a in logged if a.announced).most_common()),
    }


def announced(trial: Trial) -> Report:
    """All of MIT-BIH, with the default settings."""
    return tally(trial.map("announced", _record_alarms, databases.database_records("mitdb")))
