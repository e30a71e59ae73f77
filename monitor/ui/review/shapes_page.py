"""The recording's beat shapes, each with its beats overlaid, to look through and relabel."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPoint, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap
from PySide6.QtWidgets import (
    QListWidget,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from dsp.units import Floats, Ints
from monitor.drawing.ink import LEFT
from monitor.drawing.strip import load_strip
from monitor.drawing.summary import paint_overlay, shared_range_mv
from monitor.recording import shapes
from monitor.recording.edition import Edition
from monitor.recording.summary import words
from monitor.recording.tables import LABELS, UNGROUPED, BeatTable
from monitor.ui.common import theme
from monitor.ui.common.dialogs import attempt
from monitor.ui.common.keys import Actions
from monitor.ui.common.layouts import column, fill
from monitor.ui.common.strip import StripView
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import Index, draw_plate, label
from monitor.ui.review.commands import LABEL_COMMANDS
from monitor.ui.review.contents import Contents
from monitor.ui.review.editing import Editing
from monitor.ui.review.parts import Line, Page, button_row

_CARD = QSize(174, 140)
_ORDER = "VSFNQ"
_OVERLAID = 25
_STRIP_S = 8


@dataclass
class Card:
    shape: int
    label: str  # of most of its beats; empty if they are deleted
    title: str
    count: str
    examples: Ints
    waves_mv: Floats
    is_alike: bool
    picture: QPixmap | None = field(default=None, repr=False)


def make_cards(recording: Edition, known: list[Card]) -> list[Card]:
    """They are in the order of the monitor's own labels, so a relabelled card stays in place."""
    beats, read = recording.every_beat, {(c.shape, c.examples.tobytes()): c.waves_mv for c in known}
    is_listed = (beats.shape != UNGROUPED) | (beats.own_label == "")
    rows = np.flatnonzero(is_listed & ~recording.artefacts.holds(beats.time_s))
    rows = rows[np.argsort(beats.shape[rows], kind="stable")]
    numbers = {each.shape: index for index, each in enumerate(recording.summary.pvc_shapes)}
    cards = {}
    found, starts = np.unique(beats.shape[rows], return_index=True)
    for shape, members in zip(found.tolist(), np.split(rows, starts)[1:], strict=True):
        own, labels = beats.own_label[members[0]], beats.label[members]
        counts = {kind: int((labels == kind).sum()) for kind in (*LABELS, "")}
        usual = max(counts, key=counts.__getitem__)
        is_alike = bool(shapes.is_grouped(np.array(shape)))
        name = words.LABEL_NAMES.get(usual, "deleted")
        title = name.capitalize() if is_alike else "Other shapes" if own else "Added"
        if usual == "V" and is_alike:
            title = f"PVC shape {numbers[shape] + 1}"
        parts = [words.counted(len(members), "beat")]
        parts += [f"{n:,} {kind or '×'}" for kind, n in counts.items() if n and kind != usual]
        parts += [f"were {own}"] if own and own != usual else []
        examples = shapes.spread(beats.sample[members], _OVERLAID)
        waves = read.get((shape, examples.tobytes()))
        if waves is None:
            waves = shapes.waves_mv(recording.samples_mv, recording.info.fs_hz, examples)
        place = _ORDER.index(own) if own else len(_ORDER), not is_alike, -len(members), shape
        cards[place] = Card(shape, usual, title, " · ".join(parts), examples, waves, is_alike)
    return [cards[place] for place in sorted(cards)]


class _CardPainter(QStyledItemDelegate):
    def __init__(self, parent: QListWidget) -> None:
        super().__init__(parent)
        self.cards: list[Card] = []
        self.range_mv = (-1.0, 1.0)

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return _CARD

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        card, box = self.cards[index.row()], option.rect.adjusted(3, 3, -3, -3)
        is_chosen = bool(option.state & QStyle.StateFlag.State_Selected)
        painter.save()
        fill, edge = (theme.CONTROL, theme.ACCENT) if is_chosen else (theme.PANEL, theme.LINE)
        draw_plate(painter, box, fill, edge)
        colour = SCREEN.labels.get(card.label, theme.DISABLED)
        row = QRectF(box.left() + 8, box.top() + 4, box.width() - 12, SCREEN.row)
        SCREEN.write(painter, row, f"{card.label or '×'}  {card.title}", LEFT, colour, bold=True)
        SCREEN.write(painter, row.translated(0, SCREEN.row), card.count, LEFT, theme.MUTED)
        room = box.adjusted(6, round(2 * SCREEN.row) + 4, -6, -4)
        if card.picture is None:
            ratio = painter.device().devicePixelRatioF()
            card.picture = QPixmap(room.size() * ratio)
            card.picture.setDevicePixelRatio(ratio)
            card.picture.fill(QColor(Qt.GlobalColor.transparent))
            whole = QRectF(0, 0, room.width(), room.height())
            with QPainter(card.picture) as own:
                paint_overlay(
                    own, whole, card.waves_mv, self.range_mv, colour, SCREEN, alike=card.is_alike
                )
        painter.drawPixmap(room.topLeft(), card.picture)
        painter.restore()


