"""A run, written to disk as it happens."""

__all__: list[str] = []
