"""The window for looking through a recording."""
