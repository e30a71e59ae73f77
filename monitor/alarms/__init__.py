"""Alarm rules, their priorities, and how they are announced."""

__all__: list[str] = []
