"""One patient's monitor."""
