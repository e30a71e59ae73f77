"""What is fuzzed: each parser, with sound samples of its input."""

from __future__ import annotations

import gzip
import io
import json
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from classifiers.modelfile import PRETRAINED_DIR
from devices.bluetooth.movesense import MOVESENSE
from devices.bluetooth.polar import POLAR_H10
from devices.bluetooth.profile import DamagedError, RefusedError
from devices.formats import FORMATS
from devices.port import PortEntry
from devices.receiver import BoardOptions
from devices.simulator import Simulator
from dsp.units import Floats
from monitor.analysis.models import CLASSIFIER_NAMES, load_models
from monitor.bed import last_board, preferences
from monitor.errors import UserError
from monitor.folders import config_dir
from monitor.settings import Settings
from monitor.ward import messages
from monitor.ward.central import Central
from monitor.ward.link import LocalLink
from replay import open_record
from replay.wfdb_adapter import read_annotation_file, write_annotations

REFUSALS = (messages.Malformed, DamagedError, RefusedError)

_RATE_HZ = 250
# Files by name. The first is the one that is opened, and any one is damaged.
Sample = dict[str, bytes]


@dataclass(frozen=True)
class Target:
    samples: Callable[[], list[Sample]]
    parse: Callable[[Path], object]


def _ecg_mv(seconds: int = 3) -> Floats:
    block = Simulator("sinus", fs_hz=_RATE_HZ).read(seconds * _RATE_HZ)
    assert block is not None
    return block.samples[:, 0]


def _written(write: Callable[[io.BytesIO], object]) -> bytes:
    write(file := io.BytesIO())
    return file.getvalue()


def _read_record(path: Path) -> None:
    with open_record(path) as source:
        for start in (0, (source.info.length_samples or 0) - 1000):
            source.seek(start)
            source.read(5000)


def _texts() -> list[Sample]:
    ecg = _ecg_mv().round(3).tolist()
    rows = {
        "time (s),II (mV),resp\n": "{t},{mv},{i}",
        "Zeit;EKG [µV]\n": "{ms};{uv}",
        "# fs = 250 Hz\n# start: 2024-03-05 08:15:00 +0100\n": "{uv}",
        "time,ecg,hr\n": "1709626{ms:06}000000,{mv}",
        "": "08:15:0{t:.3f} -> ECG:{uv}",
        "Interval=\t0.004 s\nChannelTitle=\tTrigger\tECG\nRange=\t10 V\t2 mV\n": "{t}\t0\t{mv}",
        "4 msec/sample\n1 channels\nECG\nmV\nsec\tCH1\t\n\t750\t\n": "{t}\t{mv}\t",
    }
    cells = [
        {"i": i, "t": i / _RATE_HZ, "ms": 4 * i, "mv": mv, "uv": round(mv * 1000)}
        for i, mv in enumerate(ecg)
    ]
    texts = [head + "".join(row.format(**c) + "\n" for c in cells) for head, row in rows.items()]
    texts += [f"fs: 250\n{ecg}\n", f'date,frequency,signal\n2024-03-05,250,"{ecg}"\n']
    encoded = [*(text.encode() for text in texts), texts[1].encode("utf-16")]
    return [{"ecg.csv": content} for content in encoded]


def _records() -> list[Sample]:
    import edfio

    ecg = _ecg_mv()
    stored = (ecg * 200).astype("<i2").tobytes()
    signal = "r.dat {} 200(0)/mV 12 0 0 7 0 II\n"
    headers = [
        f"r 1 250 750 08:15:00 05/03/2024\n{signal.format(16)}",
        f"r 2 125\n{signal.format('212x2:1+3') * 2}",
        f"r 1 250 750\n{signal.format(8)}",
    ]
    samples = [{"r.hea": header.encode(), "r.dat": stored} for header in headers]
    samples.append({"m.hea": b"m/3 1 250 1600\nr 750\n~ 100\nr 750\n", **samples[0]})
    signals = [edfio.EdfSignal(ecg, _RATE_HZ, label="ECG", physical_dimension="mV")]
    edf = _written(edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write)
    return [*samples, {"r.edf": edf}, {"r.edf": edf.replace(b"EDF+C", b"EDF+D")}]


def _xdf(ecg: Floats) -> bytes:
    header = (
        b"<info><name>ECG</name><channel_count>1</channel_count><nominal_srate>250</nominal_srate>"
        b"<channel_format>float32</channel_format></info>"
    )
    rows = b"".join(struct.pack("<Bdf", 8, i / _RATE_HZ, mv) for i, mv in enumerate(ecg))
    chunks = {2: header, 3: struct.pack("<BI", 4, len(ecg)) + rows}
    return b"XDF:" + b"".join(
        struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content
        for tag, content in chunks.items()
    )


