"""Kills the monitor at random moments, and looks at what each kill leaves on disk."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from devices.simulator import Simulator
from devices.source import Block
from dsp.units import quantise
from monitor.bed.bed import Bed
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.events import Action, Alarm, Event
from monitor.export.recording import FORMATS, export_recording
from monitor.recording.corrections import Correction
from monitor.recording.plan import Plan
from monitor.recording.reader import Recording
from monitor.study.bench.patients import patient, record_tours
from replay.pacing import BLOCK_S

_PATIENCE_S = 120.0
# A kill waits for a random amount of work, and not of time, so that a busy machine gets as far.
_MOST_BLOCKS, _MOST_EDITS = 2000, 8
_BLOCKS_BEFORE_ALARMS = 550
_SHARE_AT_THE_START = 0.1
_JITTER_S = 0.02
_BEATS_A_CORRECTION = 20_000
# What the victims would otherwise import again, each for itself.
_LIBRARIES = ("edfio", "wfdb", "monitor.export.report", "monitor.export.edf", __name__)

Say = Callable[..., None]
Work = Callable[..., None]


def kill_at_random(
    count: int, kinds: Sequence[str] = ("recording", "correcting", "exporting")
) -> dict[str, Any]:
    """Share `count` kills among these kinds of work, and count the harm."""
    with tempfile.TemporaryDirectory() as scratch:
        trials = _Trials(Path(scratch), random.Random(0))
        for kind in itertools.islice(itertools.cycle(kinds), count):
            trials.run(getattr(trials, kind))
    return trials.report


class _Trials:
    def __init__(self, scratch: Path, rng: random.Random) -> None:
        self.report: dict[str, Any] = {}
        self._rng, self._place, self._tour = rng, scratch / "trial", scratch / "tour"
        self._whole = scratch / "exports"
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._processes: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        self._processes.set_forkserver_preload(list(_LIBRARIES))
        record_tours(self._tour, 0.1)
        self._export_s: dict[str, float] = {}

    def run(self, trial: Callable[[Counter[str], Path], None]) -> None:
        tally = self.report.setdefault(trial.__name__, Counter(kills=0, folders_not_opening=0))
        self._place.mkdir()
        tally["kills"] += 1
        try:
            trial(tally, self._place / "recording")
        except _VictimError:
            raise
        except EXPECTED_ERRORS as error:
            print(f"bedside: kills: {describe_error(error)}", file=sys.stderr)
            tally["folders_not_opening"] += 1
        shutil.rmtree(self._place)

    def recording(self, tally: Counter[str], folder: Path) -> None:
        number = self._rng.randrange(1000)
        blocks = self._rng.randrange(_BLOCKS_BEFORE_ALARMS, _MOST_BLOCKS)
        is_early = self._rng.random() < _SHARE_AT_THE_START  # while the folder is being made
        lines = self._kill(_record, (folder, number), after_lines=0 if is_early else blocks)
        shown = {(int(line[1]), line[2]) for line in lines if line[0] == "alarm"}
        shown_s = max((float(line[1]) for line in lines if line[0] == "signal"), default=0.0)
        if not lines and not folder.exists():  # killed before it had begun
            return
        recording = Recording(folder)
        kept = {(alarm.id, alarm.name) for alarm in recording.alarms()}
        tally["alarms_shown"] += len(shown)
        tally["alarms_lost"] += len(shown - kept)
        tally["wrong_signals"] += not _holds_signal_of(recording, patient(number))
        lost_ms = round(1000 * (shown_s - recording.duration_s()))
        tally["most_signal_lost_ms"] = max(tally["most_signal_lost_ms"], lost_ms)

    def correcting(self, tally: Counter[str], folder: Path) -> None:
        shutil.copytree(self._tour, folder)
        done = len(self._kill(_correct, (folder,), after_lines=self._rng.randrange(_MOST_EDITS)))
        recording = Recording(folder)
        kept = [(each.kind, each.samples.tobytes()) for each in recording.corrections()]
        # The edit under way may have been made or not, but nothing in between.
        allowed = [_corrections_after(edits) for edits in (done, done + 1)]
        torn = sum(len(each.samples) != _BEATS_A_CORRECTION for each in recording.corrections())
        tally["edits_made"] += done
        tally["edits_lost"] += max(min(map(len, allowed)) - len(kept), 0)
        tally["edits_left_in_part"] += torn
        tally["with_an_edit_lost_or_torn"] += kept not in allowed
        tally["with_own_labels_changed"] += [*recording.beats()] != [*Recording(self._tour).beats()]

    def exporting(self, tally: Counter[str], folder: Path) -> None:
        """Half of the exports replace an earlier one."""
        name, replaces = f"export{self._rng.choice(FORMATS).ending}", self._rng.random() < 0.5
        within_s = self._time_export(name)
        shutil.copytree(self._tour, folder)
        if replaces:
            shutil.copytree(self._whole / name, self._place, dirs_exist_ok=True)
        self._kill(_export, (folder, self._place / name), within_s=2 * within_s)
        for whole in (self._whole / name).glob("export*"):
            if (left := self._place / whole.name).exists():
                tally["files_found"] += 1
                tally["files_not_whole"] += not _is_whole(left, whole)
            else:
                tally["earlier_files_lost"] += replaces
        tally["recordings_changed"] += Recording(folder).alarms() != Recording(self._tour).alarms()

    def _time_export(self, name: str) -> float:
        """The first time, this also makes the whole export to compare with."""
        if name not in self._export_s:
            (self._whole / name).mkdir(parents=True)
            said = self._kill(_export, (self._tour, self._whole / name / name), 1, within_s=0)
            self._export_s[name] = float(said[0][1])
        return self._export_s[name]

    def _kill(
        self,
        work: Work,
        arguments: Sequence[object],
        after_lines: int = 0,
        within_s: float = _JITTER_S,
    ) -> list[list[str]]:
        """Start endless work in a process of its own, and kill it soon after so many lines.

        Return the words of each line that it had said, but for the first: that it was ready.
        """
        said = self._tour.with_name("said")
        said.write_bytes(b"")
        victim = self._processes.Process(target=_live, args=(said, work, arguments), daemon=True)
        victim.start()
        deadline = time.monotonic() + _PATIENCE_S
        try:
            while victim.is_alive() and said.read_bytes().count(b"\n") <= after_lines:
                if time.monotonic() > deadline:
                    victim.kill()
                time.sleep(0.005)
            if within_s:
                time.sleep(self._rng.uniform(0, within_s))
            if not victim.is_alive():
                raise _VictimError("a process ended or hung before its kill; see its error above")
        finally:
            victim.kill()
            victim.join()
            victim.close()
        return [line.split() for line in said.read_text("ascii").split("\n")[1:-1]]


class _VictimError(UserError):
    pass


def _live(said: Path, work: Work, arguments: Sequence[object]) -> None:
    file = os.open(said, os.O_WRONLY | os.O_APPEND)

    def say(*words: object) -> None:
        os.write(file, f"{' '.join(map(str, words))}\n".encode())

    say("ready")
    work(say, *arguments)


class _Screen:
    """A listener is told of everything just after the window would be."""

    def __init__(self, say: Say, fs_hz: float) -> None:
        self._say, self._fs_hz = say, fs_hz

    def receive(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        for alarm in (event for event in events if isinstance(event, Alarm)):
            self._say("alarm", alarm.id, alarm.name)
        if block:
            self._say("signal", block.end / self._fs_hz)

    def end(self, error: str | None) -> None:
        pass


def _record(say: Say, folder: Path, number: int) -> None:
    """Record in a live run's small blocks, but without waiting for the clock."""
    source = patient(number)
    read, size = source.read, round(BLOCK_S * source.info.fs_hz)
    source.read = lambda max_samples: read(min(max_samples, size))  # type: ignore[method-assign]
    bed = Bed(source, Plan(speed=np.inf, record_folder=folder), watched=False)
    bed.add_listener(_Screen(say, source.info.fs_hz))
    bed.start()
    while not bed.error:
        time.sleep(0.1)


