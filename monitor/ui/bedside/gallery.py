"""This patient's beat shapes, with their counts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QRect, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from monitor.drawing.ink import CENTRE, RIGHT
from monitor.pipeline import Shape
from monitor.ui.bedside.sweep_drawing import draw_line
from monitor.ui.common import theme
from monitor.ui.common.widgets import Index, draw_plate, draw_text

_NAMES = {"N": "Normal", "V": "PVC", "Q": "Unsure"}
_CARD_PX = 116


def _label(shape: Shape) -> str:
    """Noise leaves shapes that come once, and they must not pass for normal beats."""
    is_stray = shape.count == 1 and not (shape.is_reference or shape.pinned)
    return "Q" if is_stray and shape.label == "N" else shape.label


def caption(shape: Shape) -> str:
    return f"{_NAMES.get(_label(shape), shape.label)} ×{shape.count}"


class Gallery(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shapes: Sequence[Shape] = ()
        self.span_mv, self._placeholder = 1.0, ""
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setItemDelegate(_Card(self))
        self.setAccessibleName("Beat shapes")
        self.setMinimumHeight(70)

    def chosen(self) -> Shape | None:
        return self.shapes[self.currentRow()] if self.selectedItems() else None

    def display(self, shapes: Sequence[Shape], placeholder: str) -> None:
        if shapes is self.shapes and placeholder == self._placeholder:
            return
        chosen, self.shapes, self._placeholder = self.chosen(), shapes, placeholder
        self.span_mv = max([1e-9, *(np.ptp(each.waveform_mv) for each in shapes[:3])])
        while self.count() > len(shapes):
            self.takeItem(self.count() - 1)
        self.addItems([""] * (len(shapes) - self.count()))
        for row, shape in enumerate(shapes):
            self.item(row).setText(caption(shape))
        # The choice follows its shape when the order changes, so that no other one gets marked.
        row = next(
            (row for row, shape in enumerate(shapes) if chosen and shape.id == chosen.id), -1
        )
        if row != self.currentRow():
            self.setCurrentRow(row)
        self.viewport().update()

    def enter(self) -> None:
        self.setFocus()
        self.setCurrentRow(max(self.currentRow(), 0))

    def event(self, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right)
        ):
            event.accept()  # here the arrows choose a shape, and do not seek
            return True
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.scheduleDelayedItemsLayout()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.shapes:
            with QPainter(self.viewport()) as painter:
                draw_text(
                    painter, self.viewport().rect(), self._placeholder, 15, theme.MUTED, CENTRE
                )


class _Card(QStyledItemDelegate):
    def __init__(self, gallery: Gallery) -> None:
        super().__init__(gallery)
        self._gallery = gallery

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(_CARD_PX, self._gallery.viewport().height())

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        shape, card = self._gallery.shapes[index.row()], option.rect.adjusted(4, 4, 0, -4)
        colour = theme.TRACE if _label(shape) == "N" else theme.LABEL_COLOURS[_label(shape)]
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        selected = bool(option.state & QStyle.StateFlag.State_Selected)
        draw_plate(
            painter, card, theme.LINE if selected else theme.PANEL, theme.TEXT if selected else None
        )
        foot = QRect(card.left() + 2, card.bottom() - 20, card.width() - 4, 20)
        draw_text(painter, foot, caption(shape), 13, colour, CENTRE, bold=True, least_px=10)
        head = QRect(card.left() + 5, card.top() + 1, card.width() - 10, 16)
        draw_text(painter, head, str(shape.id), 11, theme.MUTED)
        remark = "marked" if shape.pinned else "usual" if shape.is_reference else ""
        draw_text(painter, head, remark, 11, theme.MUTED, RIGHT)

        # One scale for all, so that sizes compare; a rare giant does not flatten the rest.
        wave, box = np.nan_to_num(shape.waveform_mv), card.adjusted(6, 16, -6, -22)
        span = max(self._gallery.span_mv, np.ptp(wave))
        xs = np.linspace(box.left(), box.right(), len(wave))
        ys = box.center().y() - (wave - (wave.max() + wave.min()) / 2) / span * box.height()
        draw_line(painter, np.column_stack((xs, ys))[::2], QPen(QColor(colour), 1.5))
        painter.restore()