def _containers() -> list[Sample]:
    import openpyxl
    from scipy.io import savemat

    ecg, text = _ecg_mv(), _texts()[0]["ecg.csv"]
    table = np.column_stack([np.arange(len(ecg)) / _RATE_HZ, ecg])
    book = openpyxl.Workbook()
    for row in [["time", "ecg"], *table[:200].tolist()]:
        book.active.append(row)

    def write_zip(file: io.BytesIO) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), text)

    files = {
        "a.csv.gz": gzip.compress(text, mtime=0),
        "a.zip": _written(write_zip),
        "a.xlsx": _written(book.save),
        "a.npy": _written(lambda file: np.save(file, table)),
        "a.npz": _written(lambda file: np.savez(file, fs=_RATE_HZ, ecg=ecg)),
        "a.mat": _written(
            lambda file: savemat(file, {"s": {"fs": 250, "units": "mV", "ecg": ecg}})
        ),
        "a.xdf": _xdf(ecg),
    }
    return [{name: content} for name, content in files.items()]


def _annotations() -> list[Sample]:
    config_dir().mkdir(exist_ok=True)
    path = config_dir() / "r.atr"
    write_annotations(path, range(0, 90_000, 3000), "NV+" * 10, ["", "", "(AFIB"] * 10, _RATE_HZ)
    return [{path.name: path.read_bytes()}]


def _wire_bytes() -> list[Sample]:
    ecg = _ecg_mv(1).tolist()
    boards = {name: wire_format.emulated_board() for name, wire_format in FORMATS.items()}
    return [
        {name: b"".join(board.encode(index, mv) for index, mv in enumerate(ecg))}
        for name, board in boards.items()
    ]


def _decode_wire(path: Path) -> None:
    """Every decoder hears every board, as it does while a board is being recognised."""
    data = path.read_bytes()
    for wire_format in FORMATS.values():
        decoder = wire_format.decoder()
        for start in range(0, len(data), 997):
            decoder.feed(data[start : start + 997])


def _notifications() -> list[Sample]:
    return [
        {"polar": struct.pack("<BQB", 0, 10**15, 0) + b"\x10\x01\x00" * 73},
        {"polar-control": b"\xf0\x02\x00\x00\x00"},
        {"movesense": struct.pack("<BBI16i", 2, 0xEC, 1000, *range(16))},
        {"movesense": b"\x01\xec\xc8\x00"},
    ]


def _decode_notification(path: Path) -> None:
    profile = MOVESENSE if path.name == "movesense" else POLAR_H10
    assert profile.decode
    profile.decode(profile.control if "control" in path.name else profile.data, path.read_bytes())


def _ward_messages() -> list[Sample]:
    times: dict[str, Any] = {"start_s": 1.0, "raised_s": 2.0, "time": "2024-03-05T08:15:00+00:00"}
    report = {"id": 1, "revision": 1, "alarm": "vt", "priority": "high", "message": "VT", **times}
    run = {"bed": "1", "run": "a", "after": 0}
    shown = [report | {"sounding": True}]
    bodies = {
        "status": run | {"sequence": 1, "state": "running", "time_s": 3.0, "alarms": shown},
        "alarm": run | report | {"end_s": 3.0},
        "log": run | {"alarms": [report]},
        "wave": run | {"start": 0, "leads": [[0.1, None, 0.2]], "beats": [[0.004, "N"]]},
    }
    encoded = {kind: json.dumps(body).encode() for kind, body in bodies.items()}
    return [{kind: body, "status": encoded["status"]} for kind, body in encoded.items()]


def _watch_ward(path: Path) -> None:
    central, link = Central(Settings()), LocalLink()
    central.watch(LocalLink(link))
    for file in (path.with_name("status"), path):
        link.publish(messages.topic_for("1", file.name), file.read_bytes())
        central.look()
    central.log.close()
    # The central drops a message whatever goes wrong with it, so the decoder is tried alone too.
    for file in path.parent.iterdir():
        messages.decode(file.name, file.read_bytes())


def _models() -> list[Sample]:
    paths = (PRETRAINED_DIR / f"{name}.npz" for name in CLASSIFIER_NAMES)
    return [{path.name: path.read_bytes()} for path in paths]


def _settings() -> list[Sample]:
    preferences.preferences_path().unlink(missing_ok=True)
    preferences.save_preferences(preferences.Preferences())
    last_board.save_last_board(last_board.LastBoard(PortEntry("COM3"), BoardOptions(baud=9600)))
    stored = [config_dir() / name for name in ("settings.toml", "board.json")]
    words = "\n".join(f"{key}={value}" for key, value in [*Settings().to_dict().items()][:12])
    return [*({path.name: path.read_bytes()} for path in stored), {"--set": words.encode()}]


def _read_settings(path: Path) -> None:
    if path.name == "--set":
        Settings().assigned(path.read_text("utf-8", "replace").splitlines())
    last_board.load_last_board()
    if problem := preferences.load_preferences()[1]:
        raise UserError(problem)


TARGETS = {
    "text": Target(_texts, _read_record),
    "wfdb_and_edf": Target(_records, _read_record),
    "other_files": Target(_containers, _read_record),
    "annotations": Target(_annotations, read_annotation_file),
    "wire_formats": Target(_wire_bytes, _decode_wire),
    "bluetooth": Target(_notifications, _decode_notification),
    "ward_messages": Target(_ward_messages, _watch_ward),
    "models": Target(_models, load_models),
    "settings": Target(_settings, _read_settings),
}
