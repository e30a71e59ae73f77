"""Asks for a ward's broker."""

from __future__ import annotations

import os
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLineEdit, QWidget

from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.ui.common import theme
from monitor.ui.common.background import wait_for
from monitor.ui.common.dialogs import Button, act_or_cancel
from monitor.ui.common.widgets import label
from monitor.ward.broker import find_broker
from monitor.ward.station import Station


class JoinDialog(QDialog):
    """Stays open, with what was typed, until the broker is accepted."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent)
        self.setWindowTitle("Join a ward")
        self.setMinimumWidth(560)
        self._station = station
        self.url = QLineEdit(placeholderText="mqtts://HOST:8883")
        self.password_file = QLineEdit(placeholderText="if the broker wants a password")
        self.ca_file = QLineEdit(placeholderText="if the broker's is self-signed")
        self.allow_plain = QCheckBox("Allow unencrypted mqtt:// to another computer")
        self.problem = label("", 14, theme.WARNING, wrap=True)
        form = QFormLayout(self)
        form.addRow("Broker", self.url)
        form.addRow("Password file", self.password_file)
        form.addRow("Certificate file", self.ca_file)
        for row in (self.allow_plain, self.problem, act_or_cancel(self, Button.Ok, self._join)):
            form.addRow(row)

    def _join(self) -> None:
        url, allow_plain = self.url.text(), self.allow_plain.isChecked()
        # Path.expanduser raises for a user who does not exist.
        password, ca = (
            Path(os.path.expanduser(text)) if (text := field.text().strip()) else None  # noqa: PTH111
            for field in (self.password_file, self.ca_file)
        )

        def join() -> None:
            self._station.join(find_broker(url, "central", password, ca, allow_plain=allow_plain))

        try:
            wait_for(self, "Joining", join)
        except EXPECTED_ERRORS as error:
            self.problem.setText(describe_error(error))
        else:
            self.accept()
