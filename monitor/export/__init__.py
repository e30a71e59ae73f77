"""Logs, signals and reports for other programs and for people."""

__all__: list[str] = []
