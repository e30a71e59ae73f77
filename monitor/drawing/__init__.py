"""Strips and trends, drawn alike on the screen and on paper."""

__all__: list[str] = []
