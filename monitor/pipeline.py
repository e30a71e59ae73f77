"""The one way from samples to beats and alarms, for the window, the commands and the studies."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from classifiers.adaptive.judge import METHOD as ADAPTIVE
from classifiers.adaptive.templates import NamedShapes
from classifiers.base import WindowClassifier
from devices.source import Block, Gap, SourceInfo
from dsp.units import Floats
from monitor.alarms.active import ActiveAlarms
from monitor.alarms.rules import Rules
from monitor.analysis.analyser import Analyser
from monitor.analysis.models import Models, load_models
from monitor.analysis.patient import SilenceLimits
from monitor.analysis.shapes import Shape
from monitor.errors import describe_error
from monitor.events import Action, Event, Quality, Vitals
from monitor.settings import Settings

_CHUNK_S = 30  # bounds the buffers, whatever the size of a block
_RETRY_S = 2  # after the last decision before a failure, which came at most a second earlier
_SURVIVES_RESTART = ("storage_failed", "analysis_failed", "ward_lost")

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class Pipeline:
    """Analyses one patient's signal. The events do not depend on how it is cut into blocks.

    `classifier` is a method's name or a model file. `script` holds actions to perform at their
    times, so that a recording replays as it ran. A fault in the analysis raises the alarm
    `analysis_failed` and restarts it; with `strict`, the exception escapes instead.
    """

    def __init__(
        self,
        info: SourceInfo,
        settings: Settings | None = None,
        classifier: str | Path | Models = ADAPTIVE,
        *,
        script: Iterable[Action] = (),
        strict: bool = False,
    ) -> None:
        self._info, self._strict = info, strict
        self._models = classifier if isinstance(classifier, Models) else load_models(classifier)
        self._events: list[Event] = []
        self._alarms = ActiveAlarms(settings or Settings(), self._events)
        self._script = deque(sorted(script, key=lambda action: action.time_s))
        self._columns = tuple(range(min(2, len(info.leads))))
        self._compared: dict[str, WindowClassifier | None] = {}
        self._analyser: Analyser | None = None
        self._named_shapes: dict[int, NamedShapes] = {}  # by column
        self._position = 0
        self._retry_at = 0

    @property
    def time_s(self) -> float:
        """How far the signal has come."""
        return self._position / self._info.fs_hz

    @property
    def settings(self) -> Settings:
        return self._alarms.settings

    @property
    def model_identity(self) -> str:
        return self._models.identity

    def push(self, block: Block) -> list[Event]:
        """Take the next samples, and return what became known with them."""
        samples = np.asarray(block.samples, np.float64)
        samples = samples[:, None] if samples.ndim == 1 else samples
        if samples.shape[1] != len(self._info.leads):
            raise ValueError(
                f"the block has {samples.shape[1]} columns, but the source has "
                f"{len(self._info.leads)} leads; give one row a sample"
            )
        if block.start != self._position and len(samples):
            self._restart()
            self._position, self._retry_at = block.start, 0
        while len(samples):
            size = round(_CHUNK_S * self._info.fs_hz)
            while self._script and self._samples_until(self._script[0]) <= 0:
                self._perform(self._script.popleft())
            if self._script:
                size = min(size, self._samples_until(self._script[0]))
            if self._position >= self._retry_at:
                self._analyse(samples[:size], block.gap)
            if self._position < self._retry_at:
                size = min(size, self._retry_at - self._position)
            self._position += len(samples[:size])
            samples = samples[size:]
        return self._drain()

    def finish(self) -> list[Event]:
        """Label the last beats at the end of the signal. Active alarms stay without an end."""
        analyser = self._analyser
        self._close_analyser()
        if analyser:
            try:
                analyser.finish()
            except Exception as error:
                self._fail(error)
        return self._drain()

    def perform(self, action: Action) -> list[Event]:
        """Carry out, now, what the user asked for."""
        self._perform(action)
        return self._drain()

    def compare(self, names: Sequence[str]) -> None:
        """Add these methods' labels to each beat as `opinions`."""
        self._compared = {name: load_models(name).published for name in names}
        self._choose_methods()

    def set_fault(self, name: str, message: str | None) -> list[Event]:
        """Raise a technical alarm from outside, or end it with None."""
        self._alarms.now_s = self.time_s
        if message is None:
            self._alarms.release(name)
        else:
            self._alarms.hold(name, self.time_s, detail=message)
        return self._drain()

    def shapes(self) -> tuple[Shape, ...]:
        """This patient's beat shapes in the analysed lead, the most frequent first."""
        return self._analyser.leads.shapes() if self._analyser else ()

    def _samples_until(self, action: Action) -> int:
        return round(action.time_s * self._info.fs_hz) - self._position

    def _analyse(self, samples: Floats, gap: Gap) -> None:
        try:
            analyser = self._analyser or self._open_analyser()
            analyser.push(samples, gap)
        except Exception as error:
            self._fail(error)

    def _open_analyser(self) -> Analyser:
        self._restart()
        rules = partial(Rules, self._alarms, self._events)
        self._analyser = Analyser(
            self._info,
            self._columns,
            self._position,
            self._models,
            self._limits,
            rules,
            self._events,
        )
        if named := self._named_shapes.pop(self._columns[0], None):
            self._analyser.leads.inherit(named)
        self._choose_methods()
        return self._analyser

    @property
    def _limits(self) -> SilenceLimits:
        return SilenceLimits(self.settings.pause_s, self.settings.asystole_s)

    def _close_analyser(self) -> None:
        if self._analyser:
            leads = self._analyser.leads
            self._named_shapes[leads.columns[0]] = leads.named_shapes()
        self._analyser = None

    def _fail(self, error: Exception) -> None:
        if self._strict:
            raise error
        _log.error("the analysis failed", exc_info=error)
        failed_s = self._alarms.now_s
        self._restart(failed_s)
        self._alarms.hold("analysis_failed", failed_s, detail=describe_error(error))
        self._events.append(Vitals(failed_s, None, None, Quality.GOOD, analysing=False))
        self._retry_at = round((failed_s + _RETRY_S) * self._info.fs_hz)

    def _restart(self, now_s: float | None = None) -> None:
        self._close_analyser()
        self._alarms.now_s = self.time_s if now_s is None else now_s
        self._alarms.restart(keep=_SURVIVES_RESTART)

    def _perform(self, action: Action) -> None:
        self._alarms.now_s = self.time_s
        if analyser := self._analyser:
            analyser.wake()
        if action.kind == "settings":
            self._alarms.apply(Settings.from_json(action.detail))
            if analyser:
                analyser.patient.limits = self._limits
        elif action.kind == "classifier":
            self._models = load_models(action.detail)
            if analyser:
                analyser.leads.use(self._models)
            self._choose_methods()
        elif action.kind == "lead" and int(action.detail) in self._columns[1:]:
            self._columns = self._columns[::-1]
            self._restart()
        elif analyser and action.kind == "relearn":
            analyser.leads.relearn()
        elif analyser and action.kind in ("shape_normal", "shape_ventricular"):
            label = "N" if action.kind == "shape_normal" else "V"
            analyser.leads.name_shape(int(action.detail), label)

    def _choose_methods(self) -> None:
        if self._analyser:
            self._analyser.labels.use(self._models.published, self._compared, self._analyser.now)
            self._analyser.wake()

    def _drain(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events
