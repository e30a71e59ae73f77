import numpy as np
import pytest

from monitor.analysis.atrial_run import AtrialRun

SINUS = [("N", 0.8)] * 12
ONSET = [("S", 0.4)] * 4


def included(beats):
    run = AtrialRun()
    return [run.includes(label, rr_s) for label, rr_s in beats]


def test_a_run_lasts_through_a_pvc_and_ends_with_its_pace():
    lasting = [("N", 0.4)] * 500
    found = included([*SINUS, *ONSET, *lasting, ("V", 0.3), ("N", 0.5), *lasting, *SINUS, *lasting])
    assert all(found[17:516]) and all(found[518:1018])
    assert not any(found[:12] + found[1018:])


@pytest.mark.parametrize(
    "beats",
    [
        [("S", rr_s) for rr_s in np.geomspace(0.8, 0.4, 40)] + [("N", 0.4)] * 20,
        [("V", 0.4)] * 30,
        [("S", rr_s) for rr_s in (0.35, 0.48, 0.4, 0.31, 0.45) * 8],
        [*ONSET[:3], ("N", None), *[("N", 0.4)] * 30],
    ],
    ids=["exercise", "ventricular", "irregular", "gap"],
)
def test_other_fast_rhythms_are_no_run(beats):
    assert not any(included(SINUS + beats))
