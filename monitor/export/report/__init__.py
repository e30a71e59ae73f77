"""The PDF report. Importing this package itself does not import Qt."""

from __future__ import annotations

from pathlib import Path

from monitor.drawing.libraries import explain_missing_library
from monitor.errors import UserError
from monitor.files import staged
from monitor.recording.edition import Edition


def require_qt() -> None:
    """Raise UserError, with the package to install, if the report cannot be drawn here."""
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        reason = explain_missing_library(str(error)).removesuffix(", or use --headless")
        raise UserError(reason.replace("the window", "the report")) from error


def write_report(recording: Edition, path: Path) -> None:
    """Write the report, whole or not at all. It needs no display."""
    require_qt()
    from monitor.export.report.sections import render_report

    with staged(path) as stand_in:
        stand_in.write_bytes(render_report(recording))
