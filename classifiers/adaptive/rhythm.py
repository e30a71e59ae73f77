"""How an interval stands against this patient's recent rhythm. Intervals are logarithms."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque

_LONGEST_RR_S = 3.0
_USUAL_RR = math.log(0.8)
_ABRUPT = 0.15  # a change of interval that a sinus node does not make in one beat
_RUN_LIMIT_BEATS = 300
_RECENT = 32  # intervals

_LEVELS = ("mean", "conducted", "latest", "steady", "fast", "median", "slow", "slowest")
RHYTHM = (
    "rr",
    *(f"rr_to_{level}" for level in (*_LEVELS, "long_fast", "long_median", "long_slow")),
    *(f"rr_to_{back}_back" for back in range(5, 0, -1)),
    *("small_change", "usual_change", "large_change", "newest_change"),
    *("rr_in_changes", "step_in_changes", "unsteadiness", "rr_rank", "rr_alike"),
    *("rr_to_before_run", "run_beats", "two_rr_to_usual", "last_to_usual", "rhythm_newness"),
)

SWAY = ("rr_to_shortest", "largest_change", "step_in_largest")


def log_interval(rr_s: float) -> float:
    return math.log(min(max(rr_s, 0.15), _LONGEST_RR_S))


def _middle(values: deque[float]) -> float:
    return sorted(values)[len(values) // 2]


class _Ranked:
    """The latest values, kept in order of size."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._arrivals: deque[float] = deque()
        self.values = [_USUAL_RR]

    def add(self, value: float) -> None:
        if len(self._arrivals) == self._count:
            del self.values[bisect_left(self.values, self._arrivals.popleft())]
        elif not self._arrivals:
            self.values.clear()
        self._arrivals.append(value)
        insort(self.values, value)


class Rhythm:
    """Knows nothing of labels, so a wrong one cannot feed on itself."""

    def __init__(self) -> None:
        self.last = self.usual = self.slow = self.slowest = _USUAL_RR
        self.sinus = _USUAL_RR  # the usual interval between normal beats, or else between any
        self._count = 0
        self._latest: deque[float] = deque([_USUAL_RR] * 8, maxlen=8)
        self._recent, self._long = _Ranked(_RECENT), _Ranked(200)
        self._conducted: deque[float] = deque(maxlen=8)  # between two normally shaped beats
        self._changes: deque[float] = deque([0.03], maxlen=32)  # from one of those to the next
        self._mean = _USUAL_RR  # of the latest
        self._long_levels = [_USUAL_RR] * 3
        self._steady = _USUAL_RR  # the last interval that equalled the one before
        self._before_run = _USUAL_RR
        self._run_beats = 0

    def describe_sway(self, rr: float) -> tuple[float, ...]:
        """An interval against the most that the sinus node has lately done by itself."""
        largest = max(list(self._changes)[-12:])
        return (
            rr - min(self._conducted, default=self.usual),
            math.log(largest + 0.004),
            math.asinh((rr - self.last) / (largest + 0.01)),
        )

    def is_on_time(self, rr: float) -> bool:
        """Tell whether an interval is no shorter than the sinus node may make it."""
        return rr > max(self.slow - 0.16, self._long_levels[2] - 0.25) and not self._run_lasts(rr)

    def describe(self, rr: float) -> list[float]:
        ranked, changes = self._recent.values, sorted(self._changes)
        levels = (
            *(self._mean, self.sinus, _middle(self._latest), self._steady),
            *(ranked[len(ranked) // 5], ranked[len(ranked) // 2], self.slow, self.slowest),
        )
        newest = sorted(list(self._changes)[-8:])
        spread = [changes[len(changes) * quarters // 4] for quarters in (1, 2, 3)]
        spread.append(newest[len(newest) // 2])
        alike = bisect_left(ranked, rr + 0.04) - bisect_left(ranked, rr - 0.04)
        return [
            rr,
            *[rr - other for other in (*levels, *self._long_levels, *list(self._latest)[-5:])],
            *[math.log(change + 0.004) for change in spread],
            math.asinh((rr - self.usual) / (spread[1] + 0.01)),
            math.asinh((rr - self.last) / (spread[0] + 0.01)),
            math.asinh((rr - self._steady) / (spread[0] + 0.01)),
            bisect_left(ranked, rr) / len(ranked),
            alike / len(ranked),
            rr - self._before_run if self._run_beats else 0.0,
            math.log1p(self._run_beats),
            # A false beat splits an interval in two that add up to a usual one.
            math.log(math.exp(rr) + math.exp(self.last)) - self.usual,
            self.last - self.usual,
            1 / (1 + self._count),
        ]

    def add(self, rr: float, conducted: bool) -> None:
        if not self._count:
            self._latest.extend([rr] * 8)
            self.last = self.usual = self._steady = rr
        self._count += 1
        self._follow_run(rr)
        if abs(rr - self.last) < 0.06:
            self._steady = rr
        if conducted:
            if self._conducted:
                self._changes.append(abs(rr - self._conducted[-1]))
            self._conducted.append(rr)
        self.last = rr
        self._latest.append(rr)
        self._recent.add(rr)
        self._long.add(rr)
        self._summarise()

    def _run_lasts(self, rr: float) -> bool:
        return 0 < self._run_beats < _RUN_LIMIT_BEATS and rr < self._before_run - _ABRUPT * 0.8

    def _follow_run(self, rr: float) -> None:
        """Remember the rate from before an abrupt rise, for as long as the rise lasts."""
        if self._run_beats:
            self._run_beats = self._run_beats + 1 if self._run_lasts(rr) else 0
        elif rr < min(self.last, self.usual) - _ABRUPT:
            self._before_run, self._run_beats = min(self.last, self.usual), 1

    def _summarise(self) -> None:
        ranked, size = self._recent.values, len(self._recent.values)
        self._mean = math.log(sum(map(math.exp, self._latest)) / 8)
        self.sinus = _middle(self._conducted) if len(self._conducted) > 2 else self._mean
        self.usual = (self.sinus + self._mean) / 2
        self.slow, self.slowest = ranked[size * 3 // 4], ranked[size * 9 // 10]
        if self._count < _RECENT or self._count % 8 == 0:
            long = self._long.values
            self._long_levels = [long[len(long) * tenths // 10] for tenths in (2, 5, 9)]
