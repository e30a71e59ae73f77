"""Beat in, label out."""

__all__: list[str] = []
