"""`bedside` with no command: the window, on its start page."""

from __future__ import annotations

import argparse

from monitor.bed.preferences import load_preferences
from monitor.cli.session import stop_on_signals
from monitor.ui.common.application import create_application


def run(args: argparse.Namespace) -> int:
    with stop_on_signals() as stop:
        create_application()
        from monitor.ui.main_window import MainWindow

        MainWindow(*load_preferences()).run(stop)
    return 0
