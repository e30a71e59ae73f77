"""Publishing a bed's signal, beats and alarms on Lab Streaming Layer."""

from __future__ import annotations

import socket
import time
from collections.abc import Sequence
from typing import Any

from devices.source import Block
from monitor.bed.bed import Bed
from monitor.bed.lsl.library import load_pylsl
from monitor.bed.lsl.stamps import Stamps
from monitor.errors import UserError
from monitor.events import Action, Alarm, Beat, Event

_VERSION = 1  # of the markers' words
_BUFFER_S = 60
_LINGER_S = 0.3  # closing an outlet drops what it has yet to send
# A live source may be seconds behind and then catch up. A replay that is behind was paused.
_LIVE_TOLERANCE_S, _REPLAY_TOLERANCE_S = 5.0, 0.25


def check_outlet(name: str) -> None:
    """Raise what can be known before a recording is begun."""
    if not name.strip() or not name.isprintable():
        raise UserError(f"{name!r} cannot name a stream; give --lsl-out a word such as bed1")
    load_pylsl()


class LslOutlet:
    """A listener. liblsl sends from threads of its own, so nothing here waits for a reader."""

    def __init__(self, name: str, bed: Bed) -> None:
        self._pylsl, self._bed = load_pylsl(), bed
        info = bed.info
        signal = self._describe(name, "ECG", len(info.leads), info.fs_hz, "float32")
        signal.set_channel_labels(list(info.leads))
        signal.set_channel_types("ECG")
        signal.set_channel_units("microvolts" if info.calibrated else "arbitrary")
        markers = self._describe(f"{name} markers", "Markers", 1, 0.0, "string")
        try:
            self._signal = self._pylsl.StreamOutlet(signal, max_buffered=_BUFFER_S)
            self._markers = self._pylsl.StreamOutlet(markers, max_buffered=_BUFFER_S)
        except RuntimeError as error:
            raise UserError(
                f"cannot publish the stream {name!r}; check that the network is up, "
                "or leave out --lsl-out"
            ) from error
        self._gain = 1000 if info.calibrated else 1
        self._stamps = Stamps(info.fs_hz, _REPLAY_TOLERANCE_S if bed.pacer else _LIVE_TOLERANCE_S)
        self._active: set[int] = set()

    def _describe(self, name: str, kind: str, channels: int, fs_hz: float, values: str) -> Any:
        # With the same id after a restart, a recorder takes the stream up again by itself.
        source_id = f"bedside-{socket.gethostname()}-{name.encode().hex()}"
        stream = self._pylsl.StreamInfo(name, kind, channels, fs_hz, values, source_id)
        about = stream.desc().append_child("acquisition")
        about.append_child_value("manufacturer", "bedside")
        about.append_child_value("format_version", str(_VERSION))
        return stream

    def receive(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        if block:
            taken_s = self._pylsl.local_clock() - self._bed.source.delay_s
            stamps_s = self._stamps.add(
                block, taken_s, self._bed.pacer.speed if self._bed.pacer else 1
            )
            self._signal.push_chunk(block.samples * self._gain, stamps_s.tolist())
        for event in events:
            if isinstance(event, Beat):
                self._mark(f"beat/{event.label}", event.sample)
            elif isinstance(event, Alarm):
                self._mark_alarm(event)

    def _mark_alarm(self, alarm: Alarm) -> None:
        fs_hz, is_active = self._bed.info.fs_hz, alarm.id in self._active
        if not is_active and alarm.acknowledged_s is not None:
            return  # a latched alarm, whose end has been marked
        if not is_active:
            self._active.add(alarm.id)
            self._mark(f"alarm/{alarm.name}/raised", alarm.raised_s * fs_hz)
        if alarm.end_s is not None:
            self._active.remove(alarm.id)
            self._mark(f"alarm/{alarm.name}/ended", max(alarm.end_s, alarm.raised_s) * fs_hz)

    def _mark(self, words: str, sample: float) -> None:
        self._markers.push_sample([words], self._stamps.of(sample) or self._pylsl.local_clock())

    def end(self, error: str | None) -> None:
        if self._signal.have_consumers() or self._markers.have_consumers():
            time.sleep(_LINGER_S)
        del self._signal, self._markers
