"""The dialog that finds a board or a sensor, previews it and hands it to the monitor."""

from __future__ import annotations

from concurrent.futures import Future

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QPushButton,
    QWidget,
)

from devices.bluetooth.scanning import PREFIX, find_sensors
from devices.live import LiveSource
from devices.port import PortEntry, find_ports
from devices.receiver import BoardOptions
from devices.source import Gap, Source
from monitor.bed.last_board import LastBoard, load_last_board, save_last_board
from monitor.bed.signal_check import SignalCheck
from monitor.errors import UserError, describe_error
from monitor.ui.common import theme
from monitor.ui.common.background import Task, every
from monitor.ui.common.dialogs import Button, close_button, is_accepted
from monitor.ui.common.layouts import column, row
from monitor.ui.common.widgets import label
from monitor.ui.sources.board_options_form import OptionsForm
from monitor.ui.sources.board_preview import PreviewTrace, Trial

_REFRESH_MS = 50
_RESCAN_MS = 1500
_RAW_ROWS, _RAW_COLUMNS = 3, 16
_SCAN = "&Scan for Bluetooth sensors"
_NO_SENSOR = "No sensor found. Put it on to wake it, and disconnect it from any other app."
_FACTS = ("Format", "Rate", "Scale", "Losses", "Battery")
_GAP_CAPTIONS = {None: "", Gap.LEAD_OFF: "Lead off", Gap.SIGNAL_LOST: "Signal lost"}
_WARNING = (
    "With electrodes on a person, run the computer on its battery with nothing else plugged in, "
    "or use a medical-grade USB isolator."
)


def connect_board(parent: QWidget | None, options: BoardOptions | None = None) -> Source | None:
    """Ask for a board, and return it open and streaming; None if the user cancels."""
    dialog = ConnectDialog(parent, options)
    return dialog.board if is_accepted(dialog) else None


def _entry_text(entry: PortEntry) -> str:
    words = (entry.device, entry.description)
    return "  ".join(words[::-1] if entry.device.startswith(PREFIX) else words).strip()


def _hex_dump(data: bytes) -> str:
    data = data[-_RAW_ROWS * _RAW_COLUMNS :]
    rows = (data[row * _RAW_COLUMNS :][:_RAW_COLUMNS] for row in range(_RAW_ROWS))
    return "\n".join(
        f"{row.hex(' '):<{3 * _RAW_COLUMNS}} "
        + "".join(chr(byte) if 32 <= byte < 127 else "·" for byte in row)
        for row in rows
    )


