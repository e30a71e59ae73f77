"""Asks where to export, and exports without holding up any window."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from monitor.errors import UserError
from monitor.export.recording import EXPORT_FILTERS, export_recording, with_ending
from monitor.recording.layout import OF_FILE
from monitor.ui.common.background import run_job
from monitor.ui.common.dialogs import choose_file, confirm

_LOG_FILTERS = "Alarm log (*.csv);;Alarm log as JSON (*.json)"

Listener = Callable[[str], object]


class Exporter:
    """`say` is told of each export's start and end; its `listener` hears the end alone."""

    def __init__(self, window: QWidget, say: Listener) -> None:
        self._window, self._say, self._directory = window, say, Path.home()

    def offer_recording(
        self, folder: Path, listener: Listener | None = None, *, original: bool = False
    ) -> None:
        if path := self._ask(
            "Export", folder.name.partition(OF_FILE)[0], EXPORT_FILTERS, with_ending
        ):
            self._start(path, lambda: export_recording(folder, path, original=original), listener)

    def offer_log_of(
        self, write_log: Callable[[Path], None], listener: Listener | None = None
    ) -> None:
        if path := self._ask("Export the alarm log", "alarms", _LOG_FILTERS, _with_log_ending):

            def write() -> str:
                write_log(path)
                return "Alarm log"

            self._start(path, write, listener)

    def _ask(
        self, title: str, name: str, filters: str, complete: Callable[[Path, str], Path]
    ) -> Path | None:
        chosen = choose_file(self._window, title, self._directory / name, filters, to_save=True)
        if chosen is None:
            return None
        path = complete(*chosen)
        # The dialog asked only about the name as it was typed.
        is_unasked = path != chosen.path and path.exists()
        if is_unasked and not confirm(self._window, f"{path} exists.", "Replace", "Cancel"):
            return None
        self._directory = path.parent
        return path

    def _start(self, path: Path, write: Callable[[], str], listener: Listener | None) -> None:
        """`write` returns the title of what it wrote."""

        def tell(words: str) -> None:
            self._say(words)
            if listener:
                listener(words)

        self._say(f"Exporting to {path} …")
        run_job(self._window, lambda: f"{write()} written to {path}", tell, "The export failed.")


def _with_log_ending(path: Path, chosen_filter: str) -> Path:
    if not path.suffix:
        return path.with_suffix(".json" if "json" in chosen_filter else ".csv")
    if path.suffix.lower() not in (".csv", ".json"):
        raise UserError(
            f"{path}: only the alarm log can be exported from a run that is not recorded; "
            "end the name in .csv or .json, or start with --record DIR"
        )
    return path
