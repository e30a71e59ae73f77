"""A stretch of ECG on a grid, with its beats' labels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from dsp.spans import spans
from dsp.units import Floats
from monitor.drawing.ink import CENTRE, Ink, clipped, draw_curve
from monitor.events import Beat
from monitor.recording.edition import Edition
from monitor.recording.stretches import Stretches

SQUARE_S, SQUARE_MV = 0.2, 0.5  # a bold square of ECG paper
_SETTLE_S = 3.0
_USUAL_SEARCH_S = 7.0
_MAINS_HZ = (50, 60)


@dataclass(frozen=True, eq=False)
class Strip:
    samples_mv: Floats  # a column for each lead
    fs_hz: float
    start_s: float
    beats: Sequence[Beat] = ()
    calibrated: bool = True
    leads: Sequence[str] = ()
    corrected: frozenset[int] = frozenset()  # the samples of the beats whose label is a person's
    deleted_s: Sequence[float] = ()
    artefacts_s: Sequence[tuple[float, float]] = ()
    unanalysed_s: Sequence[tuple[float, float]] = ()  # by the monitor

    @property
    def span_s(self) -> float:
        return len(self.samples_mv) / self.fs_hz

    def ranges_mv(self) -> list[tuple[float, float]]:
        """Return the lowest and highest value of each lead, or zeros if it has none."""
        known = [lead[np.isfinite(lead)] for lead in self.samples_mv.T]
        return [(float(v.min()), float(v.max())) if len(v) else (0.0, 0.0) for v in known]


def load_strip(recording: Edition, start_s: float, span_s: float, *, raw: bool = False) -> Strip:
    info = recording.info
    first, margin = round(start_s * info.fs_hz), 0 if raw else round(_SETTLE_S * info.fs_hz)
    count = round(span_s * info.fs_hz)
    samples_mv = recording.samples_mv(first - margin, first + count + margin)
    beats = list(recording.beats(first, first + count))
    strip = Strip(samples_mv, info.fs_hz, first / info.fs_hz, beats, info.calibrated, info.leads)
    near, last_s = recording.every_beat.between(first, first + count), start_s + span_s
    edited = near[np.flatnonzero(near.label != near.own_label)]
    strip = replace(
        strip,
        unanalysed_s=list(_unanalysed(recording) & Stretches(start_s, last_s)),
        corrected=frozenset(edited.sample.tolist()),
        deleted_s=edited.time_s[edited.label == ""].tolist(),
        artefacts_s=[(a, b) for a, b in recording.artefacts if a < last_s and b > start_s],
    )
    return strip if raw else replace(strip, samples_mv=steadied(strip)[margin : margin + count])


def _unanalysed(recording: Edition) -> Stretches:
    """Leave out a short search at the start, whose beats are labelled once it is over."""
    analysed, judged_s = recording.stored.analysed, recording.stored.trends.time_s[-1:].sum()
    first_s = analysed.starts_s[:1].sum()
    judged = Stretches(first_s if first_s < _USUAL_SEARCH_S else 0, judged_s)
    return judged - analysed - recording.artefacts


def steadied(strip: Strip) -> Floats:
    """Take out drift below 0.5 Hz and mains hum, without moving or flattening a QRS."""
    result = strip.samples_mv.copy()
    margin = round(_SETTLE_S * strip.fs_hz)
    for lead in result.T:
        known = np.flatnonzero(np.isfinite(lead))
        if len(known) < 2:
            continue
        bridged = np.pad(np.interp(np.arange(len(lead)), known, lead[known]), margin, "reflect")
        size = 1 << len(bridged).bit_length()
        frequencies_hz = np.fft.rfftfreq(size, 1 / strip.fs_hz)
        gain = 1 - 1 / (1 + (frequencies_hz / 0.4) ** 4)
        for mains_hz in _MAINS_HZ:
            gain *= 1 - 1 / (1 + ((frequencies_hz - mains_hz) / 0.8) ** 4)
        spectrum = np.fft.rfft(bridged - np.median(bridged), size)
        lead[known] = np.fft.irfft(spectrum * gain, size)[margin + known]
    return result


@dataclass(frozen=True)
class Layout:
    """Where a strip lies. Each lead has a lane below the row of labels."""

    box: QRectF
    start_s: float
    x_per_s: float
    y_per_mv: float
    zeros_y: tuple[float, ...]  # of each lead
    square_s: float = SQUARE_S
    square_mv: float = SQUARE_MV

    def x(self, time_s: float) -> float:
        return self.box.left() + (time_s - self.start_s) * self.x_per_s

    def time_s(self, x: float) -> float:
        return self.start_s + (x - self.box.left()) / self.x_per_s


def paint_strip(painter: QPainter, strip: Strip, layout: Layout, ink: Ink) -> None:
    box, gaps = layout.box, spans(np.isfinite(strip.samples_mv).sum(axis=1) == 0)
    with clipped(painter, box):
        for first, end in gaps[: int(box.width())]:
            left, right = (layout.x(strip.start_s + i / strip.fs_hz) for i in (first, end))
            painter.fillRect(QRectF(left, box.top(), right - left, box.height()), QColor(ink.gap))
        captions = []
        for start_s, end_s in strip.artefacts_s:
            left, right = max(layout.x(start_s), box.left()), min(layout.x(end_s), box.right())
            marked = QRectF(left, box.top(), right - left, box.height())
            painter.fillRect(marked, QColor(ink.gap))
            captions.append(QRectF(left, box.top(), right - left, ink.row))
        _paint_grid(painter, layout, ink)
        for start_s, end_s in strip.unanalysed_s:
            left, right = layout.x(start_s), layout.x(end_s)
            band = QRectF(left, box.bottom() - ink.row, right - left, ink.row)
            painter.fillRect(band, QColor(ink.gap))
            if band.width() > 8 * ink.text_size:
                ink.write(painter, band, "not analysed", CENTRE, bold=True)
        for caption in captions:
            ink.write(painter, caption, "artefact", CENTRE, bold=True)
        for first, end in gaps:
            if (width := (end - first) / strip.fs_hz * layout.x_per_s) > 7 * ink.text_size:
                left = layout.x(strip.start_s + first / strip.fs_hz)
                gap = QRectF(left, box.top(), width, box.height())
                ink.write(painter, gap, "no signal", CENTRE, ink.muted)
        for lead, zero_y in zip(strip.samples_mv.T, layout.zeros_y, strict=True):
            _paint_lead(painter, lead, strip, layout, zero_y, ink)
        _paint_labels(painter, strip, layout, ink)


def _paint_grid(painter: QPainter, layout: Layout, ink: Ink) -> None:
    box = layout.box
    width, height = layout.square_s * layout.x_per_s, layout.square_mv * layout.y_per_mv
    for parts, colour, weight in ((5, ink.fine_grid, 0.6), (1, ink.bold_grid, 1.0)):
        if min(width, height) / parts < 3 * ink.line_width:
            continue
        xs = box.left() + np.arange(0, box.width() + 0.5, width / parts)
        ys = box.bottom() - np.arange(0, box.height() + 0.5, height / parts)
        painter.save()
        # Whole pixels keep a screen's grid crisp; a PDF ignores the hint.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(ink.pen(colour, weight))
        painter.drawLines([QLineF(x, box.top(), x, box.bottom()) for x in xs.tolist()])
        painter.drawLines([QLineF(box.left(), y, box.right(), y) for y in ys.tolist()])
        painter.restore()


def _paint_lead(
    painter: QPainter, lead_mv: Floats, strip: Strip, layout: Layout, zero_y: float, ink: Ink
) -> None:
    indices = np.arange(len(lead_mv))
    per_column = math.floor(strip.fs_hz / layout.x_per_s * ink.line_width)
    weight = 1.5 if layout.x_per_s * SQUARE_S > 8 * ink.line_width else 1.0
    if per_column > 4:  # keep each column's extremes, so that no peak is lost
        starts = indices[::per_column]
        extremes = (np.fmin.reduceat(lead_mv, starts), np.fmax.reduceat(lead_mv, starts))
        lead_mv, indices = np.column_stack(extremes).ravel(), starts.repeat(2)
    x = layout.x(strip.start_s) + indices * (layout.x_per_s / strip.fs_hz)
    y = (zero_y - lead_mv * layout.y_per_mv).clip(layout.box.top() - 50, layout.box.bottom() + 50)
    painter.setPen(ink.pen(ink.trace, weight))
    draw_curve(painter, x, y)


def _paint_labels(painter: QPainter, strip: Strip, layout: Layout, ink: Ink) -> None:
    """Where there is no room for all, ventricular beats come first and normal ones are left out."""
    room = 0.8 * ink.text_size
    crowded = layout.x_per_s < 2.5 * room
    taken: list[float] = []
    for beat in sorted(strip.beats, key=lambda beat: (beat.label != "V", beat.label == "N")):
        x = layout.x(beat.time_s)
        if not (crowded and beat.label == "N") and all(abs(x - other) >= room for other in taken):
            taken.append(x)
            box = QRectF(x - ink.row, layout.box.top(), 2 * ink.row, ink.row)
            colour = ink.labels.get(beat.label, ink.text)
            ink.write(painter, box, beat.label, CENTRE, colour, bold=beat.label != "N")
            if beat.sample in strip.corrected:
                painter.setPen(ink.pen(colour, 1.5))
                painter.drawLine(QLineF(x - room / 2, box.bottom(), x + room / 2, box.bottom()))
    for x in () if crowded else map(layout.x, strip.deleted_s):
        box = QRectF(x - ink.row, layout.box.top(), 2 * ink.row, ink.row)
        ink.write(painter, box, "×", CENTRE, ink.muted)
