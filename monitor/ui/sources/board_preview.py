"""Trying a board off the GUI thread, and drawing what it sends."""

from __future__ import annotations

import threading

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from devices.live import LiveSource
from devices.receiver import BoardOptions
from devices.source import Gap
from dsp.units import Floats
from monitor.bed.connecting import open_live
from monitor.bed.signal_check import SignalCheck
from monitor.drawing.ink import draw_curve
from monitor.errors import describe_error
from monitor.ui.common import theme

_PREVIEW_S = 5.0
_RAW_BYTES = 256


class _CancelledError(Exception):
    pass


class Trial:
    """One attempt at a board. Nothing here waits; the GUI thread polls the attributes."""

    def __init__(self, port: str, options: BoardOptions, after: Trial | None = None) -> None:
        self.port, self.options = port, options
        self.activity, self.error = "Connecting", ""
        self.board: LiveSource | None = None
        self.samples: Floats = np.empty(0)
        self.gap: Gap | None = None
        self.check: SignalCheck | None = None
        self._raw = b""
        self._cancelled = False
        self._handed_over = False
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, args=(after,), name="board trial")
        self._thread.daemon = True
        self._thread.start()

    @property
    def raw_bytes(self) -> bytes:
        return (self.board and self.board.recent_bytes) or self._raw

    def cancel(self) -> None:
        self._cancelled = True

    def hand_over(self) -> LiveSource | None:
        """Give the board to the caller, who closes it. Waits at most for one read."""
        if self.board is None or self._cancelled:
            return None
        self._handed_over = True
        with self._lock:
            self.board.begin_now()
        return self.board

    def _run(self, after: Trial | None) -> None:
        if after:
            after._thread.join()  # it may still hold this port
        try:
            self._note(b"", self.activity)
            board = open_live(self.port, self.options, self._note)
            try:
                self._preview(board)
            finally:
                if not self._handed_over:
                    board.close()
        except _CancelledError:
            pass
        except Exception as error:  # whatever it is, the dialog must not wait for ever
            self.board, self.error = None, describe_error(error)

    def _preview(self, board: LiveSource) -> None:
        kept = round(_PREVIEW_S * board.info.fs_hz)
        self.check = SignalCheck(board.info)
        self.samples, self.board = np.full((kept, len(board.info.leads)), np.nan), board
        while not self._cancelled:
            with self._lock:
                if self._handed_over:
                    return
                block = board.read(kept)
            if block:
                self.check.push(block)
                self.samples = np.concatenate([self.samples, block.samples])[-kept:]
                self.gap = block.gap if np.isnan(self.samples[-1, 0]) else None

    def _note(self, data: bytes, activity: str) -> None:
        if self._cancelled:
            raise _CancelledError
        self._raw, self.activity = (self._raw + data)[-_RAW_BYTES:], activity


class PreviewTrace(QWidget):
    """The last seconds of each lead, scaled to fit, with a caption for when there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(150)
        self.setAccessibleName("Preview of the signal")
        self.samples: Floats = np.empty(0)
        self.caption = ""

    def show_samples(self, samples: Floats, caption: str) -> None:
        self.samples, self.caption = samples, caption
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.GROUND))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.TRACE), 1))
            for row, lead in enumerate(self.samples.T):
                self._draw_trace(painter, lead, row, self.height() / self.samples.shape[1])
            painter.setPen(QColor(theme.WARNING if len(self.samples) else theme.MUTED))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.caption)

    def _draw_trace(self, painter: QPainter, lead: Floats, row: int, height_px: float) -> None:
        samples = lead[:: max(1, len(lead) // (2 * self.width()))]
        if np.isfinite(samples).any():
            low, high = np.nanmin(samples), np.nanmax(samples)
            shares = 0.85 * (samples - (low + high) / 2) / max(high - low, 0.1)
            ys = height_px * (row + 0.5 - shares)
            draw_curve(painter, np.linspace(0, self.width(), len(samples)), ys)
