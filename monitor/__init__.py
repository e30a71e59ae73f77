"""The monitor: pipeline, alarms, recording, studies, window and command line."""

from typing import TYPE_CHECKING

from monitor.errors import UserError
from monitor.events import Alarm, Beat, Priority, Quality, Vitals
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.pipeline import Pipeline

__all__ = ["Alarm", "Beat", "Pipeline", "Priority", "Quality", "Settings", "UserError", "Vitals"]


def __getattr__(name: str) -> object:
    # The pipeline brings in every classifier, which `bedside --help` should not wait for.
    if name == "Pipeline":
        from monitor.pipeline import Pipeline

        return Pipeline
    raise AttributeError(f"module 'monitor' has no attribute {name!r}")
