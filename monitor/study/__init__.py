"""The studies behind every published figure."""

__all__: list[str] = []
