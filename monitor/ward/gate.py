"""Keeps one sender's flood from crowding out the others."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence

from monitor.ward.link import Link
from monitor.ward.messages import ROOT, UNUSED_TOPIC, VERSION, topic_for

# Several times what the busiest bed sends of any one kind of message.
PER_S, BURST = 200.0, 1000.0
NARROWED_S = 30.0
_MAX_SENDERS = 4096
# A link is swamped when it is this far behind, with this many of its messages dropped meanwhile.
_SWAMPED_S, _SWAMPED_DROPS = 1.25, 200

Sender = tuple[str, str]  # a bed's name, and a kind of message


class Gate:
    """A token bucket for each sender. `kinds` are the messages wanted besides the status."""

    def __init__(self, kinds: Sequence[str]) -> None:
        self.recent_drops: Counter[Link] = Counter()  # since the link was last up to date
        self._kinds = kinds
        self._buckets: dict[Sender, tuple[float, float]] = {}
        self._narrowed_at: dict[Link, float] = {}

    def all_topics(self) -> list[str]:
        return [f"{ROOT}/+/+/status", *(f"{ROOT}/{VERSION}/+/{kind}" for kind in self._kinds)]

    def admits(self, sender: Sender, now: float) -> bool:
        tokens = self._tokens(sender, now)
        self._buckets.pop(sender, None)  # so that the quietest comes first
        self._buckets[sender] = (tokens - 1 if tokens >= 1 else tokens), now
        if len(self._buckets) > _MAX_SENDERS:
            del self._buckets[next(iter(self._buckets))]
        return tokens >= 1

    def shuts_out_flood(self, link: Link, beds: Iterable[str], now: float) -> bool:
        """Even to drop a message takes time. When that is too much, ask only for the quiet beds."""
        if self.recent_drops[link] > _SWAMPED_DROPS and now - link.heard_at > _SWAMPED_S:
            del self.recent_drops[link]
            self._narrowed_at[link] = now
            senders = itertools.product(beds, ("status", *self._kinds))
            quiet = (each for each in senders if self._tokens(each, now) >= BURST / 2)
            link.change_topics([UNUSED_TOPIC, *itertools.starmap(topic_for, quiet)])
            return True
        if now > self._narrowed_at.get(link, math.inf) + NARROWED_S:
            del self._narrowed_at[link]
            link.change_topics(self.all_topics())
        return False

    def _tokens(self, sender: Sender, now: float) -> float:
        tokens, filled_at = self._buckets.get(sender, (BURST, now))
        return min(tokens + PER_S * (now - filled_at), BURST)
