"""Everything that the user can do in the review, each with its key."""

from __future__ import annotations

from functools import partial

from monitor.recording.corrections import NO_BEAT
from monitor.recording.summary.words import LABEL_NAMES
from monitor.ui.common.keys import DELETE_KEYS, Command

_move = partial(Command, repeats=True)

_tab = partial(Command, checkable=True)

# Each is for the beat at the cursor or, among the shapes, for a whole shape.
LABEL_COMMANDS = {**{f"label_{label}": label for label in LABEL_NAMES}, "no_beat": NO_BEAT}

COMMANDS = {
    "Pages": {
        "summary": _tab("Summary", ("Ctrl+1",)),
        "ecg": _tab("ECG", ("Ctrl+2",)),
        "shapes": _tab("Shapes", ("Ctrl+3",)),
        "hours": _tab("Hours", ("Ctrl+4",)),
        "plots": _tab("Plots", ("Ctrl+5",)),
    },
    "Move": {
        "next_alarm": _move("Alarm ▶", ("A",), "Next alarm in the list"),
        "previous_alarm": _move("◀ Alarm", ("Shift+A",), "Previous alarm in the list"),
        "next_pvc": _move("PVC ▶", ("V",), "Next PVC"),
        "previous_pvc": _move("◀ PVC", ("Shift+V",), "Previous PVC"),
        "next_beat": _move("Next beat", ("B",)),
        "previous_beat": _move("Previous beat", ("Shift+B",)),
        "next_alike": _move("Beat ▶", ("J",), "Next beat of this shape"),
        "previous_alike": _move("◀ Beat", ("Shift+J",), "Previous beat of this shape"),
        "nudge_back": _move("Cursor a little back", (",",)),
        "nudge_on": _move("Cursor a little on", (".",)),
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
        "calipers": Command("Calipers", ("C",), "Calipers out, or away"),
        "trend_out": Command("Show a longer trend", ("[", "1")),
        "trend_in": Command("Show a shorter trend", ("]", "2")),
    },
    "Correct a beat, or a shape": {
        **{
            f"label_{label}": Command(label, (f"Alt+{label}",), f"It is {name}")
            for label, name in LABEL_NAMES.items()
        },
        "no_beat": Command("No beat", ("D",), "It is no beat: delete it"),
        "add_beat": Command("Add beat", ("I",), "Add a beat at the cursor"),
        "artefact": Command("Artefact", ("X",), "Artefact: calipers, else the strip"),
        "no_artefact": Command("Not artefact", ("Shift+X",), "Take that mark away"),
        "undo": Command("Undo", ("Ctrl+Z",)),
        "redo": Command("Redo", ("Ctrl+Y", "Ctrl+Shift+Z")),
        "original": Command("Original", ("O",), "The monitor's own labels", True),
    },
    "Remark": {
        "add_symptom": Command("Add symptom", ("Y",), "Add a symptom at the cursor"),
        "add_note": Command("Add note", ("N",), "Add a note at the cursor"),
        "delete_note": Command("Delete", DELETE_KEYS, "Delete the note or symptom"),
        "mark_false": Command("Mark false", ("F",), "The alarm is false, or not"),
        "label": Command("Name the patient or bed", ("L",)),
    },
    "Window": {
        "filter": Command("Filter the list", ("/", "Ctrl+F")),
        "leave": Command("Leave a text field", ("Esc",)),
        "export": Command("Export…", ("E", "Ctrl+E"), "Export the report or the data"),
        "analysis": Command("Cancel", ("P",), "Cancel the analysis, or go on"),
        "help": Command("Keys", ("F1", "?"), "This help"),
        "close": Command("Close the window", ("Ctrl+W",)),
    },
}
HELP_COLUMNS = (("Pages", "Look", "Window"), ("Move",), ("Correct a beat, or a shape", "Remark"))