def _edits() -> Iterator[Correction | None]:
    """Relabel a large shape again and again. Every third edit, None, is an undo."""
    for number in itertools.count(1):
        samples = np.arange(number, number + _BEATS_A_CORRECTION, dtype="<i8")
        yield Correction("NV"[number % 2], samples) if number % 3 else None


def _corrections_after(edits: int) -> list[tuple[str, bytes]]:
    made: list[tuple[str, bytes]] = []
    for edit in itertools.islice(_edits(), edits):
        made = [*made, (edit.kind, edit.samples.tobytes())] if edit else made[:-1]
    return made


def _correct(say: Say, folder: Path) -> None:
    recording = Recording(folder)
    for edit in _edits():
        if edit:
            recording.add_correction(edit)
        else:
            recording.undo_correction()
        say("edited")


def _export(say: Say, folder: Path, to: Path) -> None:
    while True:
        began = time.monotonic()
        export_recording(folder, to)
        say("exported", time.monotonic() - began)


def _holds_signal_of(recording: Recording, source: Simulator) -> bool:
    kept, position = recording.samples_mv(0, recording.signal_length()), 0
    while position < len(kept):
        block = source.read(len(kept) - position)
        recorded, sent = quantise(kept[position : block.end]), quantise(block.samples)
        if not np.array_equal(recorded, sent, equal_nan=True):
            return False
        position = block.end
    return True


def _is_whole(file: Path, whole: Path) -> bool:
    if file.suffix == ".pdf":  # it holds the time at which it was made
        return file.read_bytes().rstrip().endswith(b"%%EOF")
    return file.read_bytes() == whole.read_bytes()
