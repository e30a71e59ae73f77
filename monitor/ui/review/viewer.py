"""The strip, its scroll bar and the trends, all at one place in a recording."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QScrollBar, QWidget

from monitor.drawing.strip import Strip, load_strip
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.ui.common.layouts import column, fill
from monitor.ui.common.strip import StripView
from monitor.ui.review.contents import Contents
from monitor.ui.review.overview import WHEEL_NOTCH, Overview

SPANS_S = (1, 2, 4, 8, 15, 30, 60, 120, 300)
_BAR_STEPS_PER_S = 10


class Viewer(QWidget):
    """`cursor_s` is the moment in hand: where a note goes, and where a search starts."""

    wandered = Signal()  # the user moved the cursor to a place of their own

    def __init__(self, contents: Contents) -> None:
        super().__init__()
        self._contents = contents
        self.start_s, self.span_s, self.cursor_s = 0.0, 8, 0.0
        self.raw = False
        self.strip, self.overview = StripView(), Overview()
        self.bar = QScrollBar(Qt.Orientation.Horizontal)
        fill(self, column((self.strip, 5), self.bar, (self.overview, 2), spacing_px=4))
        self._wheel = 0.0
        self._shown_duration_s = contents.duration_s
        self.strip.installEventFilter(self)
        self.strip.clicked.connect(lambda time_s: self.wander_to(time_s, self.start_s))
        self.overview.picked.connect(self.wander_to)
        self.bar.valueChanged.connect(self._follow_bar)

    def refresh(self) -> None:
        """Show the contents as they are now. A view of the end stays at the end."""
        contents = self._contents
        self.strip.clock = contents.clock
        findings = contents.summary.findings
        self.overview.display(
            findings.trends, findings.standing_alarms, contents.clock, contents.duration_s
        )
        grown_s = contents.duration_s - self._shown_duration_s
        at_end = self.cursor_s >= self._shown_duration_s - 1e-6 and not self.strip.calipers_s
        self._shown_duration_s = contents.duration_s
        self.go_to(self.cursor_s + grown_s * at_end, self.start_s + grown_s * at_end)

    def go_to(self, cursor_s: float, start_s: float | None = None) -> None:
        """Put the cursor at a time: in the middle of the view, unless its start is given."""
        duration_s = self._contents.duration_s
        last_start_s = max(duration_s - self.span_s, 0)
        start_s = cursor_s - self.span_s / 2 if start_s is None else start_s
        self.start_s = min(max(start_s, 0), last_start_s)
        self.cursor_s = self.strip.cursor_s = min(max(cursor_s, 0), duration_s)
        if (legs := self.strip.calipers_s) and not self._is_near(legs):
            self.strip.calipers_s = None
        self.bar.blockSignals(True)
        self.bar.setRange(0, round(last_start_s * _BAR_STEPS_PER_S))
        self.bar.setPageStep(self.span_s * _BAR_STEPS_PER_S)
        self.bar.setSingleStep(self.span_s * _BAR_STEPS_PER_S // 5)
        self.bar.setValue(round(self.start_s * _BAR_STEPS_PER_S))
        self.bar.blockSignals(False)
        self.overview.mark_strip(self.start_s, self.start_s + self.span_s)
        self.strip.display(self._load())

    def _is_near(self, times_s: tuple[float, float]) -> bool:
        return max(times_s) >= self.start_s and min(times_s) <= self.start_s + self.span_s

    def _load(self) -> Strip | None:
        try:
            return load_strip(self._contents.recording, self.start_s, self.span_s, raw=self.raw)
        except EXPECTED_ERRORS as error:
            self.strip.placeholder = f"The recording cannot be read: {describe_error(error)}"
            return None

    def wander_to(self, cursor_s: float, start_s: float | None = None) -> None:
        self.go_to(cursor_s, start_s)
        self.wandered.emit()

    def scroll_by(self, spans: float) -> None:
        self.wander_to(self.cursor_s + spans * self.span_s, self.start_s + spans * self.span_s)

    def zoom(self, steps: int) -> None:
        """Show a longer (+) or shorter (-) stretch, with the cursor where it is on the screen."""
        share = (self.cursor_s - self.start_s) / self.span_s
        self.span_s = SPANS_S[min(max(SPANS_S.index(self.span_s) + steps, 0), len(SPANS_S) - 1)]
        self.go_to(self.cursor_s, self.cursor_s - share * self.span_s)

    def magnify(self, factor: float) -> None:
        self.strip.magnification = min(max(self.strip.magnification * factor, 1 / 8), 16)
        self.go_to(self.cursor_s, self.start_s)

    def set_raw(self, raw: bool) -> None:
        self.raw = raw
        self.go_to(self.cursor_s, self.start_s)

    def _follow_bar(self, value: int) -> None:
        start_s = value / _BAR_STEPS_PER_S
        self.wander_to(self.cursor_s + start_s - self.start_s, start_s)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the strip, and zooms it with Ctrl."""
        if not isinstance(event, QWheelEvent):
            return False
        notches = (event.angleDelta().y() or event.angleDelta().x()) / WHEEL_NOTCH
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._wheel += notches  # a touchpad sends fractions
            steps, self._wheel = int(self._wheel), self._wheel - int(self._wheel)
            self.zoom(-steps)
        else:
            self.scroll_by(-notches / 8)
        return True
