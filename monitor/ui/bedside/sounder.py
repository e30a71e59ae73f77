"""Plays the tones, or knows that it cannot."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QBuffer, QObject

from monitor.alarms.annunciator import Announcement
from monitor.ui.bedside.tones import BEAT_TONE, BURSTS, Burst, ToneSchedule, synthesise
from monitor.ui.common.application import quiet_qt

if TYPE_CHECKING:
    from PySide6.QtMultimedia import QAudioSink, QMediaDevices


@lru_cache(maxsize=len(BURSTS) + 1)
def _encode(burst: Burst, fs_hz: int, channels: int, is_float: bool) -> bytes:
    samples = np.repeat(synthesise(burst, fs_hz), channels)
    return (
        samples.astype(np.float32) if is_float else (samples * 32767).astype(np.int16)
    ).tobytes()


class Sounder(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.problem = ""  # why nothing can be heard
        self._schedule = ToneSchedule()
        self._buffer = QBuffer(self)
        self._devices: QMediaDevices | None = None
        self._sink: QAudioSink | None = None
        self._looked = False

    def update(self, announcements: Sequence[Announcement], new_beat: bool, now_s: float) -> None:
        """Sound what needs attention, or else the beat tone."""
        if not self._looked:
            self._looked = True
            with quiet_qt():  # the window tells what matters of it
                self._find_output()
        if self._schedule.is_sounding(now_s) and not any(a.needs_attention for a in announcements):
            self.silence()
        if burst := self._schedule.due(announcements, now_s):
            self.play(burst)
        elif new_beat and not self._schedule.is_sounding(now_s):
            self.play(BEAT_TONE)

    def silence(self) -> None:
        self._schedule.silence()
        if self._sink:
            self._sink.reset()

    def play(self, burst: Burst) -> None:
        if not self._sink:
            return
        form = self._sink.format()
        is_float = form.sampleFormat().name == "Float"
        self._sink.reset()
        self._buffer.close()
        self._buffer.setData(_encode(burst, form.sampleRate(), form.channelCount(), is_float))
        self._buffer.open(QBuffer.OpenModeFlag.ReadOnly)
        # Room for all of it, so that a busy window does not chop the burst.
        self._sink.setBufferSize(self._buffer.size())
        self._sink.start(self._buffer)
        failed = self._sink.error().name in ("OpenError", "IOError", "FatalError")
        self.problem = "Audio device failed" if failed else ""

    def _find_output(self) -> None:
        """Use the system's default output. Runs again whenever one is plugged in or out."""
        try:
            from PySide6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError:
            self.problem = "No audio library"
            return
        if self._devices is None:
            self._devices = QMediaDevices(self)
            self._devices.audioOutputsChanged.connect(self._find_output)
        if self._sink:
            self.silence()
            self._sink.deleteLater()
        device = QMediaDevices.defaultAudioOutput()
        if device.isNull():
            self._sink, self.problem = None, "No audio device"
            return
        form = device.preferredFormat()
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        if not device.isFormatSupported(form):
            form.setSampleFormat(QAudioFormat.SampleFormat.Float)
        self._sink, self.problem = QAudioSink(device, form, self), ""
