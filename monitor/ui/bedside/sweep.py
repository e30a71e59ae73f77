"""The sweeping ECG. Each frame redraws only the strip that changed, straight from the samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

from PySide6.QtCore import QRect, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from devices.source import SourceInfo
from monitor.bed.history import SIGNAL_KEPT_S, Excerpt
from monitor.bed.preferences import DISPLAY_CHOICES, Display
from monitor.events import Beat
from monitor.ui.bedside import sweep_drawing as drawing
from monitor.ui.bedside.display_filter import MEMORY_S, DisplayFilter
from monitor.ui.bedside.scaling import JUDGED_S, Scale, fit_scale
from monitor.ui.bedside.sweep_drawing import Row, Ruler
from monitor.ui.common import theme

ERASE_BAR_PX = 22
_OVERLAP_PX = 2  # the reach of the pen
_GUTTER_PX, _WIDE_GUTTER_PX = 58, 124
_RESCALE_EVERY_S = 1.0
_SLICE_PX = 300
_SLOWEST_MM_PER_S = 6.25
_FIRST_ROW_SHARE = 0.6
_GROUND, _SMOOTH = QColor(theme.GROUND), QPainter.RenderHint.Antialiasing


class Feed(Protocol):
    def latest(self, seconds: float) -> Excerpt: ...


@dataclass(frozen=True)
class View:
    """What the sweep shows, apart from the signal."""

    display: Display
    lead: int = 0  # on the first row
    analysed_lead: int = 0
    methods: tuple[str, ...] = ()  # compared, in place of the second row
    reference: drawing.ReferenceLabels | None = None
    tag: str = ""  # such as FROZEN


class Sweep(QWidget):
    painted = Signal(float)  # when the newest sample on the screen arrived, by time.monotonic

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(480, 250)
        self.setAccessibleName("ECG")
        self.excerpt: Excerpt | None = None
        self.rows: list[Row] = []
        self.ruler = Ruler(_GUTTER_PX, 1, 1.0)
        self.view = View(Display())
        self._info: SourceInfo | None = None
        self._filter: DisplayFilter | None = None
        self._scales: dict[int, Scale] = {}
        self._scaled_s = -math.inf
        self._px_per_mm = 96 / 25.4
        self._title_reach_px: dict[int, int] = {}  # by the title's top
        self._redrawn_px = 0
        self._redraw = QTimer(self, interval=1)
        self._redraw.timeout.connect(self._redraw_slice)

    def reset(self, info: SourceInfo, view: View) -> None:
        self._info, self.view, self.excerpt, self._scales = info, view, None, {}
        self._lay_out()

    def set_view(self, view: View) -> None:
        if view != self.view:
            self.view = view
            self._lay_out()

    def advance(self, history: Feed) -> bool:
        """Take in the newest samples and beats, mark what they change, and tell if time went on."""
        # Enough for a frozen screen to be redrawn at the slowest sweep.
        slowest_s = self.ruler.width_px / (_SLOWEST_MM_PER_S * self._px_per_mm)
        wanted_s = max(2 * self.ruler.sweep_s, slowest_s, JUDGED_S) + MEMORY_S + 1
        before, now = self.excerpt, history.latest(min(wanted_s, SIGNAL_KEPT_S))
        self.excerpt = now
        on_another_screen = self._px_per_mm != self._screen_px_per_mm()
        if before is None or before.passage != now.passage or on_another_screen:
            self._lay_out()
            return True
        if now.end_s > before.end_s:
            erase_s = ERASE_BAR_PX / self.ruler.px_per_s
            self._mark(self._head_s(before), self._head_s(now) + erase_s, _OVERLAP_PX + 1, 0)
        if now.withdrawn_s != before.withdrawn_s:
            self._mark(now.withdrawn_s, now.end_s, drawing.LABEL_PX, drawing.LABEL_PX)
        known_s = before.beats[-1].time_s if before.beats else -math.inf
        for beat in reversed(now.beats):
            if beat.time_s <= known_s:
                break
            self._mark_beat(beat)
        if now.end_s >= self._scaled_s + _RESCALE_EVERY_S and self._rescale():
            self._redrawn_px = 0
            self._redraw.start()
        return now.end_s > before.end_s

    def _redraw_slice(self) -> None:
        """A new scale is drawn in slices, between which the frames keep their time."""
        self.update(self._redrawn_px, 0, _SLICE_PX, self.height())
        self._redrawn_px += _SLICE_PX
        if self._redrawn_px >= self.width():
            self._redraw.stop()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            strips: list[QRect] = list(event.region())  # type: ignore[call-overload]
            for strip in strips if len(strips) <= 4 else [event.rect()]:
                painter.setClipRect(strip)
                painter.setRenderHint(_SMOOTH, False)
                painter.fillRect(strip, _GROUND)
                painter.setRenderHint(_SMOOTH)
                self._paint_fixtures(painter, strip)
                for row in self.rows:
                    self._paint_row(painter, strip, row)
        if self.excerpt:
            self.painted.emit(self.excerpt.arrived_at)

    def _head_s(self, excerpt: Excerpt) -> float:
        return excerpt.end_s - (self._filter.lag_s if self._filter else 0.0)

    def _mark_beat(self, beat: Beat) -> None:
        """Only a PVC changes the trace, and only in a row that has labels."""
        last_row = [row for row in self.rows if row.labelled][-1]
        bottom = last_row.bottom if beat.label == "V" else last_row.top
        margins_px = drawing.LABEL_PX, drawing.LABEL_PX // 2
        self._mark(*drawing.complex_span_s(beat), *margins_px, None if beat.opinions else bottom)

    def _mark(
        self, from_s: float, to_s: float, before_px: int, after_px: int, bottom: int | None = None
    ) -> None:
        if to_s - from_s >= self.ruler.sweep_s:
            self.update()
            return
        left, right = self.ruler.x(from_s), self.ruler.x(to_s)
        wrapped = [(left, self.ruler.right_px), (self.ruler.left_px, right)]
        top = drawing.TITLE_PX
        for x0, x1 in [(left, right)] if left <= right else wrapped:
            start = int(x0) - before_px
            self.update(start, top, round(x1) + after_px - start, (bottom or self.height()) - top)

    def _screen_px_per_mm(self) -> float:
        dots_per_inch = self.screen().physicalDotsPerInch()
        # Projectors and virtual screens report sizes that cannot be true.
        return (dots_per_inch if 70 <= dots_per_inch <= 200 else 96) / 25.4

    def _lay_out(self) -> None:
        if self._info is None:
            return
        view, display = self.view, self.view.display
        self._title_reach_px.clear()
        self._px_per_mm = self._screen_px_per_mm()
        gutter = _WIDE_GUTTER_PX if view.methods else _GUTTER_PX
        px_per_s = display.sweep_mm_per_s * self._px_per_mm
        self.ruler = Ruler(gutter, max(self.width() - gutter - 8, 1), px_per_s)
        bands = drawing.LABEL_PX * (2 if view.reference else 1)
        top, bottom = drawing.TITLE_PX + bands, self.height() - 4
        if view.methods:
            self.rows = [Row(view.lead, 0, top, bottom - len(view.methods) * drawing.OPINION_PX)]
        else:
            two_leads = len(self._info.leads) > 1
            second_head = drawing.TITLE_PX + (0 if two_leads else bands)
            split = top + round(
                (bottom - top - second_head) * (_FIRST_ROW_SHARE if two_leads else 0.5)
            )
            second = Row(1 - view.lead, 0, 0, 0, labelled=False) if two_leads else Row(0, 1, 0, 0)
            self.rows = [
                Row(view.lead, 0, top, split),
                replace(second, top=split + second_head, bottom=bottom),
            ]
        if self.excerpt:
            self._filter = DisplayFilter(display.filter, display.notch_hz, self.excerpt.fs_hz)
            self._rescale()
        self.update()

    def _rescale(self) -> bool:
        assert self.excerpt and self._filter and self._info
        excerpt, before = self.excerpt, dict(self._scales)
        self._scaled_s, calibrated = excerpt.end_s, self._info.calibrated
        for row in (row for row in self.rows if not row.sweeps_ago):
            self._scales[row.lead] = fit_scale(
                self._scales.get(row.lead, Scale()),
                *self._filter.apply(excerpt, row.lead, excerpt.end_s - JUDGED_S, excerpt.end_s),
                [beat.time_s for beat in excerpt.beats],
                room_mm=max(row.bottom - row.top, 1) / self._px_per_mm,
                fixed_gain=(calibrated and self.view.display.gain_mm_per_mv) or None,
                calibrated=calibrated,
            )
        if self._scales == before:
            return False
        self._title_reach_px.clear()
        return True

    def gain(self, row: Row) -> float:
        """Return a row's mm/mV."""
        return self._scales.get(row.lead, Scale()).mm_per_unit

    def caption(self, row: Row) -> str:
        """Return the words beside a row's name."""
        assert self._info
        display = self.view.display
        if row.sweeps_ago:
            return "previous sweep"
        gain = f"{self.gain(row):g} mm/mV{'' if display.gain_mm_per_mv else ' auto'}"
        words = [gain if self._info.calibrated else "uncalibrated, automatic scale"]
        if row is self.rows[0]:
            words += [f"{display.sweep_mm_per_s:g} mm/s", DISPLAY_CHOICES["filter"][display.filter]]
            if display.filter == "monitor" and display.notch_hz:
                words.append(f"notch {display.notch_hz} Hz")
        elif row.lead == self.view.analysed_lead:
            words.append("analysed while the first lead is poor")
        return "  ·  ".join(words)

    def _paint_fixtures(self, painter: QPainter, strip: QRect) -> None:
        """Paint what does not sweep: the titles, and all that is in the gutter."""
        if self._info is None:
            return
        in_gutter = strip.left() < self.ruler.left_px
        for row, title_top in zip(self.rows, (0, self.rows[0].bottom), strict=False):
            if strip.left() <= self._title_reach_px.get(title_top, math.inf):
                title = QRect(0, title_top, self.width(), drawing.TITLE_PX)
                if strip.intersects(title):
                    self._title_reach_px[title_top] = drawing.draw_title(
                        painter, title, self._info.leads[row.lead], self.caption(row), row
                    )
            if in_gutter and self._info.calibrated:
                drawing.draw_calibration(painter, row, self.gain(row) * self._px_per_mm)
        if in_gutter:
            drawing.draw_band_names(
                painter, self.ruler, self.rows[0], self.view.methods, bool(self.view.reference)
            )
        if self.view.tag and strip.top() < drawing.TITLE_PX:
            drawing.draw_tag(painter, self.ruler.right_px, self.view.tag)

    def _paint_row(self, painter: QPainter, strip: QRect, row: Row) -> None:
        if not (self.excerpt and self._filter):
            return
        ruler, head_s = self.ruler, self._head_s(self.excerpt)
        sweep, head_x = math.floor(head_s / ruler.sweep_s), ruler.x(head_s)
        scale = self._scales.get(row.lead) or Scale()
        strip_left, strip_stop = strip.left(), strip.right() + 1
        for age, left, right in (
            (0, ruler.left_px, head_x),
            (1, head_x + ERASE_BAR_PX, ruler.right_px),
        ):
            left, right = max(round(left), strip_left), min(round(right), strip_stop)
            origin_s = (sweep - age - row.sweeps_ago) * ruler.sweep_s
            if left >= right or origin_s + ruler.sweep_s <= self.excerpt.start_s:
                continue
            painter.setClipRect(left, strip.top(), right - left, strip.height())
            piece = drawing.Piece(ruler, row, origin_s, left, right, bool(self.view.reference))
            beats = piece.beats_near(self.excerpt.beats) if row.labelled else []
            if strip.bottom() >= row.top:
                span_s = piece.span_s(_OVERLAP_PX)
                times_s, values = self._filter.apply(self.excerpt, row.lead, *span_s)
                heights_px = (values - scale.centre) * (scale.mm_per_unit * self._px_per_mm)
                piece.draw_trace(painter, times_s, heights_px, beats)
            if beats:
                piece.draw_labels(painter, beats, self.view.methods)
            if row.labelled and self.view.reference:
                piece.draw_reference(painter, self.view.reference, self.excerpt)
