"""One patient's source, pipeline, alarms and recording, on a thread of their own."""

from __future__ import annotations

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Container, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from devices.source import Block, Source
from monitor.analysis.models import load_models
from monitor.bed.desk import Desk, State, Status
from monitor.bed.history import History
from monitor.bed.listeners import Listener, Listeners
from monitor.bed.watchdog import Watchdog
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.events import Action, Alarm, Event
from monitor.pipeline import Pipeline, Shape
from monitor.recording.plan import Plan
from monitor.recording.recorder import Recorder
from replay.pacing import BLOCK_S, PacedSource

MAX_BLOCK_S = 10.0
SHAPES_EVERY_S = 1.0
STOP_WAIT_S = 60.0  # for a slow disk; a thread that is known to hang gets no such patience
_IDLE_WAIT_S = 0.05
_TRACE_AHEAD_S = 1.0
# Waking is most of a bed's cost, and only a smooth trace needs it oftener.
_UNWATCHED_BLOCK_S = 0.05
# Of a recording's actions, the replay lists these. The rest concerned that run's screen alone.
_REPEATED_KINDS = (
    "settings",
    "classifier",
    "lead",
    "relearn",
    "shape_normal",
    "shape_ventricular",
    "note",
    "symptom",
)


class Bed:
    """Runs a source, which it owns once it is built. Its methods are for any thread.

    Only `stop` waits. Someone must call `status` a few times a second: that is what notices a
    stall. `watched` keeps the history and the shapes that a window shows.
    """

    def __init__(self, source: Source, plan: Plan, *, watched: bool = True) -> None:
        self.info, self.source, self.plan = source.info, source, plan
        self._pipeline = Pipeline(self.info, plan.settings, plan.classifier, script=plan.script)
        self.settings, self.model_identity = plan.settings, self._pipeline.model_identity
        self.classifier, self.lead = plan.classifier, 0
        self._recorder = None
        if plan.record_folder or self.info.kind == "live":
            self._recorder = Recorder(
                plan.record_folder, self.info, self.settings, self.model_identity, plan.classifier
            )
        self.history = History(self.info) if watched else None
        self.desk = Desk(self.history)
        self._listeners = Listeners(self.desk.notify)
        self.shapes: tuple[Shape, ...] = ()
        self.error: str | None = None
        self.has_sought = False  # if so, the recording's times are not the source's
        pacer = PacedSource(source, plan.speed, block_s=BLOCK_S if watched else _UNWATCHED_BLOCK_S)
        self.pacer = None if self.info.kind == "live" else pacer
        self._state = State.RUNNING
        self._samples_left = float(np.rint((plan.duration_s or math.inf) * self.info.fs_hz))
        self._unshown_script = deque(a for a in plan.script if a.kind in _REPEATED_KINDS)
        self._storage_fault: str | None = None
        self._source_warning = ""
        self._shapes_due_at = 0.0
        self._watchdog = Watchdog()
        self._commands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._loader = ThreadPoolExecutor(1, "model loader")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bed", daemon=True)

    @property
    def recording_folder(self) -> Path | None:
        return self._recorder.folder if self._recorder else None

    def add_listener(self, listener: Listener) -> None:
        """Have `listener` told of all that happens. Add it before `start`, to miss nothing."""
        self._commands.put(lambda: self._listeners.add(listener))

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """End the run, and close the recording and the source. The alarms can still be read."""
        self._stopping.set()
        self._thread.join(1.0 if self._watchdog.has_stalled() else STOP_WAIT_S)
        if self._thread.is_alive():
            self.error = "the analysis hung and did not stop; the recording may lack its end"

    def status(self) -> Status:
        state = self._state
        if state == State.RUNNING and self._watchdog.has_stalled():
            self._pass_on_later(self.desk.raise_failure("it has stalled"))
        paused = state == State.RUNNING and self.pacer is not None and self.pacer.paused
        return self.desk.status(State.PAUSED if paused else state)

    def perform(self, kind: str, detail: str = "") -> None:
        """Log an action of the user's, and let the pipeline act on it."""
        self._commands.put(lambda: self._perform(Action(self._pipeline.time_s, kind, detail)))

    def acknowledge(self, *, only: Container[int] | None = None) -> list[Alarm]:
        if alarms := self.desk.acknowledge(only):
            self._pass_on_later(alarms)
            self.perform("acknowledge", ", ".join(alarm.name for alarm in alarms))
        return alarms

    def set_fault(self, name: str, reason: str | None) -> None:
        """Raise a technical alarm for something outside the bed, or end it with None."""
        self._commands.put(lambda: self._publish(None, self._pipeline.set_fault(name, reason)))

    def toggle_audio_pause(self) -> None:
        if self.desk.toggle_audio_pause(self.settings.audio_pause_s):
            self.perform("audio_pause", f"{self.settings.audio_pause_s:g} s")
        else:
            self.perform("audio_resume")

    def compare(self, names: Sequence[str]) -> None:
        """Have each beat carry these methods' labels too."""
        self._after_loading(names, lambda: self._pipeline.compare(names))

    def use_classifier(self, name: str) -> None:
        self._after_loading([name], lambda: self.perform("classifier", name))

    def _after_loading(self, names: Sequence[str], command: Callable[[], None]) -> None:
        """A method's first use may import a large library. The analysis must not wait for that."""

        def load() -> None:
            with suppress(Exception):  # the command meets the same error, and reports it
                for name in names:
                    load_models(name)
            self._commands.put(command)

        with suppress(RuntimeError):  # the run has just ended
            self._loader.submit(load)

    def set_speed(self, speed: float) -> None:
        if self.pacer:
            self.pacer.speed = speed
            self.perform("speed", "max" if math.isinf(speed) else f"×{speed:g}")

    def set_paused(self, paused: bool) -> None:
        if self.pacer:
            self.pacer.paused = paused
            self.perform("pause" if paused else "resume")

    def seek(self, time_s: float, *, from_now: bool = False) -> None:
        """Jump in a replay. A recording goes on, with a short gap for the jump."""
        self._commands.put(lambda: self._seek(time_s + from_now * self._pipeline.time_s))

    # The rest runs on the bed's thread.

    def _run(self) -> None:
        while not self._stopping.is_set() and self._samples_left > 0:
            self._guarded(self._step)
        self._guarded(self._obey)
        if self._state == State.RUNNING:
            self._guarded(self._finish)
        self._guarded(self._close_recording)
        self._guarded(self.source.close)
        self._listeners.tell(lambda each: each.end(self.error))
        self._loader.shutdown(cancel_futures=True)
        self._state = State.DONE

    def _finish(self) -> None:
        shapes = self._pipeline.shapes()
        self._publish(None, self._pipeline.finish())
        self.shapes = shapes  # the pipeline forgets them, but the screen still shows that signal

    def _close_recording(self) -> None:
        if self._recorder and (reason := self._recorder.close()):
            self.error = f"the recording {self._recorder.folder} lacks its end: {reason}"

    def _guarded(self, work: Callable[[], None]) -> None:
        """Turn any error into an alarm. The thread lives on to log what the user does."""
        try:
            work()
        except Exception as error:
            self.error = _explain(error)
            with suppress(Exception):
                if self._state == State.RUNNING:
                    self._finish()
            self._pass_on_later(self.desk.raise_failure(self.error))
            self._state = State.FAILED
            self._stopping.wait(_IDLE_WAIT_S)

    def _step(self) -> None:
        self._obey()
        self._refresh_shapes()  # also while no signal comes, or a pause would leave them behind
        if self._state != State.RUNNING or (self.pacer and self.pacer.paused):
            if self._state != State.FAILED:
                self._report_progress()
            self._pass_on([])
            self._stopping.wait(_IDLE_WAIT_S)
            return
        wanted = int(min(MAX_BLOCK_S * self.info.fs_hz, self._samples_left))
        block = (self.pacer or self.source).read(wanted)
        if (warning := self.source.warning) != self._source_warning:
            self._source_warning = warning
            if warning:
                self.desk.notify(warning)
        if block is None:
            self._finish()
            self._state = State.ENDED
        elif len(block):
            self._analyse(block)
        else:
            return  # a source that gives nothing for long has stalled
        self._report_progress()

    def _report_progress(self) -> None:
        self._watchdog.feed()
        self._pass_on_later(self.desk.end_failure())

    def _analyse(self, block: Block) -> None:
        # In real time the trace must not wait for the labels. A fast replay's would outrun them.
        trace_first = len(block) < _TRACE_AHEAD_S * self.info.fs_hz
        if self.history and trace_first:
            self.history.add_signal(block)
        self._samples_left -= len(block)
        events: list[Event | Action] = [*self._pipeline.push(block)]
        if self.history and not trace_first:
            self.history.add_signal(block)
        while self._unshown_script and self._unshown_script[0].time_s <= self._pipeline.time_s:
            events.append(self._unshown_script.popleft())
        self._publish(block, events)

    def _publish(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        # Recorded before it is shown, so that what was seen survives a crash.
        events = [*events, *self._record(block, events)]
        self.desk.post(events, self._pipeline.time_s)
        stamped = self.desk.stamp(events)
        self._listeners.tell(lambda each: each.receive(block, stamped))
        self.settings = self._pipeline.settings
        for action in (event for event in events if isinstance(event, Action)):
            if action.kind == "classifier":
                self.classifier, self.model_identity = action.detail, self._pipeline.model_identity
            elif action.kind == "lead":
                self.lead = int(action.detail)
        self._refresh_shapes(at_once=block is None)

    def _refresh_shapes(self, *, at_once: bool = False) -> None:
        due = at_once or time.monotonic() >= self._shapes_due_at
        if due and self.history and self._state == State.RUNNING:
            self.shapes = self._pipeline.shapes()
            self._shapes_due_at = time.monotonic() + SHAPES_EVERY_S

    def _record(self, block: Block | None, events: Sequence[Event | Action]) -> list[Event]:
        """Write to the recording, and return the news of `storage_failed`, if there is any."""
        if not self._recorder:
            return []
        fault = self._recorder.write(block, self.desk.stamp(events))
        if (fault is None) == (self._storage_fault is None):
            return []
        self._storage_fault = fault
        reports = self._pipeline.set_fault("storage_failed", fault)
        self._recorder.write(None, self.desk.stamp(reports))
        return reports

    def _pass_on_later(self, alarms: Sequence[Alarm]) -> None:
        """Give the recording and the listeners alarms that changed at the desk, from any thread."""
        if alarms:
            self._commands.put(lambda: self._pass_on(self.desk.newest(alarms)))

    def _pass_on(self, alarms: Sequence[Alarm]) -> None:
        if reports := self._record(None, alarms):
            self.desk.post(reports, self._pipeline.time_s)
        if alarms or reports:
            self._listeners.tell(lambda each: each.receive(None, [*alarms, *reports]))

    def _obey(self) -> None:
        while not self._commands.empty():
            try:
                self._commands.get()()
            except Exception as error:  # a command that fails must not end the monitoring
                self.desk.notify(_explain(error))
            self._watchdog.feed()

    def _perform(self, action: Action) -> None:
        self._publish(None, [action, *self._pipeline.perform(action)])

    def _seek(self, time_s: float) -> None:
        if self.pacer is None or self.info.length_samples is None:
            raise UserError(f"{self.info.name} cannot seek")
        sample = min(max(round(time_s * self.info.fs_hz), 0), self.info.length_samples - 1)
        self._perform(Action(self._pipeline.time_s, "seek", f"{sample / self.info.fs_hz:.3f}"))
        self._state, self.error, self.has_sought = State.RUNNING, None, True
        # One sample makes the jump take effect, and show, even while the replay is paused.
        self.source.seek(sample)
        if (block := self.source.read(1)) is not None:
            self._analyse(block)
            self.pacer.seek(block.end)
        self.desk.forget_past()


def _explain(error: Exception) -> str:
    words = describe_error(error)
    return words if isinstance(error, EXPECTED_ERRORS) else f"{type(error).__name__}: {words}"
