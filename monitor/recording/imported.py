"""Files that were opened for review. Each becomes a recording of the user's, once."""

from __future__ import annotations

import hashlib
import json
import re
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from devices.source import Block, Source, SourceError, SourceInfo
from dsp.units import Floats
from monitor.errors import UserError
from monitor.events import Action, Event
from monitor.folders import recordings_dir
from monitor.recording import layout
from monitor.recording.edition import Edition
from monitor.recording.plan import plan_run
from monitor.recording.reader import recording_folder
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from replay import find_records, open_records
from replay.disk import flush_folder, move
from replay.opening import TEXT_SUFFIXES, locate_record
from replay.wfdb_header import read_header

_DRAFT = ".analysing-"
_ABANDONED_S = 86_400
_BLOCK_S = 120
_PREVIEW_BYTES, _SLOW_TEXT_BYTES = 2**19, 2**23
_PIECE_BYTES, _MOST_PIECES = 2**20, 256  # a larger file is known by samples from all over it
_REMEDY = "make room, or set BEDSIDE_HOME to another disk"


@dataclass(frozen=True)
class Request:
    """A recording, a file, or consecutive files, and how they are to be analysed."""

    paths: Sequence[Path]
    lead: str | None = None
    fs_hz: float | None = None
    classifier: str | None = None
    assignments: Sequence[str] = ()

    def records(self) -> list[Path]:
        if not (found := [record for path in self.paths for record in find_records(path)]):
            raise UserError(f"{self.paths[0]} holds no records; name a file or a recording")
        return found

    def files(self) -> list[Path]:
        """Return every file that is read, as far as it exists."""
        found = filter(None, map(locate_record, self.records()))
        return list(dict.fromkeys(file.resolve() for each in found for file in _with_parts(each)))

    def own_recording(self) -> Path | None:
        """Return the recording that is named, unless it is to be analysed anew."""
        is_plain = not (self.lead or self.fs_hz or self.classifier or self.assignments)
        return recording_folder(self.paths[0]) if is_plain and len(self.paths) == 1 else None

    def fingerprint(self) -> str:
        """It goes by content, so a file that is moved or renamed keeps its corrections."""
        model = [Path(self.classifier)] if self.classifier else []
        files = [*self.files(), *(file for file in model if file.is_file())]
        choices = self.lead, self.fs_hz, self.classifier, sorted(self.assignments)
        described = json.dumps([sorted(map(_digest, files)), choices])
        return hashlib.sha256(described.encode()).hexdigest()[:16]


def _with_parts(file: Path, is_segment: bool = False) -> Iterator[Path]:
    if not file.is_file():
        return
    yield file
    if file.suffix.lower() == ".hea":
        with suppress(SourceError):  # opening it will tell what is wrong
            header = read_header(file)
            parts = (file.parent / line.file_name for line in header.signals)
            yield from filter(Path.is_file, parts)
            for name, _ in () if is_segment else header.segments:
                yield from _with_parts(file.parent / f"{name}.hea", True)


