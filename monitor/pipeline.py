"""The one way from samples to beats and alarms, for the window, the commands and the studies."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from classifiers.adaptive.classifier import METHOD as ADAPTIVE
from classifiers.adaptive.templates import Template, TemplateBank
from classifiers.base import WindowClassifier
from devices.source import Block, Gap, SourceInfo
from dsp.units import Floats
from monitor.alarms.board import AlarmBoard
from monitor.analysis.episode import Episode
from monitor.analysis.models import Models, load_models
from monitor.errors import describe_error
from monitor.events import Action, Event, Quality, Vitals
from monitor.settings import Settings

_CHUNK_S = 30  # bounds the buffers, whatever the size of a block
_RETRY_S = 2  # after the last decision before a failure, which came at most a second earlier
_SURVIVES_RESTART = ("storage_failed", "analysis_failed")

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class Shape:
    """One of the patient's beat shapes, for the gallery."""

    id: int
    count: int
    label: str
    is_reference: bool
    pinned: bool
    waveform_mv: Floats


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
        self._board = AlarmBoard(settings or Settings(), self._events)
        self._script = deque(sorted(script, key=lambda action: action.time_s))
        self._columns = tuple(range(min(2, len(info.leads))))
        self._compared: dict[str, WindowClassifier | None] = {}
        self._episode: Episode | None = None
        # By column, for the shapes that the user named.
        self._past_banks: dict[int, TemplateBank] = {}
        self._position = 0
        self._retry_at = 0

    @property
    def time_s(self) -> float:
        """How far the signal has come."""
        return self._position / self._info.fs_hz

    @property
    def settings(self) -> Settings:
        return self._board.settings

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
        episode = self._episode
        self._close_episode()
        if episode:
            try:
                episode.finish()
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
        self._update_relabeller()

    def set_fault(self, name: str, message: str | None) -> list[Event]:
        """Raise a technical alarm from outside, or end it with None."""
        self._board.now_s = self.time_s
        if message is None:
            self._board.release(name)
        else:
            self._board.hold(name, self.time_s, detail=message)
        return self._drain()

    def shapes(self) -> tuple[Shape, ...]:
        """This patient's beat shapes in the analysed lead, the most frequent first."""
        if self._episode is None:
            return ()
        bank = self._episode.leads.active.classifier.tracker.bank
        return tuple(
            Shape(t.id, t.count, _shape_label(t), t is bank.normal, bool(t.pinned), t.wave.copy())
            for t in sorted(bank.templates, key=lambda template: -template.count)
        )

    def _samples_until(self, action: Action) -> int:
        return round(action.time_s * self._info.fs_hz) - self._position

    def _analyse(self, samples: Floats, gap: Gap) -> None:
        try:
            episode = self._episode or self._open_episode()
            episode.push(samples.take(self._columns, axis=1), gap)
        except Exception as error:
            self._fail(error)

    def _open_episode(self) -> Episode:
        self._restart()
        info = replace(self._info, leads=tuple(self._info.leads[c] for c in self._columns))
        self._episode = Episode(
            info, self._columns, self._position, self._models, self._board, self._events
        )
        if past := self._past_banks.pop(self._columns[0], None):
            self._episode.leads.first.classifier.tracker.bank.inherit(past)
        self._update_relabeller()
        return self._episode

    def _close_episode(self) -> None:
        if self._episode:
            self._past_banks[self._episode.first_column] = (
                self._episode.leads.first.classifier.tracker.bank
            )
        self._episode = None

    def _fail(self, error: Exception) -> None:
        if self._strict:
            raise error
        _log.error("the analysis failed", exc_info=error)
        failed_s = self._board.now_s
        self._restart(failed_s)
        self._board.hold("analysis_failed", failed_s, detail=describe_error(error))
        self._events.append(Vitals(failed_s, None, None, Quality.GOOD, analysing=False))
        self._retry_at = round((failed_s + _RETRY_S) * self._info.fs_hz)

    def _restart(self, now_s: float | None = None) -> None:
        self._close_episode()
        self._board.now_s = self.time_s if now_s is None else now_s
        self._board.restart(keep=_SURVIVES_RESTART)

    def _perform(self, action: Action) -> None:
        self._board.now_s = self.time_s
        if episode := self._episode:
            episode.wake()
        if action.kind == "settings":
            self._board.apply(Settings.from_json(action.detail))
        elif action.kind == "classifier":
            self._models = load_models(action.detail)
            if episode:
                episode.leads.use(self._models)
            self._update_relabeller()
        elif action.kind == "lead" and int(action.detail) in self._columns[1:]:
            self._columns = self._columns[::-1]
            self._restart()
        elif episode and action.kind == "relearn":
            episode.leads.active.classifier.relearn(episode.now)
        elif episode and action.kind in ("shape_normal", "shape_ventricular"):
            label = "N" if action.kind == "shape_normal" else "V"
            episode.leads.active.classifier.pin(int(action.detail), label)

    def _update_relabeller(self) -> None:
        if self._episode:
            relabeller = self._episode.relabeller
            relabeller.methods = (self._models.published,)
            self._episode.comparison.compare(self._compared)
            relabeller.not_before = self._episode.now
            self._episode.wake()

    def _drain(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events


def _shape_label(template: Template) -> str:
    if template.pinned:
        return template.pinned
    return "V" if template.ventricular > 0.6 else "N" if template.ventricular < 0.4 else "Q"
