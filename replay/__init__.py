"""Files as sources."""

from replay.opening import find_records, open_record, open_records

__all__ = ["find_records", "open_record", "open_records"]
