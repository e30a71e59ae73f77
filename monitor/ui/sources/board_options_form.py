"""The fields that override what is found out about a board."""

from __future__ import annotations

import math

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QSizePolicy

from devices.detection import COMMON_BAUDS
from devices.formats import FORMATS
from devices.receiver import BoardOptions
from monitor.errors import UserError


def _read_number(text: str, what: str) -> float | None:
    if not text.strip():
        return None
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise UserError(f"The {what} must be a number above 0, or left empty")
    return number


def _editable_box(choices: list[str], if_empty: str = "Automatic") -> QComboBox:
    box = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
    box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    box.addItems(["", *choices])
    if edit := box.lineEdit():
        edit.setPlaceholderText(if_empty)
    return box


class OptionsForm(QFormLayout):
    """The overrides. An empty field is found out."""

    def __init__(self) -> None:
        super().__init__()
        self.protocol = QComboBox()
        self.protocol.addItem("Automatic", None)
        for name, wire_format in FORMATS.items():
            suffix = f" ({name})" if wire_format.only_by_name else ""
            self.protocol.addItem(wire_format.title + suffix, name)
        self.baud = _editable_box([str(baud) for baud in sorted(COMMON_BAUDS)])
        self.lead = _editable_box([])
        self.second_lead = _editable_box([], "None")
        self.rate = QLineEdit(placeholderText="Automatic")
        self.scale = QLineEdit(placeholderText="Automatic")
        self.invert = QCheckBox("&Invert the signal")
        self.addRow("&Format", self.protocol)
        self.addRow("&Baud rate", self.baud)
        self.addRow("C&hannel", self.lead)
        self.addRow("Second &lead", self.second_lead)
        self.addRow("&Rate in Hz", self.rate)
        self.addRow("Counts per &mV", self.scale)
        self.addRow("", self.invert)

    def options(self) -> BoardOptions:
        baud = _read_number(self.baud.currentText(), "baud rate")
        return BoardOptions(
            self.protocol.currentData(),
            math.ceil(baud) if baud else None,
            self.lead.currentText().strip() or None,
            _read_number(self.rate.text(), "rate"),
            _read_number(self.scale.text(), "scale"),
            self.invert.isChecked(),
            self.second_lead.currentText().strip() or None,
        )

    def set_options(self, options: BoardOptions) -> None:
        self.protocol.setCurrentIndex(max(0, self.protocol.findData(options.protocol)))
        self.baud.setCurrentText(str(options.baud or ""))
        self.lead.setCurrentText(options.lead or "")
        self.second_lead.setCurrentText(options.second_lead or "")
        self.rate.setText(f"{options.fs_hz:g}" if options.fs_hz else "")
        self.scale.setText(f"{options.counts_per_mv:g}" if options.counts_per_mv else "")
        self.invert.setChecked(options.invert)

    def offer_channels(self, channels: tuple[str, ...]) -> None:
        for box in (self.lead, self.second_lead):
            if channels != tuple(map(box.itemText, range(1, box.count()))):
                typed = box.currentText()
                box.clear()
                box.addItems(["", *channels])
                box.setCurrentText(typed)
