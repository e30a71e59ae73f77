"""A sector's sweep. Dozens share a frame, so each draws ahead on a pixmap, and only uncovers it."""

from __future__ import annotations

import math

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from monitor.bed.history import Excerpt
from monitor.bed.preferences import Display
from monitor.drawing.ink import CENTRE
from monitor.ui.bedside.display_filter import MEMORY_S, DisplayFilter
from monitor.ui.bedside.scaling import Scale, fit_scale
from monitor.ui.bedside.sweep_drawing import Piece, Row, Ruler, complex_span_s
from monitor.ui.central.playout import Playout
from monitor.ui.common import theme
from monitor.ui.common.widgets import draw_plate, draw_text
from monitor.ward.view import BedView

_PX_PER_MM = 96 / 25.4
_LEAST_SWEEP_S = 3.5
_AHEAD_S = 0.2  # what is drawn ahead lies under the erase bar
_JUDGED_S, _RESCALE_EVERY_S = 10.0, 3.0
_REACH_PX = 3  # of the pen
_SMOOTH = QPainter.RenderHint.Antialiasing


class Trace(QWidget):
    def __init__(self, display: Display) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.words = ""  # in place of a trace that is no longer true
        self.standstill = ""  # over a trace that does not move
        self.playout: Playout | None = None
        self._notch_hz = display.notch_hz
        self._lead, self._calibrated = 0, True
        self._filter: DisplayFilter | None = None
        self._scale = Scale()
        self._ground = QColor(theme.GROUND)
        self._passage, self._head_s, self._drawn_s = -1, 0.0, -math.inf
        self._start_afresh()

    def show_bed(self, bed: BedView, words: str) -> None:
        lead = bed.vitals.lead if bed.vitals else self._lead
        if bed.history and not (self.playout and self.playout.history is bed.history):
            self.playout, self._scale = Playout(bed.history), Scale()
            self._filter = DisplayFilter("monitor", self._notch_hz, bed.info.fs_hz)
            self._calibrated, lead = bed.info.calibrated, bed.vitals.lead if bed.vitals else 0
        elif (words, lead) == (self.words, self._lead):
            return
        self.words, self._lead = words, lead
        self._start_afresh()

    def mark(self, standstill: str) -> None:
        if standstill != self.standstill:
            self.standstill = standstill
            self.update()

    def advance(self, now: float) -> None:
        if self.words or not self.playout:
            return
        self.playout.advance(now)
        before_s, head_s = self._head_s, self.playout.head_s
        if self._passage != self.playout.passage or self._paper_ratio != self.devicePixelRatio():
            self._start_afresh()
            self._passage = self.playout.passage
        elif head_s == before_s:
            return
        self._head_s = head_s
        if head_s > self._drawn_s:
            self._draw_ahead(self.playout.history.latest(self._wanted_s()))
        self._uncover(before_s, head_s + self._bar_px / self._ruler.px_per_s)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._start_afresh()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.words:
                painter.fillRect(self.rect(), self._ground)
                draw_text(painter, self.rect(), self.words, self._words_px, theme.MUTED, CENTRE)
                return
            painter.drawPixmap(0, 0, self._paper)
            left = int(self._ruler.x(self._head_s))
            painter.fillRect(left, 0, self._bar_px, self._height_px, self._ground)
            if (wrapped_px := left + self._bar_px - self._ruler.width_px) > 0:
                painter.fillRect(0, 0, wrapped_px, self._height_px, self._ground)
            if self.standstill:
                self._paint_standstill(painter)

    def _paint_standstill(self, painter: QPainter) -> None:
        veil = QColor(self._ground)
        veil.setAlphaF(0.7)
        painter.fillRect(self.rect(), veil)
        box = QRect(0, 0, min(11 * self._words_px, self.width() - 4), self._words_px + 12)
        box.moveCenter(self.rect().center())
        draw_plate(painter, box, theme.PANEL, theme.WARNING)
        words, size_px = self.standstill, self._words_px
        draw_text(painter, box, words, size_px, theme.WARNING, CENTRE, bold=True, least_px=10)

    def _start_afresh(self) -> None:
        width, height = max(self.width(), 1), max(self.height(), 1)
        mm_per_s = 25 if width >= _LEAST_SWEEP_S * 25 * _PX_PER_MM else 12.5
        self._ruler = Ruler(0, width, mm_per_s * _PX_PER_MM)
        self._bar_px = math.ceil(_AHEAD_S * self._ruler.px_per_s) + _REACH_PX
        self._height_px, self._words_px = height, min(max(height // 4, 14), 28)
        self._label_px = 24 if height > 130 else 18
        self._row = Row(self._lead, 0, self._label_px, max(height - 2, self._label_px + 4))
        self._paper_ratio = self.devicePixelRatio()
        self._paper = QPixmap(self.size() * self._paper_ratio)
        self._paper.setDevicePixelRatio(self._paper_ratio)
        self._paper.fill(self._ground)
        self._passage, self._head_s = -1, 0.0
        self._drawn_s = self._labelled_s = self._withdrawn_s = self._scaled_s = -math.inf
        self.update()

    def _wanted_s(self) -> float:
        return max(self._ruler.sweep_s, _JUDGED_S) + MEMORY_S + 1

    def _draw_ahead(self, excerpt: Excerpt) -> None:
        # Up to a round time of the bed's own. Counted from now, the traces that one late frame
        # finds due would stay in step for ever after, and make the same frames late again.
        to_s = min((self._head_s // _AHEAD_S + 1) * _AHEAD_S, excerpt.end_s)
        from_s = labels_from_s = self._drawn_s
        label_s = self._label_px / self._ruler.px_per_s
        if excerpt.withdrawn_s != self._withdrawn_s:
            self._withdrawn_s = excerpt.withdrawn_s
            labels_from_s = min(labels_from_s, excerpt.withdrawn_s - label_s)
        for beat in excerpt.beats:
            if beat.time_s > self._labelled_s:
                self._labelled_s = beat.time_s
                labels_from_s = min(labels_from_s, beat.time_s - label_s)
                if beat.label == "V":
                    from_s = min(from_s, complex_span_s(beat)[0])
        if self._head_s >= self._scaled_s + _RESCALE_EVERY_S and self._rescale(excerpt):
            from_s = -math.inf
        self._drawn_s = to_s
        if self._paper.isNull():
            return
        from_s, labels_from_s = max(from_s, 0), max(min(labels_from_s, from_s), 0)
        with QPainter(self._paper) as painter:
            for piece in self._pieces(from_s, to_s):
                self._draw_trace(painter, piece, excerpt)
            for piece in self._pieces(labels_from_s, to_s):
                self._clear(painter, piece, 0, self._row.top)
                piece.draw_labels(painter, piece.beats_near(excerpt.beats), ())
        self._uncover(labels_from_s, self._head_s)

    def _clear(self, painter: QPainter, piece: Piece, top: int, bottom: int) -> None:
        strip = QRect(piece.left_px, top, piece.right_px - piece.left_px, bottom - top)
        painter.setClipRect(strip)
        painter.setRenderHint(_SMOOTH, False)
        painter.fillRect(strip, self._ground)
        painter.setRenderHint(_SMOOTH)

    def _draw_trace(self, painter: QPainter, piece: Piece, excerpt: Excerpt) -> None:
        assert self._filter
        self._clear(painter, piece, self._row.top, self._height_px)
        times_s, values = self._filter.apply(excerpt, self._lead, *piece.span_s(_REACH_PX))
        heights_px = (values - self._scale.centre) * (self._scale.mm_per_unit * _PX_PER_MM)
        piece.draw_trace(painter, times_s, heights_px, piece.beats_near(excerpt.beats))

    def _rescale(self, excerpt: Excerpt) -> bool:
        assert self._filter
        before, self._scaled_s = self._scale, self._head_s
        self._scale = fit_scale(
            before,
            *self._filter.apply(excerpt, self._lead, excerpt.end_s - _JUDGED_S, excerpt.end_s),
            [beat.time_s for beat in excerpt.beats],
            room_mm=(self._row.bottom - self._row.top) / _PX_PER_MM,
            fixed_gain=None,
            calibrated=self._calibrated,
        )
        return self._scale != before

    def _pieces(self, from_s: float, to_s: float) -> list[Piece]:
        spans = self._spans(from_s, to_s)
        return [Piece(self._ruler, self._row, *span, label_px=self._label_px) for span in spans]

    def _spans(self, from_s: float, to_s: float) -> list[tuple[float, int, int]]:
        """Return the start of each sweep that the span touches, and its pixels in that sweep."""
        sweep_s, px_per_s = self._ruler.sweep_s, self._ruler.px_per_s
        from_s, spans = max(from_s, to_s - sweep_s), []
        for number in range(math.floor(from_s / sweep_s), math.floor(to_s / sweep_s) + 1):
            origin_s = number * sweep_s
            left = max(math.floor((from_s - origin_s) * px_per_s) - _REACH_PX, 0)
            right = min(math.ceil((to_s - origin_s) * px_per_s), self._ruler.width_px)
            spans.append((origin_s, left, right))
        return spans

    def _uncover(self, from_s: float, to_s: float) -> None:
        for _, left, right in self._spans(from_s, to_s):
            self.update(left, 0, right - left + 1, self._height_px)
