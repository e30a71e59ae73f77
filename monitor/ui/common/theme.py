"""The look of every window: colours, fonts and the style sheet.

Colour never carries a meaning alone: a label has its letter, and a priority its stars.
"""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

from monitor.drawing.ink import Ink
from monitor.events import Priority

GROUND = "#05080b"
PANEL = "#10161c"
CONTROL = "#1d2731"
LINE = "#2c3945"
TEXT = "#e9eff4"
MUTED = "#9aa9b6"
DISABLED = "#5c6a76"
ACCENT = "#56b4e9"
TRACE = "#35f27c"
SECOND_TRACE = "#23a95a"
WARNING = "#ffd83d"
PROGRESS = "#1f5f85"  # dark enough for words on it

# Hues that stay apart with red-green colour blindness.
LABEL_COLOURS = {"N": "#b9c7d2", "S": "#56b4e9", "V": "#f56ef0", "F": "#ffab40", "Q": "#7f8e9b"}
PRIORITY_COLOURS = {Priority.HIGH: "#ff3030", Priority.MEDIUM: WARNING, Priority.LOW: "#4fd8f0"}
# For words on the dark ground, where a pure red is dim, and dimmer still to the colour-blind.
PRIORITY_INKS = PRIORITY_COLOURS | {Priority.HIGH: "#ff8c82"}
# For words on a plate of the priority's colour.
PLATE_INKS = {Priority.HIGH: "#ffffff", Priority.MEDIUM: GROUND, Priority.LOW: GROUND}

SCREEN = Ink(
    text_size=13,
    line_width=1.0,
    text=TEXT,
    muted=MUTED,
    trace=TRACE,
    fine_grid="#111a21",
    bold_grid="#26343f",
    gap=CONTROL,
    labels=LABEL_COLOURS,
    priorities=PRIORITY_COLOURS,
)

_STYLE = f"""
QToolTip {{ background: {CONTROL}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QPushButton, QToolButton {{
    background: {CONTROL}; border: 1px solid {LINE}; border-radius: 4px; padding: 6px 12px;
}}
QPushButton:hover, QToolButton:hover {{ background: {LINE}; }}
QPushButton:default {{ border-color: {MUTED}; }}
QPushButton:focus, QToolButton:focus {{ border-color: {ACCENT}; outline: none; }}
QPushButton:pressed, QToolButton:pressed, QPushButton:checked, QToolButton:checked {{
    background: {ACCENT}; color: {GROUND};
}}
QPushButton:disabled, QToolButton:disabled {{ background: {PANEL}; color: {DISABLED}; }}
QFileDialog QToolButton {{ padding: 2px; background: {MUTED}; }}
QFileDialog QToolButton:disabled {{ background: {LINE}; }}
QFileDialog #sidebar {{ min-width: 130px; }}
QComboBox:disabled {{ color: {MUTED}; }}
QScrollBar {{ background: {PANEL}; border: none; }}
QScrollBar:vertical {{ width: 12px; }}
QScrollBar:horizontal {{ height: 12px; }}
QScrollBar::handle {{ background: {DISABLED}; border-radius: 4px; margin: 2px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QToolButton::menu-indicator {{ image: none; }}
QAbstractItemView {{ border: 1px solid {LINE}; }}
QAbstractItemView:focus {{ border-color: {ACCENT}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QHeaderView, QHeaderView:focus {{ border: none; }}
QHeaderView::section {{
    background: {PANEL}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE};
    padding: 3px 6px;
}}
QMenu {{ background: {CONTROL}; border: 1px solid {DISABLED}; padding: 4px; }}
QMenu::item {{ padding: 5px 18px 5px 10px; }}
QMenu::item:selected {{ background: {ACCENT}; color: {GROUND}; }}
QMenu::item:disabled {{ color: {DISABLED}; }}
QMenu::separator {{ height: 1px; background: {DISABLED}; margin: 4px 6px; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {MUTED}; border-radius: 2px; }}
QSlider::groove:horizontal {{ height: 6px; background: {LINE}; border-radius: 3px; }}
QSlider::sub-page:horizontal {{ background: {ACCENT}; border-radius: 3px; }}
QSlider::handle:horizontal {{
    background: {TEXT}; width: 14px; margin: -4px 0; border-radius: 7px;
}}
QSlider::handle:horizontal:focus {{ background: {WARNING}; }}
"""


def font(size_px: int, *, bold: bool = False) -> QFont:
    """Return the system's own face at a size in logical pixels."""
    face = QFont(QApplication.font())
    face.setPixelSize(size_px)
    face.setBold(bold)
    return face


def apply_theme(application: QApplication) -> None:
    """Give `application` the same dark look on every system."""
    application.styleHints().setColorScheme(Qt.ColorScheme.Dark)  # title bars and native dialogs
    application.setStyle("Fusion")
    application.setFont(font(14))
    role = QPalette.ColorRole
    palette = QPalette(QColor(CONTROL), QColor(PANEL))
    for roles, colour in (
        ((role.Base, role.HighlightedText), GROUND),
        ((role.Window, role.AlternateBase), PANEL),
        ((role.WindowText, role.Text, role.ButtonText), TEXT),
        ((role.Highlight, role.Link), ACCENT),
        ((role.PlaceholderText,), MUTED),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DISABLED))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
