"""What the review window holds of a recording, kept up with while the run goes on."""

from __future__ import annotations

from pathlib import Path

from monitor.events import Alarm
from monitor.recording.clock import duration_text
from monitor.recording.edition import Edition
from monitor.recording.summary import words as summary_words
from monitor.ui.common.action_words import ActionWords
from monitor.ui.review.log import Entry, Log, time_of

_STATES = {"running": "still recording", "interrupted": "ended abruptly", "closed": ""}


class Contents:
    """Everything but the signal and the beats, which are read as they are shown."""

    def __init__(self, folder: str | Path) -> None:
        self.recording = Edition(folder)
        self.catch_up()

    def catch_up(self) -> None:
        recording = self.recording
        self.state = recording.state()
        self.duration_s, self.clock = recording.duration_s(), recording.clock()
        recording.refresh()
        self.trends = recording.findings.trends
        alarms = recording.alarms()
        # A note that was made in the monitor's window is an action too.
        actions = [action for action in recording.actions() if action.kind != "note"]
        entries: list[Entry] = [*alarms, *recording.notes(), *actions]
        false_ids = recording.false_alarm_ids()
        describe = ActionWords(recording.info.leads, recording.settings).describe
        words = {action: describe(action) for action in actions}
        is_running = self.state == "running"
        self.log = Log(sorted(entries, key=time_of), false_ids, words, self.clock, is_running)
        self.standing_alarms: list[Alarm] = [a for a in alarms if a.id not in false_ids]
        self.active_alarms: list[Alarm] = [a for a in alarms if is_running and a.end_s is None]

    def title(self) -> str:
        start = self.clock.at(0)
        parts = (
            self.recording.info.name,
            f"{start:%Y-%m-%d %H:%M}" if start else "",
            duration_text(self.duration_s),
            _STATES[self.state],
        )
        return " · ".join(filter(None, parts))

    def summary_text(self) -> str:
        summary = self.recording.summary
        return (
            f"Beats {summary.beats:,} · PVCs {summary_words.pvc_text(summary)} · "
            f"heart rate {summary_words.heart_rate_text(summary)} · "
            f"analysed {summary_words.share(summary.analysed_percent)}"
        )

    def describe(self, entry: Entry) -> str:
        parts = [self.log.words(entry), self.clock.dated_text(time_of(entry))]
        if isinstance(entry, Alarm):
            parts.append(f"began {self.clock.text(entry.start_s)}")
            if entry.acknowledged_s is not None:
                parts.append(f"acknowledged {self.clock.text(entry.acknowledged_s)}")
        return " · ".join(parts)
