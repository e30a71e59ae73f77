import numpy as np
import pytest

from monitor.analysis.atrial_run import AtrialRun

SINUS = [("N", 0.8)] * 12
ONSET = [("S", 0.4)] * 4
LASTING = [("N", 0.4)] * 300


def relabelled(beats, ventricular=0.8):
    run = AtrialRun()
    return "".join(run.relabel(label, rr_s, ventricular * (label == "V")) for label, rr_s in beats)


def test_a_run_lasts_through_a_pvc_and_a_gap_and_ends_with_its_pace():
    beats = [*SINUS, *ONSET, *LASTING, ("V", 0.3), ("N", 0.5), ("N", None), *LASTING, *SINUS]
    assert relabelled(beats + LASTING) == "N" * 12 + "S" * 304 + "VNN" + "S" * 300 + "N" * 312


def test_a_run_whose_first_beats_were_called_v_is_s_once_they_look_conducted():
    assert relabelled([*SINUS, *[("V", 0.4)] * 6, *LASTING]) == "N" * 12 + "V" * 6 + "S" * 300


@pytest.mark.parametrize(("ventricular", "expected"), [(0.8, "S"), (0.99, "V")])
def test_within_a_run_only_a_plainly_ventricular_beat_stays_one(ventricular, expected):
    assert relabelled([*SINUS, *ONSET, *LASTING, ("V", 0.4)], ventricular)[-1] == expected


@pytest.mark.parametrize(
    "beats",
    [
        [("S", rr_s) for rr_s in np.geomspace(0.8, 0.4, 40)] + LASTING,
        [*ONSET[:2], *[("V", 0.4)] * 30],
        [("S", 0.35), ("N", 0.48), ("S", 0.4), ("S", 0.31), ("N", 0.45)] * 8,
        [*ONSET[:3], ("N", None), *LASTING],
    ],
    ids=["exercise", "ventricular", "irregular", "onset unseen"],
)
def test_other_fast_rhythms_keep_their_labels(beats):
    assert relabelled(SINUS + beats) == "".join(label for label, _ in SINUS + beats)
