"""The monitor: pipeline, alarms, recording, studies, window and command line."""

from monitor.errors import UserError
from monitor.events import Alarm, Beat, Priority, Quality, Vitals
from monitor.pipeline import Pipeline
from monitor.settings import Settings

__all__ = ["Alarm", "Beat", "Pipeline", "Priority", "Quality", "Settings", "UserError", "Vitals"]
