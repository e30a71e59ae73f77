import json

import numpy as np
import pytest

from monitor.study.scoring.ec57 import BeatCounts, Detection, compare_beats
from monitor.study.scoring.runs import RunCounts, compare_runs
from replay.wfdb_adapter import Annotations, read_annotation_file, read_annotations

MITDB_SAMPLES = 650_000
# The columns of `bxb -L`, as (reference labels, test labels).
BXB_COLUMNS = [
    (reference, test)
    for test in ("NFQ", "S", "V", "OX")
    for reference in ("N", "S", "V", "FQ", "OX")
][:-1]


def marks(text, step=360, shift=0, fs_hz=360.0):
    """One mark a second: "." is none, and "~" and "c" start and end a shutdown."""
    found = [(i * step + step + shift, symbol) for i, symbol in enumerate(text) if symbol != "."]
    return Annotations(
        np.array([sample for sample, _ in found], dtype=np.int64),
        tuple(symbol.replace("c", "~") for _, symbol in found),
        ("",) * len(found),
        np.array([-1 if symbol == "~" else 0 for _, symbol in found], dtype=np.int64),
        fs_hz,
    )


def official(data_dir, annotator, tool):
    """Yield both annotations of each record, and the figures that `tool` printed for them."""
    peers = data_dir.parent / "peers"
    if not peers.is_dir():
        pytest.skip("needs the output of bxb and rxr in a folder `peers` beside BEDSIDE_DATA")
    lines = (peers / f"{annotator}-{tool}.txt").read_text().splitlines()[1:]
    assert len(lines) >= 9
    for name, *figures in map(str.split, lines):
        test = read_annotation_file(peers / "annotations" / f"{name}.{annotator}", 360.0)
        yield name, read_annotations(data_dir / "mitdb" / name), test, figures


@pytest.mark.parametrize("annotator", ["osea", "mixed"])
def test_beat_counts_and_percentages_are_those_of_bxb(data_dir, annotator):
    for name, reference, test, figures in official(data_dir, annotator, "bxb"):
        counts = compare_beats(reference, test, end_sample=MITDB_SAMPLES)
        ours = [str(counts.count(*column)) for column in BXB_COLUMNS]
        for kind in (counts.qrs, counts.v, counts.s):
            ours += [
                "-" if p is None else f"{p:.2f}" for p in (kind.sensitivity, kind.predictivity)
            ]
        assert ours == figures[:-1], name


@pytest.mark.parametrize("annotator", ["osea", "mixed"])
def test_run_counts_are_those_of_rxr(data_dir, annotator):
    for name, reference, test, figures in official(data_dir, annotator, "rxr"):
        counts = compare_runs(reference, test, end_sample=MITDB_SAMPLES)
        kinds = (counts.couplets, counts.short_runs, counts.long_runs)
        ours = [n for kind in kinds for n in (kind.found, kind.missed, kind.confirmed, kind.false)]
        assert ours == [int(figure) for figure in figures[:12]], name


def test_missed_extra_and_mislabelled_beats():
    counts = compare_beats(marks("NLVVA.F/NN"), marks("NVV.SVVVSN"), start_s=0)
    assert counts.qrs == Detection(found=8, missed=1, confirmed=8, false=1)
    assert counts.v == Detection(found=1, missed=1, confirmed=1, false=2)
    assert counts.s == Detection(found=1, missed=0, confirmed=1, false=1)
    assert counts.v_false_positive_percent == pytest.approx(100 * 2 / 6)


@pytest.mark.parametrize(("shift", "found"), [(54, 3), (-54, 3), (55, 0), (-55, 0)])
def test_beats_pair_within_150_ms(shift, found):
    assert compare_beats(marks("NNN"), marks("NNN", shift=shift), start_s=0).qrs.found == found


@pytest.mark.parametrize("shift", [-20, 20])
@pytest.mark.parametrize(("start_s", "found"), [(1.99, 3), (2.01, 2)])
def test_a_pair_that_straddles_the_start_is_no_error(shift, start_s, found):
    counts = compare_beats(marks("NNNN"), marks("NNNN", shift=shift), start_s=start_s)
    assert counts.qrs == Detection(found, 0, found, 0)


def test_nothing_is_scored_during_reference_vf():
    counts = compare_beats(marks("N[!.N]N[.."), marks("N.VVV.N.VV"), start_s=0)
    assert counts.qrs == Detection(2, 0, 2, 0)


def test_a_shutdown_is_timed_and_its_beats_are_still_missed():
    counts = compare_beats(marks("NNVNNNNNNN"), marks("N~..cN.NNN"), start_s=0)
    assert (counts.count("N", "X"), counts.count("V", "X"), counts.count("N", "O")) == (3, 1, 1)
    assert counts.qrs.missed == 5
    assert counts.shutdown_percent == pytest.approx(30)


def test_a_test_at_another_rate_is_converted():
    counts = compare_beats(marks("NVN"), marks("NVN", step=1000, fs_hz=1000.0), start_s=0)
    assert counts.qrs == Detection(3, 0, 3, 0)


def test_no_beats_give_no_percentage():
    counts = compare_beats(marks("NV"), marks(""), start_s=0)
    assert (counts.qrs.sensitivity, counts.qrs.predictivity) == (0, None)
    assert compare_beats(marks(""), marks("")).shutdown_percent is None


def test_runs_are_matched_by_their_own_kind_or_longer():
    reference = marks("NVVNNVFVNVVVVVVVNNNN")
    counts = compare_runs(reference, marks("NVVVNVVNNVVVNVVVNVVN"), start_s=0)
    assert counts.couplets == Detection(found=1, missed=0, confirmed=1, false=1)
    assert counts.short_runs == Detection(found=0, missed=1, confirmed=2, false=1)
    assert counts.long_runs == Detection(found=0, missed=1, confirmed=0, false=0)


def test_a_run_at_the_very_end_counts():
    assert compare_runs(marks("NVV"), marks("NVV"), start_s=0).couplets == Detection(1, 0, 1, 0)


def test_vf_is_a_long_run():
    counts = compare_runs(marks("N[......]N"), marks("NVVVVVVV.N"), start_s=0)
    assert counts.long_runs == Detection(1, 0, 1, 0)


def test_counts_add_up_and_turn_into_json():
    pair = (marks("NVVN"), marks("NVVN"))
    beats = sum([compare_beats(*pair, start_s=0)] * 3, BeatCounts())
    runs = sum([compare_runs(*pair, start_s=0)] * 3, RunCounts())
    report = json.loads(json.dumps(beats.to_dict() | runs.to_dict()))
    assert report["matrix"]["V"]["v"] == 6
    assert (report["couplets"]["found"], report["couplets"]["sensitivity"]) == (3, 100)
    assert report["scored_s"] == 12
