"""Everything that the user can do in the review, each with its key."""

from __future__ import annotations

from functools import partial

from monitor.ui.common.keys import DELETE_KEYS, Command

_move = partial(Command, repeats=True)

COMMANDS = {
    "Move": {
        "next_alarm": _move("Alarm ▶", ("A",), "Next alarm in the list"),
        "previous_alarm": _move("◀ Alarm", ("Shift+A",), "Previous alarm in the list"),
        "next_pvc": _move("PVC ▶", ("V",), "Next PVC"),
        "previous_pvc": _move("◀ PVC", ("Shift+V",), "Previous PVC"),
        "back": _move("Scroll back", ("Left",)),
        "on": _move("Scroll on", ("Right",)),
        "page_back": _move("Back by a whole strip", ("Shift+Left",)),
        "page_on": _move("On by a whole strip", ("Shift+Right",)),
        "leap_back": _move("Back by a twentieth of the trend", ("Ctrl+Left",)),
        "leap_on": _move("On by a twentieth of the trend", ("Ctrl+Right",)),
        "start": Command("Go to the start", ("Home",)),
        "end": Command("Go to the end, and follow a run", ("End",)),
    },
    "Look": {
        "zoom_in": Command("Zoom +", ("+", "="), "Show a shorter strip"),
        "zoom_out": Command("Zoom −", ("-",), "Show a longer strip"),
        "gain_up": Command("Gain +", ("G",), "Larger waves"),
        "gain_down": Command("Gain −", ("Shift+G",), "Smaller waves"),
        "raw": Command("Raw", ("R",), "Leave drift and mains hum in", True),
        "calipers": Command("Calipers", ("C",), "Take out or put away the calipers"),
        "trend_out": Command("Show a longer trend (or the wheel)", ("[", "1")),
        "trend_in": Command("Show a shorter trend", ("]", "2")),
    },
    "Edit": {
        "add_note": Command("Add note", ("N",), "Add a note at the cursor"),
        "delete_note": Command("Delete note", DELETE_KEYS, "Delete the selected note"),
        "mark_false": Command("Mark false", ("F",), "Mark the alarm as false, or undo that"),
        "label": Command("Name the patient or bed", ("L",)),
    },
    "Window": {
        "filter": Command("Filter the list", ("/", "Ctrl+F")),
        "leave": Command("Leave a text field", ("Esc",)),
        "export": Command("Export…", ("E", "Ctrl+E"), "Export the report, log, beats or signal"),
        "help": Command("Keys", ("F1", "?"), "This help"),
        "close": Command("Close the window", ("Ctrl+W",)),
    },
}
HELP_COLUMNS = (("Move", "Window"), ("Look", "Edit"))
