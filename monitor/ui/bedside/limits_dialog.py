"""The dialog for alarm limits, priorities and switches."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QWidget,
)

from monitor.alarm_catalog import CATALOG
from monitor.errors import UserError
from monitor.events import Priority
from monitor.settings import LIMITS, Settings
from monitor.ui.common import theme
from monitor.ui.common.dialogs import Button, act_or_cancel
from monitor.ui.common.layouts import column, fill, row
from monitor.ui.common.widgets import label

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
        self.buttons = act_or_cancel(self, Button.Save | Button.RestoreDefaults, self._save)
        self.buttons.button(Button.RestoreDefaults).clicked.connect(lambda: self._fill(Settings()))
        fields = row(self._limit_form(), self._alarm_grid(), spacing_px=32)
        fill(self, column(fields, self.complaint, self.buttons), (18, 14, 18, 14))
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
            across, down = divmod(index, _ALARM_ROWS)
            grid.addWidget(switch, down + 1, 3 * across)
            grid.addWidget(priority, down + 1, 3 * across + 1)
        remark = "Lethal and technical alarms cannot be switched off."
        grid.addWidget(label(remark, 13, theme.MUTED), _ALARM_ROWS + 1, 0, 1, 5)
        return grid

    def _fill(self, settings: Settings) -> None:
        for name in CATALOG:
            self.switches[name].setChecked(name not in settings.disabled)
            self.priorities[name].setCurrentText(settings.priority(name))
        for key, box in self.limits.items():
            box.setValue(getattr(settings, key))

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
        self.buttons.button(Button.Save).setEnabled(settings is not None)
        return settings

    def _save(self) -> None:
        if settings := self._check():
            self.chosen.emit(settings)
            self.accept()
