"""Keeps one sender's flood from crowding out the others."""

from __future__ import annotations

from collections.abc import Hashable

# Several times what the busiest bed sends of any one kind of message.
PER_S, BURST = 200.0, 1000.0
_MAX_SENDERS = 4096


class Gate:
    """A token bucket for each sender."""

    def __init__(self) -> None:
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def admits(self, sender: Hashable, now: float) -> bool:
        tokens, filled_at = self._buckets.pop(sender, (BURST, now))
        tokens = min(tokens + PER_S * (now - filled_at), BURST)
        self._buckets[sender] = (tokens - 1 if tokens >= 1 else tokens), now
        if len(self._buckets) > _MAX_SENDERS:
            del self._buckets[next(iter(self._buckets))]
        return tokens >= 1

    def is_flooding(self, sender: Hashable, now: float) -> bool:
        tokens, filled_at = self._buckets.get(sender, (BURST, now))
        return tokens + PER_S * (now - filled_at) < BURST / 2
