"""What the review window holds of a recording, kept up with while a run or an analysis goes on."""

from __future__ import annotations

from pathlib import Path

from monitor.events import Action, Alarm
from monitor.recording.clock import duration_text
from monitor.recording.edition import Edition
from monitor.recording.imported import Analysis
from monitor.recording.summary import words
from monitor.recording.summary.figures import SYMPTOM
from monitor.ui.common.action_words import ActionWords
from monitor.ui.review.log import Entry, Log, time_of
from replay.summary import describe_source

_STATES = {"running": "still recording", "interrupted": "ended abruptly", "closed": ""}


class Contents:
    """Everything but the signal, which is read as it is shown.

    `analysis` is that of a file, until it is done. `recording` is then replaced.
    """

    def __init__(self, opened: str | Path | Analysis) -> None:
        self.analysis = opened if isinstance(opened, Analysis) else None
        self.recording = opened.draft if isinstance(opened, Analysis) else Edition(opened)
        self.understood = ""  # of the files, once they have been analysed here
        self.catch_up()

    def end_preview(self, whole: Analysis) -> None:
        if preview := self.analysis:
            self.recording, self.analysis = whole.draft, whole
            preview.close()

    def keep_analysis(self) -> None:
        if analysis := self.analysis:
            self.recording, self.analysis = Edition(analysis.keep()), None
            self.understood = describe_source(analysis.info)
            analysis.close()

    def catch_up(self) -> None:
        recording = self.recording
        self.state = recording.state()
        recording.refresh()
        self._notes = recording.notes()
        self.follow_corrections()

    def follow_corrections(self) -> None:
        recording = self.recording
        self.summary = recording.summary
        findings, is_running = self.summary.findings, self.state == "running"
        self.duration_s, self.clock = findings.duration_s, findings.clock
        # A note that was made in the monitor's window is an action too.
        actions = [action for action in findings.actions if action.kind != "note"]
        entries: list[Entry] = [*findings.alarms, *self._notes, *actions]
        describe = ActionWords(recording.info.leads, recording.settings).describe
        told = {action: describe(action) for action in actions}
        for symptom in self.summary.symptoms:
            felt = f"Symptom ({symptom.text})" if symptom.text else "Symptom"
            action = Action(symptom.time_s, SYMPTOM, symptom.text)
            told[action] = f"{felt}: {words.rhythm_text(symptom)}"
        entries.sort(key=time_of)
        self.log = Log(entries, findings.false_ids, told, self.clock, is_running)
        self.active_alarms = [a for a in findings.alarms if is_running and a.end_s is None]

    def title(self) -> str:
        start = self.clock.at(0)
        parts = (
            self.recording.info.name,
            f"{start:%Y-%m-%d %H:%M}" if start else "",
            duration_text(self.duration_s),
            _STATES[self.state],
            "only the start" if self.analysis and self.analysis.read_whole else "",
            "not wholly analysed" if self.analysis else "",
            "the monitor's own labels" if self.recording.original else "",
            words.edited_text(self.summary),
        )
        return " · ".join(filter(None, parts))

    def summary_text(self) -> str:
        summary = self.summary
        return (
            f"Beats {summary.beats:,} · PVCs {words.pvc_text(summary)} · "
            f"heart rate {words.heart_rate_text(summary)} · "
            f"analysed {words.share(summary.analysed_percent)}"
        )

    def describe(self, entry: Entry) -> str:
        parts = [self.log.words(entry), self.clock.dated_text(time_of(entry))]
        if isinstance(entry, Alarm):
            parts.append(f"began {self.clock.text(entry.start_s)}")
            if entry.acknowledged_s is not None:
                parts.append(f"acknowledged {self.clock.text(entry.acknowledged_s)}")
        return " · ".join(parts)
