"""Signal in, beats out. Every stage is causal and keeps bounded state."""

__all__: list[str] = []
