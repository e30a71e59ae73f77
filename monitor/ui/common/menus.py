"""Menus that are built when they are wanted, so that they always show the present choice."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QWidget


def add_choices(
    menu: QMenu, words: Mapping[Any, str], current: object, choose: Callable[[Any], object]
) -> None:
    group = QActionGroup(menu)
    for value, text in words.items():
        action = menu.addAction(text.replace("&", "&&"))
        action.setActionGroup(group)
        action.setCheckable(True)
        action.setChecked(value == current)
        action.triggered.connect(lambda _=False, value=value: choose(value))


def pop_up(menu: QMenu, button: QWidget) -> None:
    """Show `menu` above `button`, ready for the arrow keys, and free it afterwards."""
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.popup(button.mapToGlobal(QPoint(0, -menu.sizeHint().height() - 2)))