def _digest(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for offset in range(0, size, max(size // _MOST_PIECES, _PIECE_BYTES)):
            file.seek(offset)
            digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()


def open_or_begin(request: Request, *, may_preview: bool = False) -> Path | Analysis:
    """Return the folder of the recording, or else the analysis that will make it.

    With `may_preview`, that may be a stand-in with only the start of the signal: see `read_whole`.
    """
    if folder := request.own_recording():
        return folder
    fingerprint = request.fingerprint()
    for folder in recordings_dir().glob(f"*{layout.OF_FILE}{fingerprint}"):
        if recording_folder(folder):
            return folder
    return (_preview(request, fingerprint) if may_preview else None) or Analysis(
        request, fingerprint
    )


def _preview(request: Request, fingerprint: str) -> Analysis | None:
    """Text must be read to its end before its length is known, which for a day takes a while."""
    texts = [path for path in request.records() if path.suffix.lower() in TEXT_SUFFIXES]
    sizes = {path: path.stat().st_size for path in texts if path.is_file()}
    first = next((path for path, size in sizes.items() if size > _PREVIEW_BYTES), None)
    if first is None or sum(sizes.values()) < _SLOW_TEXT_BYTES:
        return None
    with ExitStack() as stack, first.open("rb") as file, suppress(SourceError):
        start = Path(stack.enter_context(tempfile.TemporaryDirectory())) / first.name
        start.write_bytes(file.read(_PREVIEW_BYTES))
        preview = Analysis(replace(request, paths=[start]), "", stack.pop_all())
        preview.read_whole = partial(Analysis, request, fingerprint)
        return preview
    return None


def analysed(
    request: Request,
    progress: Callable[[float], object] = lambda _: None,
    begun: Callable[[SourceInfo], object] = lambda _: None,
) -> Path:
    """Return the folder of the recording, after any analysis that it needs."""
    if isinstance(opened := open_or_begin(request), Path):
        return opened
    try:
        begun(opened.info)
        opened.run(progress)
        return opened.keep()
    finally:
        opened.close()


def read_padded(source: Source, first: int, end: int) -> Floats:
    """Return a file's samples, with NaN beyond its ends."""
    samples = np.full((max(end - first, 0), len(source.info.leads)), np.nan)
    source.seek(at := max(first, 0))
    while at < end and (block := source.read(end - at)):
        samples[at - first : block.end - first] = block.samples
        at = block.end
    return samples


class Analysis:
    """One thread calls `run`. Meanwhile `draft` has all of the signal, and the beats so far."""

    def __init__(self, request: Request, fingerprint: str, held: ExitStack | None = None) -> None:
        # Only a preview has it. It is slow, and returns the analysis to use instead.
        self.read_whole: Callable[[], Analysis] | None = None
        records = request.records()
        self.share_done = 0.0
        self._stop, self._lock = threading.Event(), threading.Lock()
        plan = plan_run(Settings(), records[0], request.classifier, request.assignments)
        _remove_abandoned_drafts()
        with held or ExitStack() as stack:
            self._source: Source = stack.enter_context(
                open_records(records, lead=request.lead, fs_hz=request.fs_hz)
            )
            from monitor.pipeline import Pipeline  # a file that was analysed before needs none

            info = self.info = self._source.info
            self._pipeline = Pipeline(info, plan.settings, plan.classifier, script=plan.script)
            self.length_samples = info.length_samples or 0
            name = re.sub(r"[^\w-]+", "-", info.name, flags=re.ASCII).strip("-")[:40]
            self._final = recordings_dir() / f"{name or 'ecg'}{layout.OF_FILE}{fingerprint}"
            folder = recordings_dir() / f"{_DRAFT}{uuid.uuid4().hex[:12]}"
            self._check_room(self.length_samples * len(info.leads) * 4)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            self._recorder = Recorder(
                folder, info, plan.settings, self._pipeline.model_identity, plan.classifier
            )
            stack.callback(self._recorder.close)
            self._record(None, plan.script)
            self.draft = _Draft(folder, self)
            self._resources = stack.pop_all()
        self._position = 0

    def _check_room(self, signal_bytes: int) -> None:
        folder = recordings_dir()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            room = shutil.disk_usage(folder)
        except OSError as error:
            raise UserError(
                f"cannot keep the analysis in {folder}: {error.strerror}; "
                "set BEDSIDE_HOME to a folder that can be written"
            ) from error
        if room.total and room.free < 1.1 * signal_bytes:
            needed = f"{1.1 * signal_bytes / 1e6:,.0f} MB"
            raise UserError(f"the analysis needs {needed} in {folder}; {_REMEDY}")

    def run(self, progress: Callable[[float], object] = lambda _: None) -> bool:
        """Analyse from where it last stopped. Return False if `stop` ended it."""
        size = round(_BLOCK_S * self._source.info.fs_hz)
        while self._position < self.length_samples:
            if self._stop.is_set():
                self._stop.clear()
                return False
            if (block := self._read(self._position, size)) is None:
                break
            self._record(block, self._pipeline.push(block))
            self._position = block.end
            self.share_done = self._position / self.length_samples
            progress(self.share_done)
        self._record(None, self._pipeline.finish())
        self._check(self._recorder.close())
        return True

    def stop(self) -> None:
        self._stop.set()

    def keep(self) -> Path:
        """Put the finished recording among the user's, and return its folder."""
        if not recording_folder(self._final):  # another window may have been quicker
            shutil.rmtree(self._final, ignore_errors=True)
            move(self.draft.folder, self._final)
            flush_folder(self._final.parent)
        return self._final

    def close(self) -> None:
        """Release the files, and remove whatever was not kept. `run` must have returned."""
        self._resources.close()

    def samples_mv(self, first: int, end: int) -> Floats:
        with self._lock:
            return read_padded(self._source, first, end)

    def _read(self, first: int, count: int) -> Block | None:
        with self._lock:
            self._source.seek(first)
            return self._source.read(count)

    def _record(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        self._check(self._recorder.write(block, events))

    def _check(self, fault: str | None) -> None:
        if fault or self._recorder.has_lost_data:
            reason = fault or "the disk failed"
            raise UserError(f"cannot keep the analysis in {recordings_dir()}: {reason}; {_REMEDY}")


class _Draft(Edition):
    def __init__(self, folder: Path, analysis: Analysis) -> None:
        super().__init__(folder)
        self._analysis = analysis

    def state(self) -> Literal["closed"]:
        return "closed"  # its alarms are of the past

    def length_samples(self) -> int:
        return self._analysis.length_samples

    def samples_mv(self, first: int, end: int) -> Floats:
        return self._analysis.samples_mv(first, end)


def _remove_abandoned_drafts() -> None:
    """A killed analysis leaves its folder behind."""
    for folder in recordings_dir().glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if time.time() - (folder / layout.SAMPLES).stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(folder)
