"""Ask for the lead and the rate of a file that leaves them open, with a preview."""

from __future__ import annotations

import contextlib
import re
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, Source, SourceError
from dsp.units import Floats
from monitor.ui.common import theme
from monitor.ui.common.background import abandon, every, start_work, wait_or_cancel
from monitor.ui.common.dialogs import Button, act_or_cancel, is_accepted
from monitor.ui.common.layouts import column
from monitor.ui.common.widgets import label
from replay import open_record
from replay.channels import ChoiceNeeded
from replay.opening import locate_record
from replay.summary import describe_source
from replay.text_encoding import decode_text

_PREVIEW_S = 6.0
_PREVIEW_LINES = 40
_PREVIEW_BYTES = 8192
_TYPING_PAUSE_MS = 300
_POLL_MS = 20
# Only to draw the shape while the rate is unknown; the axis then counts samples.
_STAND_IN_RATE_HZ = 360.0


def _first_lines(path: Path) -> str:
    """Return the start of a text file, or nothing for any other."""
    with (
        contextlib.suppress(OSError, SourceError),
        (locate_record(path) or path).open("rb") as file,
    ):
        lines = decode_text(file.read(_PREVIEW_BYTES)).splitlines()[:_PREVIEW_LINES]
        is_binary = any(re.search(r"[\0-\x08]", line.rstrip("\0")) for line in lines)
        if lines and not is_binary and not lines[0].startswith(("0       ", "ÿBIOSEMI")):
            return "\n".join(line[:300] for line in lines)
    return ""


class OpenedFile(NamedTuple):
    source: Source
    fs_hz: float | None = None  # the rate that the user gave


@dataclass
class _Reading:
    """What came of one set of choices. Without a source, `words` says what is amiss."""

    words: str
    source: Source | None = None
    curve: tuple[Floats, Floats] = (np.empty(0), np.empty(0))

    def close(self) -> None:
        if self.source:
            self.source.close()


def _read(path: Path, lead: str | None, rate_text: str) -> _Reading:
    try:
        with contextlib.ExitStack() as undo:
            source = undo.enter_context(open_record(path, lead=lead, fs_hz=_parse_rate(rate_text)))
            samples, values = _middle(source)
            undo.pop_all()
        return _Reading(describe_source(source.info), source, (samples / source.info.fs_hz, values))
    except SourceError as error:
        reading = _Reading(str(error).replace(str(path), path.name))
        if isinstance(error, ChoiceNeeded) and error.option == "fs":
            with (
                contextlib.suppress(SourceError),
                open_record(path, lead=lead, fs_hz=_STAND_IN_RATE_HZ) as shape,
            ):
                reading.curve = _middle(shape)
        return reading


def _parse_rate(text: str) -> float | None:
    text = text.lower().strip().removesuffix("hz").replace(",", ".")
    if not text:
        return None
    with contextlib.suppress(ValueError):
        if MIN_RATE_HZ <= float(text) <= MAX_RATE_HZ:
            return float(text)
    raise ChoiceNeeded(f"Give a rate from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz", "fs")


