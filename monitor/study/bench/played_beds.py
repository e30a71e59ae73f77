"""Beds that play back one analysed tour, so that hundreds fit beside the central under test.

From the alarm desk on they are real: publisher, link and messages.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Sequence

from devices.simulator import SCENARIOS, Simulator
from devices.source import Block
from monitor.bed.bed import Bed
from monitor.bed.desk import State, Status
from monitor.bed.listeners import Listener
from monitor.events import Alarm, Event, Priority
from monitor.pipeline import Pipeline
from monitor.recording.plan import Plan
from monitor.study.bench.patients import later

Step = tuple[Block, list[Event]]
PROBE = "Probe"
_IDS_A_LAP, _FIRST_PROBE_ID = 1000, 10**9


def analyse_tour(step_s: float) -> list[Step]:
    source = Simulator("tour")
    pipeline, count = Pipeline(source.info), round(step_s * source.info.fs_hz)
    length_s = sum(segment.seconds for segment in SCENARIOS["tour"].script)
    blocks = itertools.islice(source.blocks(count), int(length_s / step_s))
    steps = [(block, pipeline.push(block)) for block in blocks]
    steps[-1][1].extend(pipeline.finish())
    return steps


class PlayedBed(Bed):
    """Is never started. Each `step` plays the next piece of the tour, from `first` on."""

    def __init__(self, tour: Sequence[Step], first: int = 0) -> None:
        super().__init__(Simulator("tour"), Plan(), watched=False)
        self.probes: list[str] = []
        self._steps = itertools.islice(self._laps(tour), first, None)
        self._followers: list[Listener] = []
        self._now_s = 0.0

    def add_listener(self, listener: Listener) -> None:
        self._followers.append(listener)

    def status(self) -> Status:
        return self.desk.status(State.RUNNING)

    def step(self) -> None:
        block, events = next(self._steps)
        self._now_s = block.end / self.info.fs_hz
        self._tell(block, events)

    def probe(self) -> None:
        """Raise an alarm whose message holds the time on the wall."""
        self.probes.append(words := f"{PROBE} {time.time():.6f}")
        number, now_s = _FIRST_PROBE_ID + len(self.probes), self._now_s
        alarm = Alarm(number, "pause", Priority.MEDIUM, words, now_s, now_s, end_s=now_s)
        self._tell(None, [alarm])

    def _tell(self, block: Block | None, events: Sequence[Event]) -> None:
        self.desk.post(events, self._now_s)
        self.desk.take_news()
        for listener in self._followers:
            listener.receive(block, events)

    def _laps(self, tour: Sequence[Step]) -> Iterator[Step]:
        for lap in itertools.count():
            shift = lap * tour[-1][0].end
            shift_s = shift / self.info.fs_hz
            for block, events in tour:
                moved = [later(event, shift_s, shift, lap * _IDS_A_LAP) for event in events]
                yield Block(block.start + shift, block.samples, block.gap), moved
