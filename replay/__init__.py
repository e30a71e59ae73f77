"""Files as sources."""

__all__: list[str] = []
