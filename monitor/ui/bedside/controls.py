"""What the monitor's keys, buttons and menus do to the display, the alarms and the analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu

from monitor.analysis.models import CLASSIFIER_NAMES
from monitor.bed.bed import Bed
from monitor.bed.desk import State
from monitor.bed.preferences import AUTO_GAIN, DISPLAY_CHOICES
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.events import AAMI_CLASS
from monitor.settings import Settings
from monitor.ui.bedside.limits_dialog import LimitsDialog
from monitor.ui.bedside.monitor_page import MonitorPage
from monitor.ui.bedside.sweep_drawing import ReferenceLabels
from monitor.ui.bedside.transport import SPEEDS, speed_words
from monitor.ui.common.background import wait_for
from monitor.ui.common.dialogs import choose_file, open_once
from monitor.ui.common.keys import Actions, connect_actions
from monitor.ui.common.menus import add_choices, pop_up
from replay.wfdb_adapter import read_annotations

_DISPLAY_TITLES = {
    "gain_mm_per_mv": "Gain",
    "sweep_mm_per_s": "Sweep speed",
    "filter": "Filter",
    "notch_hz": "Mains notch",
    "beat_tone": "Beat tone",
    "volume_percent": "Volume",
}


class Controls(QObject):
    preferences_changed = Signal(dict)  # the fields of Preferences that the user changed
    lead_wanted = Signal(str)  # a lead of the file that the open source does not carry

    def __init__(self, page: MonitorPage, actions: Actions) -> None:
        super().__init__(page)
        self._page, self._actions = page, actions
        self._record_path: Path | None = None
        skip = partial(self._seek, from_now=True)
        handlers: Mapping[str, Callable[[], object]] = {
            "acknowledge": lambda: self._bed.acknowledge(),
            "pause_audio": lambda: self._bed.toggle_audio_pause(),
            "limits": self._edit_limits,
            "alarm_list": page.alarm_list.enter,
            "freeze": self._toggle_freeze,
            "display_menu": self._show_display_menu,
            "gain_up": partial(self._step_display, "gain_mm_per_mv", 1),
            "gain_down": partial(self._step_display, "gain_mm_per_mv", -1),
            "gain_auto": partial(self._set_display, "gain_mm_per_mv", AUTO_GAIN),
            "sweep_slower": partial(self._step_display, "sweep_mm_per_s", -1),
            "sweep_faster": partial(self._step_display, "sweep_mm_per_s", 1),
            "next_filter": partial(self._cycle_display, "filter"),
            "beat_tone": partial(self._cycle_display, "beat_tone"),
            "test_sound": self._test_sound,
            "louder": partial(self._step_display, "volume_percent", 1),
            "quieter": partial(self._step_display, "volume_percent", -1),
            "analysis_menu": self._show_analysis_menu,
            "compare": self._toggle_compare,
            "next_lead": lambda: self._choose_lead(1 - self._bed.lead),
            "gallery": page.gallery.enter,
            "shape_normal": partial(self._mark_shape, "shape_normal"),
            "shape_ventricular": partial(self._mark_shape, "shape_ventricular"),
            "relearn": lambda: self._bed.perform("relearn"),
            "play": self._play_or_pause,
            "back": partial(skip, -10),
            "forward": partial(skip, 10),
            "far_back": partial(skip, -60),
            "far_forward": partial(skip, 60),
            "slower": partial(self._step_speed, -1),
            "faster": partial(self._step_speed, 1),
            "reference": self._toggle_reference,
        }
        connect_actions(page, actions, handlers)
        actions["beat_tone"].setChecked(page.view.display.beat_tone)
        page.transport.sought.connect(self._seek)
        page.transport.speed.clicked.connect(self._show_speed_menu)

    @property
    def _bed(self) -> Bed:
        assert self._page.bed is not None
        return self._page.bed

    def reset(self, record_path: Path | None) -> None:
        """Fit the commands to the bed that the page has just attached."""
        self._record_path, info = record_path, self._bed.info
        for names, enabled in (
            (("play", "slower", "faster"), info.kind != "live"),
            (("back", "forward", "far_back", "far_forward"), info.length_samples is not None),
            (("reference",), record_path is not None),
            (("next_lead",), len(info.leads) > 1),
        ):
            for name in names:
                self._actions[name].setEnabled(enabled)
        for name in ("freeze", "compare", "reference"):
            self._actions[name].setChecked(False)

    def _edit_limits(self) -> None:
        dialog = LimitsDialog(self._bed.settings, self._page)
        dialog.chosen.connect(self._apply_limits)
        open_once(dialog)

    def _apply_limits(self, settings: Settings) -> None:
        if settings != self._bed.settings:
            self._bed.perform("settings", settings.to_json())
        self.preferences_changed.emit({"settings": settings})

    def _toggle_freeze(self) -> None:
        self._page.frozen = not self._page.frozen
        self._actions["freeze"].setChecked(self._page.frozen)
        self._bed.perform("freeze" if self._page.frozen else "unfreeze")

    def _show_display_menu(self) -> None:
        menu, display = QMenu(self._page), self._page.view.display
        for key, title in _DISPLAY_TITLES.items():
            if key != "beat_tone":
                choose = partial(self._set_display, key)
                add_choices(
                    menu.addMenu(title), DISPLAY_CHOICES[key], getattr(display, key), choose
                )
        menu.addSeparator()
        names = ("test_sound", "beat_tone", "reference", "full_screen")
        menu.addActions([self._actions[name] for name in names])
        pop_up(menu, self._page.buttons["display_menu"])

    def _set_display(self, key: str, value: Any) -> None:
        page = self._page
        if key == "gain_mm_per_mv" and not self._bed.info.calibrated:
            page.notify("This source is uncalibrated, so its scale is always automatic.")
        elif value != getattr(page.view.display, key):
            page.view = replace(page.view, display=replace(page.view.display, **{key: value}))
            words = DISPLAY_CHOICES[key][value]
            words = f"{_DISPLAY_TITLES[key].lower()} {words[0].lower()}{words[1:]}"
            self._bed.perform("display", words)
            self.preferences_changed.emit({"display": page.view.display})
        if key == "volume_percent":
            self._test_sound()

    def _test_sound(self) -> None:
        page = self._page
        page.sounder.volume_percent = volume = page.view.display.volume_percent
        page.sounder.test()
        advice = "If you heard no tone, unmute the computer and check which output it uses."
        page.notify(f"Volume {volume}%. {page.sounder.problem or advice}")

    def _cycle_display(self, key: str) -> None:
        values = list(DISPLAY_CHOICES[key])
        after = values.index(getattr(self._page.view.display, key)) + 1
        self._set_display(key, values[after % len(values)])

    def _step_display(self, key: str, direction: int) -> None:
        sweep, value = self._page.sweep, getattr(self._page.view.display, key)
        if value == AUTO_GAIN:  # step on from the gain that it has chosen
            value = sweep.gain(sweep.rows[0])
        steps = [step for step in DISPLAY_CHOICES[key] if step != AUTO_GAIN]
        self._set_display(key, _neighbour(steps, value, direction))

    def _toggle_reference(self) -> None:
        bed, page, labels = self._bed, self._page, None
        if self._record_path and page.view.reference is None:
            try:
                labels = wait_for(
                    page, "Reading the labels", partial(_read_reference, self._record_path)
                )
            except EXPECTED_ERRORS as error:
                page.notify(f"No reference labels: {describe_error(error)}")
        page.view = replace(page.view, reference=labels)
        self._actions["reference"].setChecked(labels is not None)
        bed.perform("display", f"reference labels {'on' if labels else 'off'}")

    def _show_analysis_menu(self) -> None:
        bed, menu = self._bed, QMenu(self._page)
        names = {name: name for name in CLASSIFIER_NAMES}
        names.setdefault(bed.classifier, Path(bed.classifier).name)
        menu.addAction("Classifier").setEnabled(False)
        add_choices(menu, names, bed.classifier, bed.use_classifier)
        menu.addAction("Model file…", self._open_model)
        menu.addSeparator()
        leads = menu.addMenu("Lead")
        add_choices(leads, dict(enumerate(bed.info.leads)), bed.lead, self._choose_lead)
        if self._record_path and not bed.recording_folder:
            others = [n for n in getattr(bed.source, "all_leads", ()) if n not in bed.info.leads]
            add_choices(leads, {name: name for name in others}, None, self.lead_wanted.emit)
        menu.addActions([self._actions["compare"], self._actions["relearn"]])
        pop_up(menu, self._page.buttons["analysis_menu"])

    def _open_model(self) -> None:
        chosen = choose_file(self._page, "Open a model", Path(), "Models (*.npz)")
        if chosen and self._page.bed:
            self._bed.use_classifier(str(chosen.path))

    def _toggle_compare(self) -> None:
        methods = () if self._page.view.methods else CLASSIFIER_NAMES
        self._page.view = replace(self._page.view, methods=methods)
        self._actions["compare"].setChecked(bool(methods))
        self._bed.compare(methods)
        self._bed.perform("display", f"comparison {'on' if methods else 'off'}")
        if methods:
            self._page.notify(
                "Once loaded, each method labels the new beats. A box marks a disagreement."
            )

    def _choose_lead(self, column: int) -> None:
        if column != self._bed.lead:
            self._bed.perform("lead", str(column))

    def _mark_shape(self, kind: str) -> None:
        if shape := self._page.gallery.chosen():
            self._bed.perform(kind, str(shape.id))
        else:
            self._page.notify("First choose a beat shape: click it, or press G and use the arrows.")

    def _play_or_pause(self) -> None:
        state = self._bed.status().state
        if state == State.ENDED:
            self._seek(0)
        else:
            self._bed.set_paused(state != State.PAUSED)

    def _seek(self, time_s: float, *, from_now: bool = False) -> None:
        if self._page.frozen:
            self._toggle_freeze()
        self._bed.seek(time_s, from_now=from_now)

    def _step_speed(self, direction: int) -> None:
        if pacer := self._bed.pacer:
            self._bed.set_speed(_neighbour(SPEEDS, pacer.speed, direction))

    def _show_speed_menu(self) -> None:
        if pacer := self._bed.pacer:
            menu = QMenu(self._page)
            add_choices(menu, {s: speed_words(s) for s in SPEEDS}, pacer.speed, self._bed.set_speed)
            pop_up(menu, self._page.transport.speed)


def _read_reference(record_path: Path) -> ReferenceLabels:
    marks = read_annotations(record_path)
    beats = [index for index, symbol in enumerate(marks.symbols) if symbol in AAMI_CLASS]
    times_s = (marks.samples[beats] / marks.fs_hz).tolist()
    return ReferenceLabels(times_s, [marks.symbols[index] for index in beats])


def _neighbour(steps: Sequence[Any], value: float, direction: int) -> Any:
    """Return the next of the rising `steps` above or below `value`, or else the last that way."""
    if direction > 0:
        return next((step for step in steps if step > value), steps[-1])
    return next((step for step in reversed(steps) if step < value), steps[0])
