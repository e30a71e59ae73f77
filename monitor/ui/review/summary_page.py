"""The first page: the Holter summary. Whatever has a time leads to its place in the ECG."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap

from dsp.units import Floats
from monitor.drawing.ink import CENTRE, RIGHT
from monitor.drawing.strip import SQUARE_MV, Layout, Strip, load_strip, paint_strip
from monitor.drawing.summary import paint_pvc_shape, paint_section, section_height, shared_range_mv
from monitor.drawing.trend import TimeAxis, paint_trend, trend_axis
from monitor.export.report.examples import rate_view_start_s
from monitor.recording import shapes
from monitor.recording.summary import words
from monitor.recording.summary.figures import Extreme
from monitor.recording.tables import UNGROUPED
from monitor.ui.common import theme
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import kept_picture
from monitor.ui.review.contents import Contents
from monitor.ui.review.parts import Page

_COLUMNS = (
    ("recording", "rate"),
    ("ventricular", "pauses"),
    ("supraventricular", "af"),
    ("variability", "events"),
)
_MARGIN_PX, _GUTTER_PX = 12, 24
_MOST_SHAPES = 4
_STRIP_S = 7
_STEPS = {Qt.Key.Key_Down: 1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: -1, Qt.Key.Key_Left: -1}


class SummaryPage(Page):
    shape_picked = Signal(int)

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.setAccessibleName("Summary")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumHeight(480)
        self.links: list[tuple[QRectF, str, float]] = []  # a place, its name and its time
        self._shapes: dict[str, int] = {}  # by the name of their link
        self._marked: int | None = None
        self._trend: tuple[QRectF, TimeAxis] | None = None
        self._strips: dict[str, tuple[Extreme, Strip]] = {}
        self._waves: list[Floats] = []
        self._picture: QPixmap | None = None

    def refresh(self) -> None:
        summary, recording = self.contents.summary, self.contents.recording
        self._picture, self._strips = None, {}
        self.update()
        self._waves = [
            shapes.waves_mv(recording.samples_mv, recording.info.fs_hz, shape.examples)
            for shape in summary.pvc_shapes[:_MOST_SHAPES]
        ]
        if rate := summary.heart_rate:
            for name, extreme in (("Lowest", rate.lowest), ("Highest", rate.highest)):
                start_s = max(rate_view_start_s(extreme.time_s, _STRIP_S), 0)
                strip = load_strip(recording, start_s, _STRIP_S)
                self._strips[name] = extreme, replace(strip, samples_mv=strip.samples_mv[:, :1])

    def paintEvent(self, event: QPaintEvent) -> None:
        self._picture = kept_picture(self, self._picture, self._paint)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self._marked is not None and self._marked < len(self.links):
                painter.setPen(SCREEN.pen(theme.ACCENT))
                painter.drawRect(self.links[self._marked][0].adjusted(-4, 0, 4, 0).toRect())

    def _paint(self, painter: QPainter) -> None:
        self.links = []
        room = QRectF(self.rect()).adjusted(_MARGIN_PX, 8, -_MARGIN_PX, -_MARGIN_PX)
        room.setTop(self._paint_figures(painter, room))
        width = (room.width() - _GUTTER_PX) / 2
        upper = QRectF(room.left(), room.top(), width, 0.5 * room.height())
        self._paint_shapes(painter, upper)
        findings, box = self.contents.summary.findings, upper.translated(width + _GUTTER_PX, 0)
        axis = trend_axis(box, 0, max(findings.duration_s, 1), SCREEN)
        paint_trend(
            painter, box, axis, findings.trends, findings.standing_alarms, findings.clock, SCREEN
        )
        self._trend = box, axis
        lower = upper.translated(0, upper.height()).adjusted(0, 6, 0, 0)
        for name, (extreme, strip) in self._strips.items():
            self._paint_strip(painter, lower, f"{name} heart rate", extreme, strip)
            lower.translate(width + _GUTTER_PX, 0)

    def _paint_figures(self, painter: QPainter, room: QRectF) -> float:
        """Return where they end. On a large window they are larger."""
        growth = min(room.width() / 1230, room.height() / 580)
        ink = replace(SCREEN, text_size=int(SCREEN.text_size * min(max(growth, 1), 1.5)))
        sections, bottom = words.sections(self.contents.summary), room.top()
        width = (room.width() + _GUTTER_PX) / len(_COLUMNS) - _GUTTER_PX
        for index, names in enumerate(_COLUMNS):
            box = QRectF(room.left() + index * (width + _GUTTER_PX), room.top(), width, 0)
            for section in (sections[name] for name in names):
                for row, fact in paint_section(painter, box, section, ink, theme.ACCENT):
                    if fact.time_s is not None:
                        self.links.append((row, f"{section.title}: {fact.name}", fact.time_s))
                box.translate(0, section_height(section, ink) + 8)
            bottom = max(bottom, box.top())
        return bottom

    def _paint_shapes(self, painter: QPainter, room: QRectF) -> None:
        found, self._shapes = self.contents.summary.pvc_shapes, {}
        is_grouping = self.contents.recording.has_ungrouped_beats
        if not found or ((len(found), found[0].shape) == (1, UNGROUPED) and is_grouping):
            text = "Grouping the PVCs by shape…" if found else "No PVCs"
            SCREEN.write(painter, room, text, CENTRE, theme.MUTED)
            return
        range_mv, width = shared_range_mv(self._waves), room.width() / _MOST_SHAPES
        for index, (shape, waves) in enumerate(zip(found, self._waves, strict=False)):
            card = QRectF(room.left() + index * width, room.top(), width - 12, room.height())
            title = words.pvc_shape_title(index, shape)
            is_last_of_more = index == _MOST_SHAPES - 1 and len(found) > _MOST_SHAPES
            shown = title + f" of {len(found)}" * is_last_of_more
            paint_pvc_shape(painter, card, shown, shape, waves, range_mv, SCREEN)
            self.links.append((card, title, shape.time_s))
            self._shapes |= {title: shape.shape} if shape.shape != UNGROUPED else {}

    def _paint_strip(
        self, painter: QPainter, room: QRectF, name: str, extreme: Extreme, strip: Strip
    ) -> None:
        row = QRectF(room.left(), room.top(), room.width(), SCREEN.row)
        when = words.when(self.contents.summary, extreme.time_s)
        SCREEN.write(painter, row, f"{name}: {extreme.value:.0f} bpm at {when}", bold=True)
        SCREEN.write(painter, row, f"{strip.leads[0]} · {_STRIP_S} s", RIGHT, theme.MUTED)
        box, [(low, high)] = room.adjusted(0, SCREEN.row, 0, 0), strip.ranges_mv()
        lane, x_per_s = box.height() - SCREEN.row, box.width() / _STRIP_S
        y_per_mv = 0.9 * lane / max(high - low, SQUARE_MV if strip.calibrated else 1e-3)
        zero_y = box.bottom() - lane / 2 + (low + high) / 2 * y_per_mv
        square_mv = SQUARE_MV if strip.calibrated else 0.2 * x_per_s / y_per_mv
        layout = Layout(box, strip.start_s, x_per_s, y_per_mv, (zero_y,), square_mv=square_mv)
        paint_strip(painter, strip, layout, SCREEN)
        self.links.append((QRectF(room), name, strip.start_s + _STRIP_S / 2))

    def _link_at(self, place: QPointF) -> int | None:
        return next((i for i, link in enumerate(self.links) if link[0].contains(place)), None)

    def _follow(self, index: int) -> None:
        _, name, time_s = self.links[index]
        if name in self._shapes:
            self.shape_picked.emit(self._shapes[name])
        else:
            self.picked.emit(time_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._marked = self._link_at(event.position())
        is_live = self._marked is not None or (
            self._trend and self._trend[0].contains(event.position())
        )
        self.setCursor(Qt.CursorShape.PointingHandCursor if is_live else Qt.CursorShape.ArrowCursor)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (index := self._link_at(event.position())) is not None:
            self._follow(index)
        elif self._trend and self._trend[0].contains(event.position()):
            self.picked.emit(self._trend[1].time_s(event.position().x()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        marked = self._marked if self._marked in range(len(self.links)) else None
        if key in _STEPS and self.links:
            self._marked = 0 if marked is None else (marked + _STEPS[key]) % len(self.links)
            self.update()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and marked is not None:
            self._follow(marked)
        else:
            super().keyPressEvent(event)
