"""Text and CSV files, whose layout is worked out from their content."""
