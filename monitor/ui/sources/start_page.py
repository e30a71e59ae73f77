"""The page that `bedside` opens on: the ways to start, and the earlier recordings."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QPushButton, QWidget

from monitor.ui.common import theme
from monitor.ui.common.keys import Actions, key_words
from monitor.ui.common.layouts import column, fill, row
from monitor.ui.common.widgets import label
from monitor.ui.sources.recordings_panel import RecordingsPanel

_CARDS = {
    "demo": "Watch a simulated patient. It needs no data and no hardware.",
    "open": "Watch or review WFDB, EDF, CSV and more. You can also drop files here.",
    "physionet": "Pick one of the MIT-BIH arrhythmia records. It is downloaded once.",
    "connect": "Monitor and record live ECG from a serial board or a Bluetooth strap.",
    "central": "Watch many beds at once, here or in other rooms.",
}


class _Card(QPushButton):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            super().keyPressEvent(event)


class StartPage(QWidget):
    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.cards: dict[str, QPushButton] = {}
        for name, words in _CARDS.items():
            action, card = actions[name], _Card()
            self.cards[name] = card
            card.setAccessibleName(action.text())
            card.setFixedHeight(140)
            card.setStyleSheet("QPushButton { border-width: 2px; border-radius: 8px }")
            card.clicked.connect(action.trigger)
            explanation = label(words, 14, theme.MUTED, wrap=True)
            explanation.setAlignment(Qt.AlignmentFlag.AlignTop)
            key = label(key_words(action.shortcut().toString()), 13, theme.ACCENT)
            inside = column(label(action.text(), 18, bold=True), (explanation, 1), key)
            fill(card, inside, (16, 14, 10, 12))
        self.notice = label("", 14, theme.WARNING, wrap=True)
        self.notice.hide()
        self.recordings = RecordingsPanel(self)

        title = row(
            label("bedside", 44, theme.TRACE, bold=True),
            (label("A real-time ECG monitor", 18, theme.MUTED), 1),
            label("F1 lists the keys", 14, theme.MUTED),
            spacing_px=18,
        )
        cards = row(*((card, 1) for card in self.cards.values()), spacing_px=14)
        heading = label("Earlier recordings", 16, theme.MUTED, bold=True)
        warning = "bedside is not a medical device. Do not rely on it for anyone's care."
        parts = title, cards, self.notice, heading, (self.recordings, 1)
        fill(self, column(*parts, label(warning, 14, theme.MUTED), spacing_px=12), (40, 24, 40, 18))

    def notify(self, message: str) -> None:
        self.notice.setText(message)
        self.notice.setVisible(bool(message))
