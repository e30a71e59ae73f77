"""Scores beats and alarms against annotated records."""
