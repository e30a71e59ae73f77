import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.source import SourceError
from replay.wfdb_adapter import read_annotation_file, read_annotations, write_annotations

MARKS = st.tuples(
    st.integers(0, 3000) | st.integers(0, 2**33),
    st.sampled_from("NSVFQ+~[]"),
    st.sampled_from(["", "L", "(AFIB", "abnormal"]),
)


@given(st.lists(MARKS, max_size=12).map(sorted), st.sampled_from([360.0, 512.5, 256.4103]))
def test_what_is_written_reads_back_here_and_in_wfdb(wfdb, tmp_path, marks, fs_hz):
    columns = [[mark[field] for mark in marks] for field in range(3)]
    write_annotations(tmp_path / "my record.v2.beats", *columns, fs_hz)
    ours = read_annotations(tmp_path / "my record.v2", "beats")
    assert [ours.samples.tolist(), [*ours.symbols], [*ours.notes], ours.fs_hz] == [*columns, fs_hz]
    theirs = wfdb.rdann(str(tmp_path / "my record.v2"), "beats")
    assert [theirs.sample.tolist(), theirs.symbol, theirs.aux_note, theirs.fs] == [*columns, fs_hz]


@pytest.mark.parametrize("record", ["mitdb/207", "svdb/800", "cudb/cu01", "vfdb/418"])
def test_real_annotations_read_as_wfdb_reads_them(wfdb, data_dir, record):
    ours, theirs = read_annotations(data_dir / record), wfdb.rdann(str(data_dir / record), "atr")
    assert (ours.samples.tolist(), [*ours.symbols]) == (theirs.sample.tolist(), theirs.symbol)
    assert (ours.subtypes.tolist(), ours.fs_hz) == (theirs.subtype.tolist(), theirs.fs)
    assert [*ours.notes] == [note.rstrip("\0") for note in theirs.aux_note]


def test_a_missing_or_cut_file_is_refused(tmp_path):
    path = tmp_path / "r.atr"
    with pytest.raises(SourceError, match=r"r\.atr cannot be read"):
        read_annotations(tmp_path / "r")
    write_annotations(path, [5, 9000], "NV", ["", "x"], 360)
    content = path.read_bytes()
    for size in range(len(content)):
        path.write_bytes(content[:size])
        with pytest.raises(SourceError, match="truncated"):
            read_annotation_file(path)


def test_notes_in_any_script_stay_readable(wfdb, tmp_path):
    notes = ["Müller, 37 °C", "dizzy – sat\tdown", "めまい 🙂", "é" * 300]
    write_annotations(tmp_path / "r.alarms", [1, 2, 3, 4], '""""', notes, 250)
    plain = ["Müller, 37 °C", "dizzy - sat down"]
    spelled = r"\u3081\u307e\u3044 \U0001f642"
    assert wfdb.rdann(str(tmp_path / "r"), "alarms").aux_note == [*plain, spelled, "é" * 255]
    assert [*read_annotations(tmp_path / "r", "alarms").notes] == [*plain, notes[2], "é" * 255]


def test_a_note_in_utf8_and_an_unknown_definition_are_read(tmp_path):
    def comment(interval, text):
        note = text.encode()
        return bytes([interval, 22 << 2, len(note), 63 << 2]) + note + b"\0" * (len(note) % 2)

    (tmp_path / "r.atr").write_bytes(comment(0, "## by hand") + comment(9, "Übel") + b"\0\0")
    marks = read_annotation_file(tmp_path / "r.atr", 250)
    assert (marks.samples.tolist(), marks.notes) == ([9], ("Übel",))


def test_marks_are_written_in_order_across_pieces(wfdb, tmp_path, monkeypatch):
    monkeypatch.setattr("replay.wfdb_adapter._PIECE_MARKS", 3)
    samples = [5000, 0, 70, 70, 9000, 9001, 2**32]
    write_annotations(tmp_path / "r.beats", samples, "VNSQNNF", [""] * 7, 360)
    marks = wfdb.rdann(str(tmp_path / "r"), "beats")
    assert (marks.sample.tolist(), "".join(marks.symbol)) == (sorted(samples), "NSQVNNF")
