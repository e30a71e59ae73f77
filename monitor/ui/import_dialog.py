"""Ask for the lead and the rate of a file that leaves them open, with a preview."""

from __future__ import annotations

import contextlib
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, Source, SourceError
from monitor.ui import theme
from replay import open_record
from replay.channels import ChoiceNeeded
from replay.opening import locate_record
from replay.summary import describe_source
from replay.text_encoding import decode_text

_PREVIEW_S = 6.0
_PREVIEW_LINES = 40
_PREVIEW_BYTES = 8192
_TYPING_PAUSE_MS = 300
# Only to draw the shape while the rate is unknown; the axis then counts samples.
_STAND_IN_RATE_HZ = 360.0


def _first_lines(path: Path) -> str:
    """Return the start of a text file, or nothing for any other."""
    with (
        contextlib.suppress(OSError, SourceError),
        (locate_record(path) or path).open("rb") as file,
    ):
        lines = decode_text(file.read(_PREVIEW_BYTES)).splitlines()[:_PREVIEW_LINES]
        if lines and not lines[0].startswith(("0       ", "ÿBIOSEMI")):
            return "\n".join(line[:300] for line in lines)
    return ""


class ImportDialog(QDialog):
    """`source` is the file as the choices now describe it. Once accepted, the caller owns it."""

    def __init__(self, parent: QWidget | None, path: Path, question: ChoiceNeeded) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {path.name}")
        self.resize(760, 560)
        self.source: Source | None = None
        self._path = path
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._typing.timeout.connect(self._reopen)

        text = QPlainTextEdit(_first_lines(path), readOnly=True)
        text.setAccessibleName("The start of the file")
        text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        text.setTabChangesFocus(True)
        self.lead = QComboBox()
        self.lead.addItem("Automatic", None)
        for name in question.channels:
            self.lead.addItem(name, name)
        self.lead.currentIndexChanged.connect(self._reopen)
        self.rate = QLineEdit(placeholderText="such as 250" if question.option == "fs" else "")
        self.rate.textChanged.connect(self._note_typing)
        self.plot = pg.PlotWidget(background=theme.GROUND, enableMenu=False)
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.hideAxis("left")
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.curve = self.plot.plot(pen=theme.TRACE, connect="finite")
        self.message = QLabel()
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.message.setWordWrap(True)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Open | standard.Cancel)
        self.open_button = buttons.button(standard.Open)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        form = QFormLayout()
        form.addRow("&Lead (--lead)", self.lead)
        form.addRow("Sampling &rate in Hz (--fs)", self.rate)
        layout = QVBoxLayout(self)
        layout.addWidget(self.message)
        layout.addLayout(form)
        layout.addWidget(self.plot, 3)
        layout.addWidget(text, 2)
        layout.addWidget(buttons)
        text.setVisible(bool(text.toPlainText()))
        (self.rate if question.option == "fs" else self.lead).setFocus()
        self._reopen()

    def done(self, result: int) -> None:
        if result and self._typing.isActive():
            self._reopen()
        if result and self.source is None:
            return
        self._typing.stop()
        if not result:
            self._close_source()
        super().done(result)

    def _note_typing(self) -> None:
        # Enter may follow the last digit at once, and `done` checks again.
        self.open_button.setEnabled(True)
        self._typing.start()

    def _rate_hz(self) -> float | None:
        text = self.rate.text().lower().removesuffix("hz").replace(",", ".").strip()
        if not text:
            return None
        with contextlib.suppress(ValueError):
            if MIN_RATE_HZ <= float(text) <= MAX_RATE_HZ:
                return float(text)
        raise ChoiceNeeded(f"Give a rate from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz", "fs")

    def _reopen(self) -> None:
        self._typing.stop()
        self._close_source()
        self.curve.setData([], [])
        lead = self.lead.currentData()
        try:
            source = open_record(self._path, lead=lead, fs_hz=self._rate_hz())
            self._draw(source, in_seconds=True)
            self.source = source
            self.message.setText(describe_source(source.info))
        except SourceError as error:
            self.message.setText(str(error).replace(str(self._path), self._path.name))
            if isinstance(error, ChoiceNeeded) and error.option == "fs":
                with (
                    contextlib.suppress(SourceError),
                    open_record(self._path, lead=lead, fs_hz=_STAND_IN_RATE_HZ) as shape,
                ):
                    self._draw(shape, in_seconds=False)
        self.message.setStyleSheet(f"color: {theme.TEXT if self.source else theme.WARNING}")
        self.open_button.setEnabled(self.source is not None)

    def _draw(self, source: Source, *, in_seconds: bool) -> None:
        """Draw a stretch from the middle, as the electrodes are often not on yet at the start."""
        count = round(_PREVIEW_S * source.info.fs_hz)
        source.seek(max((source.info.length_samples or 0) - count, 0) // 2)
        block = source.read(count)
        source.seek(0)
        if block is not None and np.isfinite(block.samples[:, 0]).any():
            position = np.arange(block.start, block.end) / (source.info.fs_hz if in_seconds else 1)
            self.curve.setData(position, block.samples[:, 0])
        self.plot.setLabel("bottom", "seconds" if in_seconds else "samples")
        self.plot.getAxis("bottom").enableAutoSIPrefix(False)

    def _close_source(self) -> None:
        if self.source:
            self.source.close()
        self.source = None


def open_with_dialog(parent: QWidget | None, path: str | Path) -> tuple[Source, Path] | None:
    """Open a file, asking only for what it leaves unclear. None means that the user cancelled.

    Raises SourceError for a file that no choice can mend.
    """
    path = Path(path)
    try:
        return open_record(path), path
    except ChoiceNeeded as question:
        dialog = ImportDialog(parent, path, question)
    try:
        return (dialog.source, path) if dialog.exec() and dialog.source else None
    finally:
        dialog.deleteLater()
