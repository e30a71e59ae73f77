"""Whatever a text file holds, it is read or refused; and how it is cut up changes nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.source import SourceError
from replay import open_record
from replay.text import chunks
from replay.text.table import Table

VALUES = (400 + 200 * np.sin(np.arange(400) / 40) ** 40 + np.arange(400) * 7 % 11).astype(int)
SEEDS = [
    "time_ms,ecg\n" + "".join(f"{4 * i},{v}\n" for i, v in enumerate(VALUES)),
    "Zeit (s);EKG (µV)\r\n" + "".join(f"0,{2 * i:03};{v},5\r\n" for i, v in enumerate(VALUES)),
    "".join(f"14:02:{i // 8 * 0.032:06.3f} -> ECG:{v}\n" for i, v in enumerate(VALUES)),
    "Sample Rate,250 Hz\nUnit,mV\n" + "".join(f'"{v}"\n' for v in VALUES),
    "# fs=250\n" + " ".join(map(str, VALUES)),
]
PIECES = st.sampled_from(
    [
        *"\n\r\t ,;|:.-+\"'#!\0eé٣²\x85\x0c",
        " -> ",
        "nan",
        "1e308",
        "-1e308",
        "1e29",
        "9" * 400,
        "99:99",
    ]
)
JUNK = st.lists(PIECES | st.text(max_size=3) | st.integers().map(str), max_size=6).map("".join)


def read_or_refuse(path, **options):
    try:
        source = open_record(path, **options)
    except SourceError as error:
        assert len(str(error).splitlines()) == 1
        return
    with source:
        for start in (0, max(source.info.length_samples - 5000, 0)):
            source.seek(start)
            block = source.read(5000)
            assert len(block) == min(5000, source.info.length_samples)
            assert not np.isinf(block.samples).any()


@settings(max_examples=80)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), JUNK), max_size=6),
    st.sampled_from([None, 250]),
)
def test_damaged_files(tmp_path, text, edits, fs_hz):
    for share, removed, junk in edits:
        place = int(share * len(text))
        text = text[:place] + junk + text[place + removed :]
    (tmp_path / "a.csv").write_bytes(text.encode(errors="replace"))
    read_or_refuse(tmp_path / "a.csv", fs_hz=fs_hz)


@given(st.lists(JUNK, max_size=8), st.integers(1, 30), st.sampled_from([None, 250]))
def test_junk(tmp_path, lines, repeats, fs_hz):
    (tmp_path / "a.csv").write_bytes("\n".join(lines * repeats).encode(errors="replace"))
    read_or_refuse(tmp_path / "a.csv", fs_hz=fs_hz)


@given(
    st.lists(
        st.tuples(st.integers(1, 80), st.sampled_from([0, 1, 4, 4, 5, 40, 3000, -4, -5000])),
        min_size=1,
        max_size=12,
    )
)
def test_any_time_stamps(tmp_path, spans):
    stamps = np.cumsum([step for count, step in spans for _ in range(count)])
    rows = (f"{stamp},{value}\n" for stamp, value in zip(stamps, VALUES, strict=False))
    (tmp_path / "a.csv").write_text("ms,ecg\n" + "".join(rows))
    read_or_refuse(tmp_path / "a.csv")


def long_text(stamp, lost=range(0)):
    return "time_s,ecg_mV\n" + "".join(
        f"{stamp(i):.3f},{'' if 9000 <= i < 9100 else VALUES[i % 400] / 200}\n" + "\n" * (i == 5000)
        for i in range(30_000)
        if i not in lost
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("stamp", [lambda i: i / 250, lambda i: (i // 8 + 1) * 0.032])
def test_chunk_size_and_seeking_change_nothing(tmp_path, monkeypatch, read_all, stamp, encoding):
    path = tmp_path / "long.csv"
    path.write_text(long_text(stamp, lost=range(20_000, 20_800)), encoding)
    expected = VALUES[np.arange(30_000) % 400, np.newaxis] / 200
    expected[9000:9100] = expected[20_000:20_800] = np.nan
    np.testing.assert_array_equal(read_all(path)[1], expected)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 10_000)
    np.testing.assert_array_equal(read_all(path, block=777)[1], expected)
    with open_record(path) as source:
        for start in (29_000, 3, 19_990):
            source.seek(start)
            np.testing.assert_array_equal(source.read(900).samples, expected[start : start + 900])


def test_opening_a_long_file_parses_a_small_part_of_it(tmp_path, monkeypatch):
    path = tmp_path / "long.csv"
    path.write_text("".join(f"{4 * i},{VALUES[i % 400]}\n" for i in range(300_000)))
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 20_000)
    parsed, parse = [], Table._parse

    def counting(self, content, *args, **options):
        parsed.append(len(content))
        return parse(self, content, *args, **options)

    monkeypatch.setattr(Table, "_parse", counting)
    assert open_record(path).info.length_samples == 300_000
    assert sum(parsed) < path.stat().st_size / 5
