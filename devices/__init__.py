"""The Source interface, serial boards, Bluetooth sensors and the simulator."""

from devices.source import Block, Gap, Source, SourceError, SourceInfo

__all__ = ["Block", "Gap", "Source", "SourceError", "SourceInfo"]
