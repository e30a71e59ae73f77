"""Analyses many records, here or on a cluster, and can go on after an interruption."""

from __future__ import annotations

import hashlib
import json
import pickle
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.export.batch import Options, Outcome, analyze_record
from monitor.files import staged
from monitor.study.cluster import build_identity
from monitor.study.parallel import count_workers, in_order, run_each
from replay.opening import locate_record

PROGRESS_FILE = ".bedside-progress.jsonl"
_OUTPUT_ENDINGS = (".beats", ".alarms.csv", ".summary.json", ".pdf")

Record = tuple[Path, str]  # with the name for its outputs
Files = dict[str, bytes]


class Batch:
    """Only this process writes in `options.out`, so a lost worker leaves nothing half done there.

    Until the batch is over, a file there notes each record that is done. A note counts only
    while the record, its outputs, the options and the release are what they were.
    """

    def __init__(self, records: Sequence[Record], options: Options) -> None:
        self._records, self._options = records, options
        self._progress = options.out / PROGRESS_FILE
        self._keys = _keys(records, options)
        noted = dict(self._read_notes())
        self.done = {n: noted[key] for n, key in enumerate(self._keys) if key in noted}

    def run(self, jobs: int, scratch: Path | None) -> Generator[Outcome, None, None]:
        """Yield the outcomes in the records' order. Without `scratch`, a worker uses its own."""
        with closing(self._finish(jobs, scratch)) as finished:
            yield from in_order(finished)
        self._progress.unlink(missing_ok=True)

    def _finish(
        self, jobs: int, scratch: Path | None
    ) -> Generator[tuple[int, Outcome], None, None]:
        yield from self.done.items()
        left = [n for n in range(len(self._records)) if n not in self.done]
        tasks = [(*self._records[n], self._options, Path.cwd(), scratch) for n in left]

        def fatal(task: int) -> tuple[Outcome, Files]:
            reason = "its worker died, perhaps for lack of memory; try it alone with --jobs 1"
            return Outcome(error=f"{tasks[task][0]}: {reason}"), {}

        workers = count_workers(jobs, len(tasks))
        with closing(run_each(_analyze_apart, tasks, workers, "records", fatal)) as results:
            for task, (outcome, files) in results:
                yield left[task], self._deliver(left[task], outcome, files)

    def _deliver(self, number: int, outcome: Outcome, files: Files) -> Outcome:
        if not files:
            return outcome
        out = self._options.out
        try:
            with staged(out / f"{self._records[number][1]}.beats") as last:
                for name, content in files.items():
                    last.with_name(Path(name).name).write_bytes(content)
        except EXPECTED_ERRORS as error:
            return Outcome(error=describe_error(error))
        if not outcome.error:
            stamps = {name: _stamp(out / name) for name in files}
            note = {"key": self._keys[number], "files": stamps, "outcome": asdict(outcome)}
            # Without its note, a record is only analysed again.
            with suppress(OSError), self._progress.open("a", encoding="ascii") as file:
                file.write(f"\n{json.dumps(note)}")
        return outcome

    def _read_notes(self) -> Iterator[tuple[str, Outcome]]:
        lines = []
        with suppress(OSError):
            lines = self._progress.read_bytes().splitlines()
        for line in lines:
            with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
                note = json.loads(line)
                stamps = note["files"].items()
                if all(_stamp(self._options.out / name) == stamp for name, stamp in stamps):
                    yield str(note["key"]), Outcome(**note["outcome"])


def _analyze_apart(
    path: Path, name: str, options: Options, start: Path, scratch: Path | None
) -> tuple[Outcome, Files]:
    """Analyse in a folder of the worker's own. Relative paths count from `start`."""
    classifier = options.classifier
    if classifier and (start / classifier).is_file():
        classifier = str(start / classifier)
    try:
        with (
            tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder,
            threadpool_limits(1),
        ):
            out, recordings = Path(folder, "out"), Path(folder, "recordings")
            out.mkdir()
            recordings.mkdir()
            apart = replace(options, out=out, classifier=classifier)
            apart = replace(apart, report_scratch=options.report_scratch and recordings)
            analyze = (
                _analyze_in_child if options.report_scratch and not scratch else analyze_record
            )
            outcome = analyze(start / path, name, apart)
            files = {file.name: file.read_bytes() for file in out.iterdir()}
    except OSError as error:
        return Outcome(error=f"{path}: {describe_error(error)}"), {}

    def as_given(text: str) -> str:
        text = text.replace(str(out / name), str(options.out / name))
        return text.replace(str(start / path), str(path))

    return replace(outcome, summary=as_given(outcome.summary), error=as_given(outcome.error)), files


def _analyze_in_child(path: Path, name: str, options: Options) -> Outcome:
    """The report's Qt needs a main thread, and a Dask worker runs its tasks on others."""
    task = pickle.dumps((path, name, options))
    command = [sys.executable, "-m", __name__]
    done = subprocess.run(command, input=task, capture_output=True, check=False)
    if done.returncode:
        return Outcome(error=f"{path}: its process died; try it without --cluster")
    return Outcome(**json.loads(done.stdout))


def _keys(records: Sequence[Record], options: Options) -> list[str]:
    """Return a digest of all that each record's result follows from."""
    same = replace(options, block_samples=0, report_scratch=options.report_scratch and Path())
    common = build_identity(), same, options.classifier and _stamp(Path(options.classifier))
    listings: dict[Path, dict[str, list[Path]]] = {}
    keys = []
    for path, name in records:
        main = path if path.is_dir() else locate_record(path) or path
        folder = main if main.is_dir() else main.parent
        if folder not in listings:
            listings[folder] = _list_by_stem(folder)
        by_stem = listings[folder]
        groups = by_stem.values() if main.is_dir() else [by_stem.get(_stem(main), [])]
        stamps = [(file.name, _stamp(file)) for group in groups for file in group]
        keys.append(
            hashlib.sha256(ascii((common, path.absolute(), name, stamps)).encode()).hexdigest()
        )
    return keys


def _list_by_stem(folder: Path) -> dict[str, list[Path]]:
    found = defaultdict(list)
    with suppress(OSError):
        for file in sorted(folder.iterdir()):
            if not (file.name.endswith(_OUTPUT_ENDINGS) or file.name.startswith(".")):
                found[_stem(file)].append(file)
    return found


def _stem(file: Path) -> str:
    return file.name.partition(".")[0]


def _stamp(file: Path) -> list[int] | None:
    try:
        facts = file.stat()
    except OSError:
        return None
    return [facts.st_size, facts.st_mtime_ns]


if __name__ == "__main__":
    print(json.dumps(asdict(analyze_record(*pickle.load(sys.stdin.buffer)))))
