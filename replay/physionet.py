"""Records and databases from PhysioNet, each downloaded once and kept whole or not at all."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from devices.source import SourceError
from replay.channels import ChoiceNeeded
from replay.disk import flush_file, move, scratch_folder
from replay.opening import locate_record, open_record
from replay.wfdb_adapter import read_annotations
from replay.wfdb_header import NO_FILE, read_header

# Gets a file's name, the bytes so far and the total, if known. It may raise to cancel.
Progress = Callable[[str, int, int | None], None]

URL_VARIABLE = "BEDSIDE_PHYSIONET_URL"
DEFAULT_URL = "https://physionet.org/files"
ICU_ALARMS = "icu-alarms"
_WHOLE = ("mitdb", "svdb", "nstdb", "cudb", "vfdb", "aami-ec13", "qtdb")
STUDY_DATABASES = (*_WHOLE, ICU_ALARMS)
# Each database's folder on the server.
DATABASES = {
    **{name: f"{name}/1.0.0" for name in (*_WHOLE, "afdb", "edb", "ltafdb", "ltdb", "nsrdb")},
    ICU_ALARMS: "challenge-2015/1.0.0/training",
}

_TIMEOUT_S = 20
_PIECE_BYTES = 1 << 15
# Names come from the server and become file names, so none may leave its folder.
_FILE_NAME = re.compile(r"[A-Za-z0-9_][\w.-]{0,99}", re.ASCII)


class Server:
    """One folder of PhysioNet, or of a mirror at `base_url` or `BEDSIDE_PHYSIONET_URL`."""

    def __init__(
        self, database: str, base_url: str | None = None, progress: Progress | None = None
    ) -> None:
        base_url = base_url or os.environ.get(URL_VARIABLE) or DEFAULT_URL
        if not base_url.lower().startswith(("http://", "https://")):
            raise SourceError(
                f"{base_url} is no web address; give {URL_VARIABLE} one like {DEFAULT_URL}"
            )
        self._base_url = base_url.rstrip("/")
        self.url = f"{self._base_url}/{DATABASES.get(database, database)}"
        self._progress = progress or (lambda *_: None)

    def at(self, folder: str) -> Server:
        """Return another folder of the same server."""
        return Server(folder, self._base_url, self._progress)

    def download_file(self, name: str, folder: Path) -> Path:
        if not self.try_download(name, folder):
            raise SourceError(f"there is no {name} at {self.url}/; check the address")
        return folder / name

    def download_list(self, name: str, folder: Path) -> list[str]:
        """Download a file such as RECORDS, whose lines each begin with a record's name."""
        with scratch_folder(folder) as staging:
            path = staging / name
            lines = []
            if self.try_download(name, staging, f"its files from {self.url}/ into {folder}"):
                lines = path.read_text(encoding="ascii", errors="replace").splitlines()
            records = [line.partition(",")[0].strip() for line in lines if line.strip()]
            if not records or not all(map(_FILE_NAME.fullmatch, records)):
                raise SourceError(f"{self.url}/{name} is no list of records; check the address")
            move(path, folder / name)
        return records

    def download_record(self, name: str, folder: Path, *, annotated: bool = True) -> Path:
        """Download a record and any reference annotations, and return its path.

        The files move into `folder` once all of them prove readable, the header last.
        """
        folder.mkdir(parents=True, exist_ok=True)
        by_hand = f"{name}.hea and the other {name}.* files from {self.url}/ into {folder}"
        with scratch_folder(folder) as staging:
            header = staging / f"{name}.hea"
            if not self.try_download(header.name, staging, by_hand):
                raise SourceError(f"there is no record {name} at {self.url}/; check its name")
            signal_files = self._signal_files(header)
            for file_name in signal_files:
                self.try_download(file_name, staging, by_hand)
            annotated = annotated and self.try_download(f"{name}.atr", staging, by_hand)
            try:
                if signal_files or not annotated:  # afdb has records of annotations alone
                    open_record(header).close()
                if annotated:
                    read_annotations(header)
            except ChoiceNeeded:
                pass
            except SourceError as error:
                raise self._damaged(name) from error
            for path in sorted(staging.iterdir(), key=lambda path: path == header):
                flush_file(path)
                move(path, folder / path.name)
        return folder / name

    def _damaged(self, name: str) -> SourceError:
        return SourceError(
            f"{name} arrived incomplete or damaged from {self.url}/, and was not kept; try again"
        )

    def _signal_files(self, header: Path) -> Sequence[str]:
        try:
            names = {line.file_name for line in read_header(header).signals} - {NO_FILE}
        except SourceError as error:
            raise self._damaged(header.stem) from error
        if not all(map(_FILE_NAME.fullmatch, names)):
            raise self._damaged(header.stem)
        return sorted(names)

    def try_download(self, name: str, folder: Path, by_hand: str | None = None) -> bool:
        """Return False if the server has no such file."""
        import requests

        self._progress(name, 0, None)
        try:
            # Uncompressed, so that the stated length is the file's.
            with requests.get(
                f"{self.url}/{name}",
                headers={"Accept-Encoding": "identity"},
                stream=True,
                timeout=_TIMEOUT_S,
            ) as response:
                if response.status_code == requests.codes.not_found:
                    return False
                response.raise_for_status()
                length = response.headers.get("Content-Length", "")
                with (folder / name).open("wb") as file:
                    for piece in response.iter_content(_PIECE_BYTES):
                        file.write(piece)
                        self._progress(name, file.tell(), int(length) if length.isdigit() else None)
        except requests.RequestException as error:
            if isinstance(error, requests.HTTPError):
                cause = f"the server answered {response.status_code} {response.reason}"
            elif isinstance(error, requests.exceptions.SSLError):
                cause = "the secure connection failed"
            elif isinstance(error, requests.exceptions.ChunkedEncodingError):
                cause = "the connection broke"
            else:
                cause = "the server cannot be reached"
            remedy = f"copy {by_hand} by hand" if by_hand else "name a mirror with --base-url"
            raise SourceError(
                f"{name} was not downloaded: {cause}; try again, or {remedy}"
            ) from error
        return True


def _single_records(cache_dir: Path, database: str) -> Path:
    # Apart from whole databases, so that a study never takes a few records for all of them.
    return cache_dir / "records" / database


def find_downloaded(database: str, name: str, cache_dir: Path) -> Path | None:
    """Return the record's path if it is in the cache, or under `BEDSIDE_DATA`."""
    folders = [cache_dir / database, _single_records(cache_dir, database)]
    if data_dir := os.environ.get("BEDSIDE_DATA"):
        folders.insert(0, Path(data_dir) / database)
    return next((folder / name for folder in folders if (folder / f"{name}.hea").is_file()), None)


def resolve_record(text: str | Path, cache_dir: Path, progress: Progress | None = None) -> Path:
    """Return `text` as a path, unless no such file exists and it reads like "mitdb/208"."""
    path = Path(text)
    if len(path.parts) != 2 or path.parts[0] not in DATABASES or locate_record(path):
        return path
    database, name = path.parts[0], re.sub(r"\.(hea|dat|mat|atr)$", "", path.name)
    if not _FILE_NAME.fullmatch(name):
        return path
    found, folder = find_downloaded(database, name, cache_dir), _single_records(cache_dir, database)
    return found or Server(database, progress=progress).download_record(name, folder)
