"""Everything that the user can do, each with its key, and the help that lists them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from monitor.ui.common import theme
from monitor.ui.common.dialogs import attempt, close_button
from monitor.ui.common.layouts import column, fill, row
from monitor.ui.common.widgets import label

# Qt's Ctrl is a Mac's Command, and its Meta is Control. A Mac keeps F11 for showing the desktop.
_FULL_SCREEN_KEY = "Ctrl+Meta+F" if sys.platform == "darwin" else "F11"
DELETE_KEYS = ("Del", "Backspace")  # a Mac's delete key is Backspace


class Command(NamedTuple):
    text: str  # on its button or in its menu
    keys: tuple[str, ...]
    help: str = ""  # if the text alone does not say enough
    checkable: bool = False
    repeats: bool = False  # while its key is held


COMMANDS: dict[str, dict[str, Command]] = {
    "Alarms and log": {
        "acknowledge": Command("Acknowledge", ("A",)),
        "pause_audio": Command("Pause audio", ("P",), "Pause audio, or end the pause", True),
        "limits": Command("Limits", ("L",), "Limits and priorities"),
        "alarm_list": Command("Alarm list", ("J",), "Alarm list; Enter opens a strip"),
        "symptom": Command("Symptom", ("Y",), "Mark a symptom, now"),
        "note": Command("Note", ("T",), "Add a note"),
        "review": Command("Review", ("W",), "Review the recording"),
        "export": Command("Export", ("E",)),
    },
    "Display": {
        "freeze": Command("Freeze", ("F",), "Freeze the trace", True),
        "display_menu": Command("Display", ("D",), "Display menu"),
        "gain_up": Command("Larger", ("+", "="), "More gain"),
        "gain_down": Command("Smaller", ("-",), "Less gain"),
        "gain_auto": Command("Automatic gain", ("0",)),
        "sweep_slower": Command("Slower sweep", ("[", "1")),
        "sweep_faster": Command("Faster sweep", ("]", "2")),
        "next_filter": Command("Next filter", ("I",)),
        "beat_tone": Command("Beat tone", ("B",), checkable=True),
        "test_sound": Command("Test the sound", ("U",)),
        "louder": Command("Louder", ("Ctrl+Up",)),
        "quieter": Command("Quieter", ("Ctrl+Down",)),
        "full_screen": Command("Full screen", (_FULL_SCREEN_KEY,)),
    },
    "Analysis": {
        "analysis_menu": Command("Analysis", ("M",), "Classifier and lead menu"),
        "compare": Command("Compare the methods", ("C",), checkable=True),
        "next_lead": Command("Analyse the other lead", ("K",)),
        "gallery": Command("Beat shapes", ("G",), "Choose a beat shape"),
        "shape_normal": Command("Is normal", ("N",), "This shape is normal"),
        "shape_ventricular": Command("Is ventricular", ("V",), "This shape is ventricular"),
        "relearn": Command("Relearn", ("R",), "Relearn the beat shapes"),
    },
    "Replay and demo": {
        "play": Command("Play or pause", ("Space",)),
        "back": Command("Back 10 s", ("Left",), repeats=True),
        "forward": Command("Forward 10 s", ("Right",), repeats=True),
        "far_back": Command("Back 1 min", ("Shift+Left",), repeats=True),
        "far_forward": Command("Forward 1 min", ("Shift+Right",), repeats=True),
        "slower": Command("Slower", (",",), "Play slower"),
        "faster": Command("Faster", (".",), "Play faster"),
        "reference": Command("Reference labels", ("X",), "The record's own labels", True),
        "scenario_menu": Command("Scenario", ("O",), "Demo scenario"),
    },
    "Source": {
        "source_menu": Command("Source", ("S",), "Source menu"),
        "demo": Command("Demo", ("Ctrl+D",)),
        "open": Command("Open a file…", ("Ctrl+O",)),
        "physionet": Command("PhysioNet record…", ("Ctrl+P",)),
        "connect": Command("Connect a board…", ("Ctrl+B",)),
        "central": Command("Central station", ("Ctrl+T",)),
        "start_page": Command("Start page", ("Ctrl+W",)),
        "help": Command("Keys", ("F1", "?"), "This help"),
        "quit": Command("Quit", ("Ctrl+Q",)),
    },
}
HELP_COLUMNS = (("Alarms and log", "Analysis"), ("Display",), ("Replay and demo", "Source"))

Actions = dict[str, QAction]
Groups = Mapping[str, Mapping[str, Command]]


def make_actions(owner: QWidget, groups: Groups) -> Actions:
    """Return an action for each command. Its key works in the visible widgets it is added to."""
    actions = {}
    for commands in groups.values():
        for name, command in commands.items():
            action = actions[name] = QAction(command.text, owner)
            action.setIconText(command.text)
            action.setShortcuts([QKeySequence(key) for key in command.keys])
            action.setCheckable(command.checkable)
            action.setAutoRepeat(command.repeats)
            action.setToolTip(f"{command.help or command.text}  ({key_words(command.keys[0])})")
    return actions


def connect_actions(
    widget: QWidget, actions: Actions, handlers: Mapping[str, Callable[[], object]]
) -> None:
    """Have each action's key work in `widget`, and show what goes wrong in its handler."""
    for name, handler in handlers.items():
        actions[name].triggered.connect(lambda _=False, do=handler: attempt(widget, do))
        widget.addAction(actions[name])


def key_words(key: str) -> str:
    """Return a key as this system spells it, such as ⌘O for Ctrl+O."""
    return QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)


class KeyHelp(QDialog):
    def __init__(self, parent: QWidget, groups: Groups, layout: Iterable[Sequence[str]]) -> None:
        """`layout` has the titles of each column's groups."""
        super().__init__(parent)
        self.setWindowTitle("Keys")
        columns = row(spacing_px=36)
        for titles in layout:
            grid = QGridLayout()
            grid.setSpacing(4)
            grid.setHorizontalSpacing(14)
            for title in titles:
                heading = label(title, 16, bold=True)
                heading.setContentsMargins(0, 10, 0, 2)
                grid.addWidget(heading, grid.rowCount(), 0, 1, 2)
                for command in groups[title].values():
                    line, keys = grid.rowCount(), " or ".join(map(key_words, command.keys))
                    grid.addWidget(label(keys, 14, theme.ACCENT, bold=True), line, 0)
                    grid.addWidget(label((command.help or command.text).rstrip("…")), line, 1)
            grid.setRowStretch(grid.rowCount(), 1)
            columns.addLayout(grid)
        fill(self, column(columns, close_button(self)), (20, 4, 20, 14))