class ShapesPage(Page):
    def __init__(self, contents: Contents, commands: Actions, editing: Editing) -> None:
        super().__init__(contents)
        self._editing = editing
        self.list, self.strip, self.caption = QListWidget(), StripView(), Line(theme.TEXT)
        self._painter = _CardPainter(self.list)
        self._members, self._place = BeatTable.of_rows(), 0
        self.list.setAccessibleName("Beat shapes")
        self.list.setItemDelegate(self._painter)
        self.list.setFlow(QListWidget.Flow.LeftToRight)
        self.list.setWrapping(True)
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.currentRowChanged.connect(lambda _: attempt(self, self._choose))
        self.list.itemActivated.connect(self._open)
        self.strip.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.strip.customContextMenuRequested.connect(self._show_menu)
        self.setFocusProxy(self.list)
        whole: tuple[str | QWidget, ...]
        whole = label("Every beat of this shape is ", 13, theme.MUTED), *LABEL_COMMANDS
        hint = label(
            "Enter opens the beat in the ECG. A right click corrects it here.", 13, theme.MUTED
        )
        buttons = button_row(commands, whole, ("previous_alike", "next_alike"), (hint,))
        fill(self, column((self.list, 11), self.caption, (self.strip, 9), buttons, spacing_px=4))

    @property
    def cards(self) -> list[Card]:
        return self._painter.cards

    def refresh(self) -> None:
        row = self.list.currentRow()
        chosen, place = self.cards[row].shape if row >= 0 else None, self._place
        cards = make_cards(self.contents.recording, self.cards)
        alike = [card.waves_mv for card in cards if card.is_alike]
        self._painter.range_mv = shared_range_mv(alike or [card.waves_mv for card in cards])
        scrolled = self.list.verticalScrollBar().value()
        self.list.blockSignals(True)
        self.list.clear()
        self._painter.cards = cards
        self.list.addItems([f"{card.title}, {card.count}" for card in cards])
        numbers = [card.shape for card in cards]
        self.list.setCurrentRow(numbers.index(chosen) if chosen in numbers else 0)
        self.list.blockSignals(False)
        self.list.verticalScrollBar().setValue(scrolled)
        self._choose(place if chosen in numbers else 0)

    def show_shape(self, shape: int) -> None:
        self.list.setCurrentRow(next(i for i, card in enumerate(self.cards) if card.shape == shape))

    def step(self, direction: int) -> None:
        self._show_beat(self._place + direction)

    def relabel(self, kind: str) -> None:
        self._editing.label(self._members, kind)

    def _choose(self, place: int = 0) -> None:
        row, recording = self.list.currentRow(), self.contents.recording
        self._members = (
            recording.members(self.cards[row].shape) if row >= 0 else BeatTable.of_rows()
        )
        self._show_beat(place)

    def _show_beat(self, place: int) -> None:
        contents, count = self.contents, len(self._members)
        if not count:
            is_pending = contents.analysis or contents.recording.has_ungrouped_beats
            self.caption.display("The beats are yet to be grouped." if is_pending else "No beats.")
            self.strip.placeholder, self.strip.calipers_s = "", None
            self.strip.display(None)
            return
        self._place = min(max(place, 0), count - 1)
        time_s = float(self._members.time_s[self._place])
        title = self.cards[self.list.currentRow()].title
        start_s = max(min(time_s - _STRIP_S / 2, contents.duration_s - _STRIP_S), 0)
        when = contents.clock.dated_text(time_s)
        self.caption.display(f"{title} · beat {self._place + 1:,} of {count:,} · {when}")
        self.strip.clock, self.strip.cursor_s, self.strip.calipers_s = contents.clock, time_s, None
        self.strip.display(load_strip(contents.recording, start_s, _STRIP_S))
        self.strip.choose(time_s)

    def _open(self) -> None:
        self.picked.emit(float(self._members.time_s[self._place]))

    def _show_menu(self, place: QPoint) -> None:
        self._editing.beat_menu(self.strip.time_at(place.x())).popup(self.strip.mapToGlobal(place))
