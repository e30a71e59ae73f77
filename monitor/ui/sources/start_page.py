"""The page that `bedside` opens on: the ways to start, and the earlier recordings."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from monitor.ui.common import theme
from monitor.ui.common.keys import Actions, key_words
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
        cards = QHBoxLayout()
        cards.setSpacing(14)
        for name, words in _CARDS.items():
            action, card = actions[name], _Card()
            self.cards[name] = card
            card.setAccessibleName(action.text())
            card.setFixedHeight(140)
            card.setStyleSheet("QPushButton { border-width: 2px; border-radius: 8px }")
            card.clicked.connect(action.trigger)
            explanation = label(words, 14, theme.MUTED, wrap=True)
            explanation.setAlignment(Qt.AlignmentFlag.AlignTop)
            inside = QVBoxLayout(card)
            inside.setContentsMargins(16, 14, 10, 12)
            inside.addWidget(label(action.text(), 18, bold=True))
            inside.addWidget(explanation, 1)
            inside.addWidget(label(key_words(action.shortcut().toString()), 13, theme.ACCENT))
            cards.addWidget(card, 1)
        self.notice = label("", 14, theme.WARNING, wrap=True)
        self.notice.hide()
        self.recordings = RecordingsPanel(self)

        title = QHBoxLayout()
        title.setSpacing(18)
        title.addWidget(label("bedside", 44, theme.TRACE, bold=True))
        title.addWidget(label("A real-time ECG monitor", 18, theme.MUTED), 1)
        title.addWidget(label("F1 lists the keys", 14, theme.MUTED))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(40, 24, 40, 18)
        layout.setSpacing(12)
        layout.addLayout(title)
        layout.addLayout(cards)
        layout.addWidget(self.notice)
        layout.addWidget(label("Earlier recordings", 16, theme.MUTED, bold=True))
        layout.addWidget(self.recordings, 1)
        warning = "bedside is not a medical device. Do not rely on it for anyone's care."
        layout.addWidget(label(warning, 14, theme.MUTED))

    def notify(self, message: str) -> None:
        self.notice.setText(message)
        self.notice.setVisible(bool(message))
