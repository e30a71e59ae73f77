"""Which run of which bed has which sector of a central."""

from __future__ import annotations

import itertools
import re
from collections import deque
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from monitor.ward.messages import Malformed
from monitor.ward.run import Run

MAX_BEDS = 500
LOST_S = 4.5  # four statuses in a row are missing
_MAX_DISPLACED = 16  # of more namesakes, the rest are found in the next rounds


@dataclass(eq=False)
class Sector:
    label: str
    name: str
    place: int
    run: Run
    # A new run takes over at once. If an old one then speaks, several beds have one name.
    displaced: list[Run] = field(default_factory=list)  # the oldest first
    silenced: set[int] = field(default_factory=set)  # here, while the bed cannot be asked


class Seating:
    """The central's lock guards it."""

    def __init__(self) -> None:
        self.by_name: dict[str, list[Sector]] = {}
        self.removed_runs: deque[str] = deque(maxlen=MAX_BEDS)

    def __iter__(self) -> Iterator[Sector]:
        return itertools.chain(*self.by_name.values())

    def find(self, name: str, run_id: str) -> Sector | None:
        return next((each for each in self.by_name.get(name, ()) if each.run.id == run_id), None)

    def add(self, name: str, run: Run) -> Sector:
        places = {sector.place for sector in self}
        if len(places) >= MAX_BEDS:
            raise Malformed(f"this central has its {MAX_BEDS} beds; remove some")
        label = free_name(name, {sector.label for sector in self})
        sector = Sector(label, name, next(n for n in itertools.count() if n not in places), run)
        self.by_name.setdefault(name, []).append(sector)
        return sector

    def take_over(self, name: str, run: Run) -> Sector | None:
        """Give a new run the sector of the namesake that is likeliest to be gone, if it has one."""
        if not (on_link := [s for s in self.by_name.get(name, ()) if s.run.link is run.link]):
            return None
        sector = max(on_link, key=lambda s: (s.run.status.state == "stopped", s.run.silent_s))
        may_speak = [each for each in sector.displaced if each.silent_s <= LOST_S]
        sector.run, sector.displaced = run, [*may_speak[:_MAX_DISPLACED], sector.run]
        return sector

    def give_back(self, name: str, run_id: str) -> tuple[Sector, Sector] | None:
        """Seat a displaced run again. Return its sector, and the new one of its namesake."""
        for sector in self.by_name.get(name, ()):
            for index, run in enumerate(sector.displaced):
                if run.id == run_id:
                    twin = self.add(name, sector.run)
                    twin.displaced = sector.displaced[index + 1 :]
                    sector.run, sector.displaced = run, sector.displaced[:index]
                    return sector, twin
        return None

    def remove(self, sector: Sector) -> None:
        self.removed_runs.append(sector.run.id)
        self.by_name[sector.name].remove(sector)
        if not self.by_name[sector.name]:
            del self.by_name[sector.name]

    def sort_by_name(self) -> None:
        """Put bench2 before bench10, and close up the free places."""

        def natural(sector: Sector) -> str:
            return re.sub(r"\d+", lambda digits: digits[0].zfill(40), sector.label.casefold())

        for place, sector in enumerate(sorted(self, key=natural)):
            sector.place = place


def free_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)
