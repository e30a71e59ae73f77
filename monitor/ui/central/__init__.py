"""The central station: a sector for each bed, one banner and one log."""
