"""What was understood of a source, in one line for the terminal and the window."""

from __future__ import annotations

from devices.source import SourceInfo


def _duration_text(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {whole_seconds} s"


def describe_source(info: SourceInfo) -> str:
    """Return the name, lead, rate, length and unit: "119: lead MLII, 360 Hz, 30 min 6 s, mV"."""
    lead = info.leads[0]
    parts = [lead if lead.lower().startswith(("lead", "column")) else f"lead {lead}"]
    parts.append(f"{info.fs_hz:g} Hz")
    if info.length_samples is not None:
        parts.append(_duration_text(info.length_samples / info.fs_hz))
    parts.append(info.detail or ("mV" if info.calibrated else "uncalibrated"))
    return f"{info.name}: {', '.join(parts)}"
