"""Files as sources."""

from replay.opening import find_records, open_record

__all__ = ["find_records", "open_record"]
