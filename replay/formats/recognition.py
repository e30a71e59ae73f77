"""Tell a file's format from its first bytes: find its reader, or name it with a remedy."""

from __future__ import annotations

import contextlib
import pkgutil
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from devices.source import SourceError
from replay.file_source import Signals
from replay.limits import MAX_LOADED_BYTES

Reader = Callable[[Path, str | int | None, float | None], Signals]

_EDF = "replay.edf:open_edf"
_NUMPY = "replay.formats.arrays:open_numpy"
# Each reader is imported when it is needed.
_BY_START = (
    (rb"0 {7}.{160}\d\d\D\d\d\D|\xffBIOSEMI", _EDF),
    (rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,100}?\.npy", _NUMPY),
    (rb"PK\x03\x04", "replay.formats.workbook:open_workbook"),
    (rb"MATLAB 5|.{124}(?:\0\x01IM|\x01\0MI)", "replay.formats.matlab:open_matlab"),
    (rb"XDF:", "replay.formats.xdf:open_xdf"),
)
_BY_SUFFIX = {".edf": _EDF, ".bdf": _EDF, ".mat": "replay.formats.matlab:open_matlab"}
_AS_CSV = "export the samples as CSV or EDF"
_UNREAD_BY_START = (
    (rb"ALIVE\0", "an AliveCor ATC file; convert it to EDF, as the script atc2edf.py does"),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file; in MATLAB, save it again with the option -v7"),
    (rb"\x89HDF", "an HDF5 file; save the samples with numpy.save, or as CSV"),
    (rb"\x80[\x02-\x05]", "a pickle, which could run code; save the samples with numpy.save"),
    (rb"\xd0\xcf\x11\xe0", "an old or locked Excel workbook; save it as .xlsx with no password"),
    (rb"PK.{28}mimetype", "an OpenDocument file; save it as .xlsx or CSV"),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", "an archive other than zip; unpack it"),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", f"a picture or a PDF; {_AS_CSV}"),
    (rb".{128}DICM", f"a DICOM file; {_AS_CSV}"),
    (rb".{16}SCPECG", f"an SCP-ECG file; {_AS_CSV}"),
    (rb"ISHNE1\.0", f"an ISHNE Holter file; {_AS_CSV}"),
    (rb"PAR1[\0-\x1f]", "a Parquet file; save it as CSV"),
    (rb"RIFF.{4}WAVE", "a sound file; save the samples with numpy.save, or as CSV"),
    (rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html)", f"XML or a web page; {_AS_CSV}"),
    (rb"version https://git-lfs", "a Git LFS pointer; run `git lfs pull`"),
)
_UNREAD_BY_SUFFIX = {
    ".acq": "a BIOPAC AcqKnowledge file; in AcqKnowledge, save it as text with its header",
    ".adicht": "a LabChart file; in LabChart, export it as text with its header",
    ".atc": _UNREAD_BY_START[0][1],
    ".xlsb": "a binary Excel workbook; save it as .xlsx or CSV",
}


def reader_for(path: Path) -> Reader:
    """Whatever is not recognised is tried as text."""
    with path.open("rb") as file:
        start = file.read(512)

    def match(table: tuple[tuple[bytes, str], ...]) -> str | None:
        return next((entry for mark, entry in table if re.match(mark, start, re.DOTALL)), None)

    suffix = path.suffix.lower()
    what = match(_UNREAD_BY_START) or (b"\0" in start and _UNREAD_BY_SUFFIX.get(suffix))
    if what:
        raise SourceError(f"{path} is {what}")
    if suffix == ".mat" and start and b"\0" not in start:
        suffix = ".txt"  # as from `save -ascii`, and from Octave by default
    name = match(_BY_START) or _BY_SUFFIX.get(suffix, "replay.text.reader:open_text")
    reader: Reader = pkgutil.resolve_name(name)
    return reader


@contextlib.contextmanager
def read_as(path: Path, what: str) -> Iterator[None]:
    """Turn whatever a format's library raises at a damaged file into one line."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except SourceError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        cause = " ".join(str(error).split())[:80] or type(error).__name__
        raise SourceError(
            f"{path} is damaged, or is not {what} ({cause}); copy or save it again"
        ) from error


def check_loadable(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise SourceError(
            f"{path} holds over {MAX_LOADED_BYTES >> 30} GB, the limit for a format that is "
            "loaded whole; save the ECG by itself, or as .npy or EDF"
        )
