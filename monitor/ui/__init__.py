"""The window."""

__all__: list[str] = []
