"""What a reproduction prints: tables of our figures beside a paper's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.units import Floats
from monitor.study.papers.scores import Confusion

TOLERANCE_POINTS = 2.0  # a headline this close below the paper's counts as reproduced


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        text = [
            "  ".join((name.ljust(first), *map(str.rjust, cells, widths))).rstrip()
            for name, *cells in lines
        ]
        return "\n".join((self.title, *text))


@dataclass(frozen=True, eq=False)
class Headline:
    method: str
    measure: str
    paper: float
    ours: Floats  # one figure a seed

    @property
    def reproduced(self) -> bool:
        return bool(self.ours.mean() >= self.paper - TOLERANCE_POINTS)


@dataclass(frozen=True)
class Report:
    title: str
    protocol: str
    headlines: Sequence[Headline]
    tables: Sequence[Table]

    def __str__(self) -> str:
        return "\n\n".join((f"== {self.title} ==\n{self.protocol}", *map(str, self.tables)))


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def spread(per_seed: ArrayLike) -> str:
    """Return the mean and the sample deviation of the figures that are defined."""
    figures = np.asarray(per_seed, np.float64)
    known = figures[~np.isnan(figures)]
    if len(known) < 2:
        return figure(known[0] if len(known) else None)
    return f"{known.mean():.2f} ± {known.std(ddof=1):.2f}"


def beside(title: str, subject: str, rows: Iterable[tuple[object, float | None, Floats]]) -> Table:
    """Tabulate rows of a name, the paper's figure, and ours for each seed."""
    cells = [(str(name), figure(paper), spread(ours)) for name, paper, ours in rows]
    return Table(title, (subject, "paper", "ours"), cells)


def record_table(
    paper: Mapping[str, float],
    ours: Mapping[str, Confusion],
    classes: Sequence[str],
    title: str = "By record",
) -> Table:
    """Tabulate each record's accuracy, and our sensitivity to each class."""
    rows = [
        (
            *(name, str(confusion.beats[0]), figure(paper.get(name)), spread(confusion.accuracy)),
            *(figure(None if np.isnan(se) else se) for se in confusion.sensitivity.mean(axis=0)),
        )
        for name, confusion in ours.items()
    ]
    header = ("record", "beats", "paper", "ours", *(f"Se {name}" for name in classes))
    return Table(f"{title}: accuracy, and our mean sensitivity", header, rows)


def headline_table(headlines: Sequence[Headline]) -> Table:
    rows = [
        (
            *(each.method, each.measure, figure(each.paper), spread(each.ours)),
            f"{each.ours.min():.2f}-{each.ours.max():.2f}",
            f"{each.ours.mean() - each.paper:+.2f}",
            "yes" if each.reproduced else "NO",
        )
        for each in headlines
    ]
    header = ("method", "measure", "paper", "ours", "range", "difference", "reproduced")
    title = f"== Headlines ==\nReproduced: at most {TOLERANCE_POINTS:g} points under the paper."
    return Table(title, header, rows)
