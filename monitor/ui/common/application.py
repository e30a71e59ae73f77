"""Start Qt, or say why it cannot start. Importing this module does not import Qt."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.drawing.libraries import explain_missing_library
from monitor.errors import UserError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

# Qt aborts the process when no platform plug-in loads. This one always loads, so it is named
# last, and ending up on it means that the real ones failed.
_LAST_RESORT = "minimal"
# Python hands its lock to a waiting thread this often. The default of 5 ms for each of a frame's
# many calls into Qt would make the window crawl beside an unpaced replay.
_SWITCH_INTERVAL_S = 0.0002


@contextmanager
def python_tuned_for_frames() -> Iterator[None]:
    usual_interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection that walks all of the loaded libraries takes several frames
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_interval_s)


def create_application() -> QApplication:
    """Return the themed application, or raise UserError with what to install or do."""
    try:
        from PySide6.QtCore import qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise UserError(explain_missing_library(str(error))) from error
    from monitor.ui.common.theme import apply_theme

    application = QApplication.instance()
    if not isinstance(application, QApplication):
        platforms = _wanted_platforms()
        # Keeps Qt's words off the terminal.
        earlier_handler = qInstallMessageHandler(lambda *_: None)
        application = QApplication(["bedside", "-platform", f"{platforms};{_LAST_RESORT}"])
        qInstallMessageHandler(earlier_handler)
        if application.platformName() == _LAST_RESORT and _LAST_RESORT not in platforms:
            application.shutdown()
            raise UserError(_explain_failure(platforms))
    if application.applicationName() != "bedside" or not application.styleSheet():
        application.setApplicationName("bedside")
        apply_theme(application)
    return application


def _wanted_platforms() -> str:
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return chosen
    usual = "wayland;xcb" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    return {"win32": "windows", "darwin": "cocoa"}.get(sys.platform, usual)


def _explain_failure(platforms: str) -> str:
    from PySide6.QtCore import QLibraryInfo

    if "xcb" not in platforms:
        return f"Qt cannot start on {platforms!r}; check QT_QPA_PLATFORM, or use --headless"
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not display:
        return "there is no display for the window; run it on a desktop, or use --headless"
    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
    try:
        ctypes.CDLL(str(plugins / "platforms" / "libqxcb.so"))
    except OSError as error:
        return explain_missing_library(str(error))
    return f"the display {display} does not answer; check DISPLAY, or use --headless"
