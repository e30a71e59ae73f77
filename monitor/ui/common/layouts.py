"""Rows and columns of widgets, written as they are seen."""

from __future__ import annotations

from typing import TypeVar

from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QLayout, QVBoxLayout, QWidget

# A part, a part with its share of the spare room, or a space in pixels.
Item = QWidget | QLayout | tuple[QWidget | QLayout | None, int] | int
Box = TypeVar("Box", bound=QBoxLayout)

STRETCH = (None, 1)


def row(*items: Item, spacing_px: int = -1) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing_px)


def column(*items: Item, spacing_px: int = -1) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing_px)


def padded(layout: Box, *margins_px: int) -> Box:
    """Return an inner layout with room to its left, top, right and bottom."""
    layout.setContentsMargins(*margins_px)
    return layout


def fill(widget: QWidget, layout: QLayout, margins_px: tuple[int, ...] = (0, 0, 0, 0)) -> None:
    """Like `setLayout`, but with these margins in place of the style's."""
    layout.setContentsMargins(*margins_px)
    widget.setLayout(layout)


def _filled(box: Box, items: tuple[Item, ...], spacing_px: int) -> Box:
    box.setSpacing(spacing_px)  # -1 is that of the layout around it
    for item in items:
        part, share = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            box.addStretch(share)
        elif isinstance(part, int):
            box.addSpacing(part)
        elif isinstance(part, QLayout):
            box.addLayout(part, share)
        else:
            box.addWidget(part, share)
    return box
