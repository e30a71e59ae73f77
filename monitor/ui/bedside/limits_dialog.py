"""The dialog for alarm limits, priorities and switches."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from monitor.alarm_catalog import CATALOG
from monitor.errors import UserError
from monitor.events import Priority
from monitor.settings import LIMITS, Settings
from monitor.ui.common import theme
from monitor.ui.common.widgets import label

_Button = QDialogButtonBox.StandardButton
_ALARM_ROWS = (len(CATALOG) + 1) // 2


class LimitsDialog(QDialog):
    chosen = Signal(object)  # the new Settings

    def __init__(self, settings: Settings, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarm limits")
        self.limits: dict[str, QDoubleSpinBox] = {}
        self.switches: dict[str, QCheckBox] = {}
        self.priorities: dict[str, QComboBox] = {}
        self.complaint = label("", 14, theme.WARNING)
        self.buttons = QDialogButtonBox(_Button.Save | _Button.Cancel | _Button.RestoreDefaults)
        columns = QHBoxLayout()
        columns.setSpacing(32)
        columns.addLayout(self._limit_form())
        columns.addLayout(self._alarm_grid())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 14, 18, 14)
        layout.addLayout(columns)
        layout.addWidget(self.complaint)
        layout.addWidget(self.buttons)
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(_Button.RestoreDefaults).clicked.connect(self._restore_defaults)
        self._fill(settings)
        self.limits["hr_low"].setFocus()
        self.limits["hr_low"].selectAll()

    def _limit_form(self) -> QFormLayout:
        form = QFormLayout()
        form.setSpacing(8)
        form.addRow(label("Limits", 16, bold=True))
        for key, limit in LIMITS.items():
            box = self.limits[key] = QDoubleSpinBox()
            box.setDecimals(0 if limit.whole else 2)
            box.setSingleStep(1 if limit.whole else 0.5)
            # Wider than allowed: a spin box drops a digit silently, where `_check` explains.
            box.setRange(0, 999)
            box.setSuffix(f" {limit.unit}")
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
            box.valueChanged.connect(self._check)
            form.addRow(limit.title, box)
        return form

    def _alarm_grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(10)
        grid.setColumnMinimumWidth(2, 16)
        grid.addWidget(label("Alarms and priorities", 16, bold=True), 0, 0, 1, 5)
        for index, (name, kind) in enumerate(CATALOG.items()):
            switch = self.switches[name] = QCheckBox(kind.title)
            switch.setEnabled(not (kind.lethal or kind.technical))
            switch.setStyleSheet(f":disabled {{ color: {theme.MUTED} }}")
            priority = self.priorities[name] = QComboBox()
            priority.addItems(list(Priority))
            priority.setEnabled(not kind.lethal)
            priority.setAccessibleName(f"Priority of {kind.title}")
            column, row = divmod(index, _ALARM_ROWS)
            grid.addWidget(switch, row + 1, 3 * column)
            grid.addWidget(priority, row + 1, 3 * column + 1)
        remark = "Lethal and technical alarms cannot be switched off."
        grid.addWidget(label(remark, 13, theme.MUTED), _ALARM_ROWS + 1, 0, 1, 5)
        return grid

    def _fill(self, settings: Settings) -> None:
        for name in CATALOG:
            self.switches[name].setChecked(name not in settings.disabled)
            self.priorities[name].setCurrentText(settings.priority(name))
        for key, box in self.limits.items():
            box.setValue(getattr(settings, key))

    def _restore_defaults(self) -> None:
        self._fill(Settings())

    def _check(self) -> Settings | None:
        values: dict[str, object] = {key: box.value() for key, box in self.limits.items()}
        for name in CATALOG:
            values[f"{name}.enabled"] = self.switches[name].isChecked()
            values[f"{name}.priority"] = self.priorities[name].currentText()
        try:
            settings, complaint = Settings().changed(values), ""
        except UserError as error:
            settings, complaint = None, str(error)
            for key, limit in LIMITS.items():
                complaint = complaint.replace(f"{key}=", f"{key} ").replace(key, limit.title)
        self.complaint.setText(complaint)
        self.buttons.button(_Button.Save).setEnabled(settings is not None)
        return settings

    def _save(self) -> None:
        if settings := self._check():
            self.chosen.emit(settings)
            self.accept()
