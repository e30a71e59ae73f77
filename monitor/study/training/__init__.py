"""Trains the adaptive classifier and the rhythm networks on what the real pipeline sees."""

__all__: list[str] = []
