"""The start page, and the ways to choose a source."""
