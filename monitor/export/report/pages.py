"""A4 pages that fill from the top. The painter's unit is a tenth of a millimetre."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QLineF, QMarginsF, QRectF
from PySide6.QtGui import QColor, QFont, QFontDatabase, QPageSize, QPainter, QPdfWriter, QRawFont
from PySide6.QtWidgets import QApplication

from monitor.drawing.ink import LEFT, RIGHT, Ink
from monitor.errors import UserError
from monitor.events import Priority

MM = 10
LEFT_EDGE, WIDTH = 12.5 * MM, 185 * MM
_TOP, _BOTTOM = 14 * MM, 266 * MM  # the footer also fits on US Letter, which is shorter
_STRIPE = "#f3f3f3"

PAPER = Ink(
    text_size=29,
    line_width=1.6,
    text="#000000",
    muted="#555555",
    trace="#000000",
    fine_grid="#f7d4d4",
    bold_grid="#e89c9c",
    gap="#e3e3e3",
    labels={"V": "#b0005a", "S": "#005a9c", "F": "#a35400", "N": "#444444"},
    priorities={Priority.HIGH: "#d00000", Priority.MEDIUM: "#c78a00", Priority.LOW: "#1b8fa6"},
)


def _start_qt() -> None:
    if QApplication.instance() is None:
        # Only Linux may lack a display, and elsewhere the offscreen platform finds no fonts.
        is_native = sys.platform in ("win32", "darwin")
        QApplication(["bedside"] if is_native else ["bedside", "-platform", "offscreen"])


def _usable_font() -> QFont:
    font = QFont(QApplication.font())
    # On a bare server, borrow the font of matplotlib, which wfdb installs.
    if not _has_letters(font) and (spec := importlib.util.find_spec("matplotlib")):
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            file = Path(spec.origin or "").parent / "mpl-data" / "fonts" / "ttf" / name
            QFontDatabase.addApplicationFont(str(file))
        font = QFont("DejaVu Sans")
    if not _has_letters(font):
        raise UserError("the report needs a font; install one, such as fonts-dejavu-core")
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setFeature(QFont.Tag("liga"), 0)  # or a search for "off" finds nothing
    return font


def _has_letters(font: QFont) -> bool:
    return bool(QRawFont.fromFont(font).fontTable("cmap").size())


class Pages:
    def __init__(self, title: str, footer: str) -> None:
        _start_qt()
        font = _usable_font()
        # QPdfWriter keeps quiet about a failed write, so it writes to memory.
        self._buffer = QBuffer()
        self._buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        self._writer = QPdfWriter(self._buffer)
        self._writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        self._writer.setPageMargins(QMarginsF(0, 0, 0, 0))
        self._writer.setResolution(round(25.4 * MM))
        self._writer.setTitle(title)
        self._writer.setCreator("bedside")
        self.painter = QPainter(self._writer)
        self.painter.setFont(font)
        self._footer, self._number = footer, 0
        self._begin_page()

    def finish(self) -> bytes:
        self.painter.end()
        return bytes(self._buffer.data().data())

    def keep(self, height: float) -> bool:
        """Turn the page unless `height` still fits. Tell whether it was turned."""
        if self._y + height <= _BOTTOM:
            return False
        self._writer.newPage()
        self._begin_page()
        return True

    def take(self, height: float) -> QRectF:
        """Return the next free box of full width."""
        self.keep(height)
        self._y += height
        return QRectF(LEFT_EDGE, self._y - height, WIDTH, height)

    def space(self, height: float) -> None:
        self._y += height if self._y > _TOP else 0

    def heading(self, text: str, followed_by: float = 4 * PAPER.row) -> None:
        self.space(5 * MM)
        self.keep(7 * MM + followed_by)
        PAPER.write(self.painter, self.take(7 * MM), text, scale=1.35, bold=True)

    def paragraph(self, text: str, colour: str = PAPER.text, indent: float = 0) -> None:
        """Write plain text, on as many lines and pages as it needs."""
        for line in self._wrapped(text, WIDTH - indent):
            box = self.take(PAPER.row).adjusted(indent, 0, MM, 0)
            PAPER.write(self.painter, box, line, LEFT, colour)

    def _wrapped(self, text: str, width: float) -> list[str]:
        PAPER.use_font(self.painter)
        advance = self.painter.fontMetrics().horizontalAdvance
        lines, rest = [], " ".join(text.split())
        while rest:
            count = min(len(rest), 200)
            while count > 1 and advance(rest[:count]) > width:
                count -= 1
            if count < len(rest) and " " in rest[: count + 1]:
                count = rest.rindex(" ", 0, count + 1)
            lines.append(rest[:count])
            rest = rest[count:].lstrip()
        return lines

    def table(
        self, columns: Sequence[tuple[str, float]], rows: Sequence[tuple[Sequence[str], str]]
    ) -> None:
        """`columns` are titles with widths in mm; each row has its cells and its colour."""
        for index, (cells, colour) in enumerate(rows):
            if self.keep(PAPER.row * (1 if index else 3)) or not index:
                box = self._row(columns, [title for title, _ in columns], PAPER.muted)
                self._rule(box.bottom())
                self.space(MM / 2)
            self._row(columns, cells, colour)

    def figures(self, columns: Sequence[tuple[str, float]], rows: Sequence[Sequence[str]]) -> None:
        """A table of numbers, with the name of each row first."""
        for index, cells in enumerate(rows):
            if self.keep(PAPER.row * (1 if index else 3)) or not index:
                titles = [title for title, _ in columns]
                self._rule(self._figure_row(columns, titles, PAPER.muted, 0.8).bottom())
            if index % 2:
                shade = QRectF(LEFT_EDGE, self._y, WIDTH, PAPER.row)
                self.painter.fillRect(shade, QColor(_STRIPE))
            self._figure_row(columns, cells, PAPER.text, 0.9, bold=cells[0] == "Total")

    def _figure_row(
        self,
        columns: Sequence[tuple[str, float]],
        cells: Sequence[str],
        colour: str,
        scale: float,
        *,
        bold: bool = False,
    ) -> QRectF:
        row = self.take(PAPER.row)
        right = row.left()
        for index, ((_, width_mm), text) in enumerate(zip(columns, cells, strict=True)):
            right += width_mm * MM
            # A long number may reach into the column before, rather than lose digits.
            box = QRectF(row.left(), row.top(), right - row.left(), row.height())
            align = RIGHT if index else LEFT
            PAPER.write(self.painter, box, text, align, colour, scale=scale, bold=bold)
        return row

    def _row(
        self, columns: Sequence[tuple[str, float]], cells: Sequence[str], colour: str
    ) -> QRectF:
        row = self.take(PAPER.row)
        left = row.left()
        for (_, width_mm), text in zip(columns, cells, strict=True):
            box = QRectF(left, row.top(), (width_mm - 1) * MM, row.height())
            PAPER.write(self.painter, box, text, LEFT, colour)
            left += width_mm * MM
        return row

    def _rule(self, y: float) -> None:
        self.painter.setPen(PAPER.pen(PAPER.muted, 0.6))
        self.painter.drawLine(QLineF(LEFT_EDGE, y, LEFT_EDGE + WIDTH, y))

    def _begin_page(self) -> None:
        self._y: float = _TOP
        self._number += 1
        box = QRectF(LEFT_EDGE, _BOTTOM + 3 * MM, WIDTH, PAPER.row)
        self._rule(box.top())
        PAPER.write(
            self.painter,
            box.adjusted(0, 0, -16 * MM, 0),
            self._footer,
            LEFT,
            PAPER.muted,
            scale=0.85,
        )
        PAPER.write(self.painter, box, f"Page {self._number}", RIGHT, PAPER.muted, scale=0.85)
