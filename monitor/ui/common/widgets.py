"""Small parts that the pages share. Whatever text they get stays plain text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from PySide6.QtCore import QMargins, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QApplication, QHBoxLayout, QLabel, QTableView, QToolButton, QWidget

from monitor.drawing.ink import LEFT
from monitor.ui.common import theme
from monitor.ui.common.layouts import row

WINDOW_SIZE = QSize(1280, 720)
TITLE_BAR_PX = 40

Content = TypeVar("Content")
Index = QModelIndex | QPersistentModelIndex


class Readout(QWidget, Generic[Content]):
    """A widget that is painted from one value, and only when that changes."""

    def __init__(self, content: Content, ground: str = theme.GROUND) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.content, self.ground = content, ground

    def display(self, content: Content) -> None:
        if content != self.content:
            self.content = content
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self.ground))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError


def kept_picture(
    widget: QWidget, kept: QPixmap | None, paint: Callable[[QPainter], None]
) -> QPixmap:
    """Return `kept` if it fits the widget, or else a new picture that `paint` has drawn."""
    ratio = widget.devicePixelRatioF()
    if kept is None or kept.size() != widget.size() * ratio:
        kept = QPixmap(widget.size() * ratio)
        kept.setDevicePixelRatio(ratio)
        kept.fill(QColor(theme.GROUND))
        with QPainter(kept) as painter:
            painter.setFont(widget.font())
            paint(painter)
    return kept


def draw_text(
    painter: QPainter,
    box: QRect,
    text: str,
    size_px: int,
    colour: str,
    align: Qt.AlignmentFlag = LEFT,
    *,
    bold: bool = False,
    least_px: int | None = None,
) -> None:
    """Draw one line in `box`. Too long a line shrinks to `least_px`, and is then cut short."""
    painter.setFont(theme.font(size_px, bold=bold))
    width = painter.fontMetrics().horizontalAdvance(text)
    if least_px and width > box.width():
        painter.setFont(theme.font(max(size_px * box.width() // width - 1, least_px), bold=bold))
    painter.setPen(QColor(colour))
    line = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
    painter.drawText(box, align | Qt.TextFlag.TextDontClip, line)


def draw_plate(painter: QPainter, box: QRect, fill: str, edge: str | None = None) -> None:
    painter.setPen(QColor(edge or fill))
    painter.setBrush(QColor(fill))
    painter.drawRoundedRect(box.toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)


def label(
    text: str = "",
    size_px: int = 14,
    colour: str = theme.TEXT,
    *,
    bold: bool = False,
    wrap: bool = False,
) -> QLabel:
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setFont(theme.font(size_px, bold=bold))
    widget.setStyleSheet(f"color: {colour}")
    return widget


def button(action: QAction, *, small: bool = False) -> QToolButton:
    """Return a button for `action`. It takes no focus, because the action has a key."""
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    widget.setStyleSheet("padding: 1px 6px; font-size: 13px" if small else "padding: 7px 7px")
    return widget


def button_bar(buttons: Mapping[str, QToolButton], groups: Iterable[Iterable[str]]) -> QHBoxLayout:
    """Return a row of the named buttons, with a space after each group."""
    bar = row(spacing_px=4)
    for names in groups:
        for name in names:
            bar.addWidget(buttons[name])
        bar.addSpacing(8)
    return bar


def set_up_table(table: QTableView, name: str, row_px: int, titles: Qt.AlignmentFlag) -> None:
    """Make it a plain list of rows, of which one is chosen at a time."""
    table.setAccessibleName(name)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
    table.setShowGrid(False)
    table.setTabKeyNavigation(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(row_px)
    table.horizontalHeader().setDefaultAlignment(titles)
    table.horizontalHeader().setHighlightSections(False)


def fit_to_screen(window: QWidget) -> None:
    """Give a window its usual size, or all of a screen that is smaller."""
    room = window.screen().availableSize().shrunkBy(QMargins(0, TITLE_BAR_PX, 0, 0))
    is_real = QApplication.platformName() != "offscreen"
    window.resize(WINDOW_SIZE.boundedTo(room) if is_real else WINDOW_SIZE)
    if window.size() != WINDOW_SIZE:
        window.setWindowState(Qt.WindowState.WindowMaximized)
