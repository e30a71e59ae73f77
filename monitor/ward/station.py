"""A central with all that it owns: its link to a broker, and the beds in its own process."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from devices.simulator import SCENARIOS, Simulator
from devices.source import Source
from monitor.bed.bed import Bed
from monitor.errors import UserError
from monitor.recording.plan import plan_run
from monitor.settings import Settings
from monitor.ward.broker import Broker
from monitor.ward.central import Central
from monitor.ward.link import LocalLink
from monitor.ward.messages import MAX_NAME_LENGTH, as_text, check_bed_name
from monitor.ward.publisher import Publisher
from monitor.ward.seating import free_name

_DEMO_SCENARIOS = ("sinus", "tour", "bigeminy", "af", "hr_low", "pvc", "vt", "lead_off")
_FIRST_ANSWER_S = 2.0
MAX_OWN_BEDS = 64


class Station:
    """Its own beds speak the ward's messages too, so a central knows only one kind of bed."""

    def __init__(
        self,
        settings: Settings,
        classifier: str | None = None,
        assignments: Sequence[str] = (),
        *,
        watched: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.settings = settings.assigned(assignments)
        self.central = Central(self.settings, watched=watched, clock=clock)
        self.brokers: list[Broker] = []
        self.beds: dict[str, Bed] = {}
        self.error: str | None = None  # the last with which one of its own beds ended
        self._classifier, self._assignments = classifier, assignments
        self._links = ExitStack()
        self._demo_count = 0

    @property
    def needs_watching(self) -> bool:
        """Whether there may be a real patient, for whom the computer must stay awake."""
        return bool(self.brokers) or any(bed.info.kind == "live" for bed in self.beds.values())

    def join(self, broker: Broker) -> None:
        """Watch a broker's beds. One that is away is waited for; one that refuses is an error."""
        from monitor.ward.mqtt import MqttLink

        if str(broker) in map(str, self.brokers):
            raise UserError(f"this central already watches {broker}")
        link = MqttLink(broker)
        self._links.callback(link.close)
        self.central.watch(link)
        link.tried.wait(_FIRST_ANSWER_S)
        if link.refusal:
            self.central.unwatch(link)
            raise UserError(link.refusal)
        self.brokers.append(broker)

    def add(self, source: Source, name: str = "", record_path: Path | None = None) -> str:
        """Monitor `source`, which is closed in any case, and return the name of its bed."""
        try:
            if len(self.beds) >= MAX_OWN_BEDS:
                raise UserError(f"one process runs at most {MAX_OWN_BEDS} beds; remove one first")
            stem = as_text(name or source.info.name)[: MAX_NAME_LENGTH - 6].strip() or "Bed"
            name = free_name(check_bed_name(stem), self.central.labels() | set(self.beds))
            plan = plan_run(self.settings, record_path, self._classifier, self._assignments)
            bed = Bed(source, plan, watched=False)
        except BaseException:
            source.close()
            raise
        near = LocalLink()
        self.central.watch(near)
        Publisher(bed, name, LocalLink(near), allow_acknowledge=True).start()
        if bed.recording_folder:  # which otherwise knows only the port
            bed.perform("note", f"Bed: {name}")
        bed.start()
        self.beds[name] = bed
        return name

    def add_demo(self) -> str:
        """Add a simulated patient, unlike the ones before."""
        number, self._demo_count = self._demo_count, self._demo_count + 1
        scenario = SCENARIOS[_DEMO_SCENARIOS[number % len(_DEMO_SCENARIOS)]]
        # Each has a heart rate and a timing of its own, or they would all alarm at once.
        first, *rest = scenario.script
        first = replace(first, seconds=first.seconds + number * 7 % 23)
        script = [
            replace(part, rate_bpm=64 + number * 11 % 21) if part.rate_bpm == 72 else part
            for part in (first, *rest)
        ]
        source = Simulator(script, seed=number)
        source.info = replace(source.info, name=f"Simulated patient: {scenario.title}")
        return self.add(source, f"Bed {number + 1}")

    def stop_bed(self, name: str) -> None:
        bed = self.beds[name]
        bed.stop()
        bed.desk.close()
        del self.beds[name]
        if bed.error:
            self.error = f"{name}: {bed.error}"
            self.central.notify(self.error)

    def pass_on_notices(self) -> None:
        """Give the central what its own beds have to say, as they have no window."""
        for name, bed in list(self.beds.items()):
            for news in bed.desk.take_news():
                if isinstance(news, str):
                    self.central.notify(f"{name}: {news}")

    def stop(self) -> None:
        """Stop the beds, side by side, and leave the ward. The log can still be read."""
        stoppers = [threading.Thread(target=self.stop_bed, args=(name,)) for name in self.beds]
        for stopper in stoppers:
            stopper.start()
        for stopper in stoppers:
            stopper.join()
        self._links.close()
