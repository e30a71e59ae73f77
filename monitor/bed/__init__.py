"""One patient's running monitor, without a window."""

__all__: list[str] = []