class ConnectDialog(QDialog):
    """Opens only a port that the user picks, or the board that was used last.

    Opening a port resets whatever is on it, which may be a 3D printer at work. The radio too is
    used only when the user asks.
    """

    def __init__(self, parent: QWidget | None = None, options: BoardOptions | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect a board or a sensor")
        self.board: LiveSource | None = None
        self._trial: Trial | None = None
        self._connect_when_found = False
        self._entries: list[PortEntry] | None = None
        self._serial_ports: list[PortEntry] | None = None
        self._sensors: list[PortEntry] = []
        self._scan: Task[list[PortEntry]] | None = None
        self._sensor_scan: Task[list[PortEntry]] | None = None
        self._notice = ""
        self._build()
        try:
            self._last = load_last_board()
        except UserError as error:
            self._last, self._notice = None, str(error)
        if self._last and self._last.port.device.startswith(PREFIX):
            self._sensors = [self._last.port]
        self._given = None if options == BoardOptions() else options
        self.form.set_options(self._given or BoardOptions())
        self._wire()
        self._rescan()
        every(_RESCAN_MS, self._rescan, self)
        every(_REFRESH_MS, self._refresh, self)
        self._refresh()

    def _build(self) -> None:
        self.ports = QListWidget()
        self.ports.setAccessibleName("Serial ports and Bluetooth sensors")
        self.ports.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.port = QLineEdit(placeholderText="Pick one, or type a path, URL or lsl:NAME")
        self.preview_button = QPushButton("Pre&view", autoDefault=False)
        self.scan_button = QPushButton(_SCAN, autoDefault=False)
        self.form = OptionsForm()
        self.trace = PreviewTrace()
        self.advice = label(wrap=True)
        self.message = label(colour=theme.WARNING, wrap=True)
        self.facts = {name: label(wrap=True) for name in (*_FACTS, "Bytes")}
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        fixed.setPixelSize(12)
        raw = self.facts["Bytes"]
        raw.setFont(fixed)
        raw.setWordWrap(False)
        raw.setMinimumWidth(raw.fontMetrics().horizontalAdvance("0" * (4 * _RAW_COLUMNS + 2)))
        self.buttons = close_button(self, Button.Cancel)
        self.connect_button = self.buttons.addButton(
            "&Connect", QDialogButtonBox.ButtonRole.AcceptRole
        )

        heading, facts = QLabel("&Port or sensor"), QFormLayout()
        heading.setBuddy(self.port)
        for name, fact in self.facts.items():
            facts.addRow(label(name, colour=theme.MUTED), fact)
        head, port_row = row((heading, 1), self.scan_button), row(self.port, self.preview_button)
        left = column(head, (self.ports, 1), port_row, 8, self.form)
        right = column((self.trace, 1), self.advice, self.message, facts)
        foot = row((label(_WARNING, colour=theme.WARNING, wrap=True), 1), self.buttons)
        self.setLayout(column((row((left, 2), 12, (right, 3)), 1), 8, foot))
        self.connect_button.setDefault(True)
        self.resize(980, 520)

    def _wire(self) -> None:
        form = self.form
        # Not the current row, which Qt sets by itself when the list gets the focus.
        self.ports.itemSelectionChanged.connect(self._pick)
        self.port.textEdited.connect(self.ports.clearSelection)
        self.ports.itemClicked.connect(self._preview)
        self.preview_button.clicked.connect(self._preview)
        self.scan_button.clicked.connect(self._scan_for_sensors)
        self.buttons.accepted.connect(self._connect)
        for changed in (
            *(box.activated for box in (form.protocol, form.baud, form.lead, form.second_lead)),
            *(form.rate.editingFinished, form.scale.editingFinished, form.invert.clicked),
        ):
            changed.connect(self._options_changed)

    def _rescan(self) -> None:
        self._scan = self._scan or Task(self, find_ports, self._take_ports)

    def _scan_for_sensors(self) -> None:
        if not self._sensor_scan:  # it is waited for at exit, so that the radio stops scanning
            self._sensor_scan = Task(self, find_sensors, self._take_sensors, daemon=False)
        self._notice = ""
        self.scan_button.setText("Scanning…")

    def _take_sensors(self, scan: Future[list[PortEntry]]) -> None:
        self._sensor_scan = None
        self.scan_button.setText(_SCAN)
        if error := scan.exception():
            self._notice = describe_error(error)
        else:
            # One that is connected does not advertise.
            kept = [e for e in self._sensors if e.device == self.port.text().strip()]
            self._sensors = list({e.device: e for e in (*kept, *scan.result())}.values())
            self._notice = "" if self._sensors else _NO_SENSOR

    def _take_ports(self, scan: Future[list[PortEntry]]) -> None:
        self._scan, self._serial_ports = None, [] if scan.exception() else scan.result()

    def _list_ports(self, entries: list[PortEntry]) -> None:
        if entries == self._entries:
            return
        self.ports.clear()
        first_scan, self._entries = self._entries is None, entries
        self.ports.addItems([_entry_text(entry) for entry in entries])
        if self.port.text():
            return
        last = self._last
        known = [e for e in entries if last and e.usb_id and e.is_same_board(last.port)]
        known = [e for e in known if last and e.device == last.port.device] or known
        likely = [entry for entry in entries if entry.likely]
        if last and (known or (first_scan and not last.port.usb_id)):
            self.port.setText(known[0].device if known else last.port.device)
            self.form.set_options(self._given or last.options)
            if known:
                self.ports.setCurrentRow(entries.index(known[0]))
                self._preview()
        elif likely:
            self.ports.setCurrentRow(entries.index(likely[0]))

    def _pick(self) -> None:
        if self._entries and (selected := self.ports.selectedIndexes()):
            self.port.setText(self._entries[selected[0].row()].device)

    def _options_changed(self) -> None:
        if self._trial and self._trial.port == self.port.text().strip():
            self._preview()

    def _preview(self) -> bool:
        """Try the port with the options as they stand, unless that is under way."""
        port, trial = self.port.text().strip(), self._trial
        try:
            options = self.form.options()
        except UserError as error:
            self._notice, self._connect_when_found = str(error), False
            return False
        self._notice = ""
        if port and not (trial and (trial.port, trial.options, trial.error) == (port, options, "")):
            if trial:
                trial.cancel()
            self._trial, self._connect_when_found = Trial(port, options, after=trial), False
        return bool(port)

    def _connect(self) -> None:
        self._connect_when_found = self._preview()

    def _refresh(self) -> None:
        if self._serial_ports is not None:
            self._list_ports(self._sensors + self._serial_ports)
        trial = self._trial
        for button in (self.connect_button, self.preview_button):
            button.setEnabled(bool(self.port.text().strip()))
        problem = trial and (trial.error or (trial.board and trial.board.warning))
        self.message.setText(self._notice or problem or "")
        self.message.setVisible(bool(self.message.text()))
        self._show_advice(trial.check if trial else None)
        self.facts["Bytes"].setText(_hex_dump(trial.raw_bytes if trial else b""))
        if trial and trial.board:
            self._show_board(trial, trial.board)
            if self._connect_when_found:
                self._accept_board(trial)
            return
        for name in _FACTS:
            self.facts[name].setText("---")
        if trial:
            caption = "No signal" if trial.error else f"{trial.activity}…"
        elif self.port.text():
            caption = "Preview shows the signal here"
        else:
            caption = "Plug a board in, or scan for a sensor"
        self.trace.show_samples(np.empty(0), caption)

    def _show_advice(self, check: SignalCheck | None) -> None:
        self.advice.setVisible(check is not None)
        if check and check.words != self.advice.text():
            self.advice.setText(check.words)
            self.advice.setStyleSheet(f"color: {theme.TRACE if check.is_good else theme.WARNING}")

    def _show_board(self, trial: Trial, board: LiveSource) -> None:
        self.form.offer_channels(board.channels)
        self.trace.show_samples(trial.samples, _GAP_CAPTIONS[trial.gap])
        scale = "millivolts" if board.info.calibrated else "uncalibrated"
        channels = f"channel{'s' * (len(board.info.leads) - 1)} {' and '.join(board.info.leads)}"
        self.facts["Format"].setText(f"{board.format_text}, {channels}")
        self.facts["Rate"].setText(board.rate_text)
        self.facts["Scale"].setText(scale)
        self.facts["Losses"].setText(board.losses_text)
        self.facts["Battery"].setText(board.battery_text or "---")

    def _accept_board(self, trial: Trial) -> None:
        self.board = trial.hand_over()
        listed = (entry for entry in self._entries or () if entry.device == trial.port)
        save_last_board(LastBoard(next(listed, PortEntry(trial.port)), trial.options))
        self.accept()

    def done(self, result: int) -> None:
        for timer in self.findChildren(QTimer, options=Qt.FindChildOption.FindDirectChildrenOnly):
            timer.stop()
        if self._trial:
            self._trial.cancel()
        super().done(result)
