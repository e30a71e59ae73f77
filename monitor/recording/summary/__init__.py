"""The Holter summary: one set of figures for the review, the report and `NAME.summary.json`."""

from monitor.recording.summary.figures import Summary, summarise
from monitor.recording.summary.findings import Findings

__all__ = ["Findings", "Summary", "summarise"]