def _middle(source: Source) -> tuple[Floats, Floats]:
    """Return x and y of a stretch from the middle: at the start the electrodes are often off."""
    count = round(_PREVIEW_S * source.info.fs_hz)
    source.seek(max((source.info.length_samples or 0) - count, 0) // 2)
    block = source.read(count)
    source.seek(0)
    if block is None or not np.isfinite(block.samples[:, 0]).any():
        return np.empty(0), np.empty(0)
    return np.arange(len(block), dtype=np.float64), block.samples[:, 0]


class ImportDialog(QDialog):
    """`source` is the file as the choices now describe it. Once accepted, the caller owns it."""

    def __init__(self, parent: QWidget | None, path: Path, question: ChoiceNeeded) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {path.name}")
        self.resize(760, 520)
        self._path = path
        self._reading = _Reading("")
        self._pending: Future[_Reading] | None = None
        self._read_choices: tuple[str | None, str] | None = None
        self._open_when_read = False
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)

        text = QPlainTextEdit(_first_lines(path), readOnly=True)
        text.setAccessibleName("The start of the file")
        text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        text.setTabChangesFocus(True)
        self.lead = QComboBox()
        self.lead.addItem("Automatic", None)
        for name in question.channels:
            self.lead.addItem(name, name)
        self.rate = QLineEdit(placeholderText="such as 250" if question.option == "fs" else "")
        self.rate.textChanged.connect(self._note_typing)
        self.plot = pg.PlotWidget(background=theme.GROUND, enableMenu=False)
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.hideAxis("left")
        self.plot.getAxis("bottom").enableAutoSIPrefix(False)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.curve = self.plot.plot(pen=theme.TRACE, connect="finite")
        self.message = label(wrap=True)
        buttons = act_or_cancel(self, Button.Open, self._open)
        self.open_button = buttons.button(Button.Open)

        form = QFormLayout()
        form.addRow("&Lead (--lead)", self.lead)
        form.addRow("Sampling &rate in Hz (--fs)", self.rate)
        self.setLayout(column(self.message, form, (self.plot, 3), (text, 2), buttons))
        text.setVisible(bool(text.toPlainText()))
        (self.rate if question.option == "fs" else self.lead).setFocus()
        self._timer = every(_POLL_MS, self._follow_choices, self)
        self._follow_choices()

    @property
    def source(self) -> Source | None:
        return self._reading.source

    def done(self, result: int) -> None:
        self._timer.stop()
        if self._pending:
            abandon(self._pending, _Reading.close)
        if not result:
            self._reading.close()
        super().done(result)

    def _note_typing(self) -> None:
        self.open_button.setEnabled(True)  # Enter may follow the last digit at once
        self._open_when_read = False
        self._typing.start()

    def _open(self) -> None:
        self._typing.stop()
        self._open_when_read = True
        self._follow_choices()

    def _follow_choices(self) -> None:
        """Read the file as the choices stand, one reading at a time: a long file takes seconds."""
        if self._typing.isActive() or (self._pending and not self._pending.done()):
            return
        if self._pending:
            finished, self._pending = self._pending, None
            self._reading = finished.result()
            self.curve.setData(*self._reading.curve)
            self.plot.setLabel("bottom", "seconds" if self.source else "samples")
            self._say(self._reading.words, theme.TEXT if self.source else theme.WARNING)
        choices = self.lead.currentData(), self.rate.text()
        if choices != self._read_choices:
            self._reading.close()
            self._reading, self._read_choices = _Reading(""), choices
            self._pending = start_work(partial(_read, self._path, *choices), daemon=True)
            self._say(f"Reading {self._path.name}…", theme.MUTED)
        elif self._open_when_read and self.source:
            self.accept()
        else:
            self._open_when_read = False
        self.open_button.setEnabled(bool(self._pending or self.source))

    def _say(self, words: str, colour: str) -> None:
        self.message.setText(words)
        self.message.setStyleSheet(f"color: {colour}")


def open_with_dialog(parent: QWidget | None, path: Path) -> OpenedFile | None:
    """Open a file, asking only for what it leaves unclear. None means that the user cancelled.

    Raises SourceError for a file that no choice can mend.
    """
    try:
        source = open_in_background(parent, path)
        return OpenedFile(source) if source else None
    except ChoiceNeeded as question:
        dialog = ImportDialog(parent, path, question)
    if is_accepted(dialog) and dialog.source:
        return OpenedFile(dialog.source, _parse_rate(dialog.rate.text()))
    return None


def ask_choices(
    parent: QWidget | None, path: Path, question: ChoiceNeeded
) -> tuple[str | None, float | None] | None:
    """Return the lead and the rate, for a caller that opens the file itself; None if cancelled."""
    dialog = ImportDialog(parent, path, question)
    if not (is_accepted(dialog) and dialog.source):
        return None
    dialog.source.close()
    return dialog.lead.currentData(), _parse_rate(dialog.rate.text())


def open_in_background(
    parent: QWidget | None, path: Path, lead: str | None = None, fs_hz: float | None = None
) -> Source | None:
    """Return the file as a source, or None if the user gives up waiting."""
    work = partial(open_record, path, lead=lead, fs_hz=fs_hz)
    return wait_or_cancel(parent, f"Reading {path.name}", work, lambda source: source.close())
