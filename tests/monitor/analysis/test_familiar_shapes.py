"""Copies of a well-known odd shape skip the networks, but never where an alarm hangs on them."""

from dataclasses import replace

import pytest

from devices.simulator import Segment, Simulator
from monitor import Beat
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import Strip

BIGEMINY = [Segment(15), Segment(105, pattern="NV")]


class Listening:
    """The shipped networks. From `doubts_s` on they call every beat conducted."""

    def __init__(self, judge, doubts_s):
        self._judge, self._doubts_s, self.asked_s = judge, doubts_s, []

    def __getattr__(self, name):
        return getattr(self._judge, name)

    def chances(self, features, r_sample):
        self.asked_s.append(r_sample / 360)
        chances = self._judge.chances(features, r_sample)
        if r_sample / 360 < self._doubts_s:
            return chances
        return chances._make((1.0, 0.0, 0.0, 0.0, 0.0))


@pytest.fixture
def pvcs(simulate):
    def run(script, doubts_s=1e9):
        """Each true PVC after 80 s: its time, its label, and whether the networks were asked."""
        seconds, models = sum(segment.seconds for segment in script), ModelChoice().models()
        judge = Listening(models.beats, doubts_s)
        events = Strip(simulate(script, seconds), 360).analyse(replace(models, beats=judge))
        beats = [event for event in events if isinstance(event, Beat)]
        return [
            (
                true.time_s,
                min(beats, key=lambda beat: abs(beat.time_s - true.time_s)).label,
                any(abs(time_s - true.time_s) < 0.1 for time_s in judge.asked_s),
            )
            for true in Simulator(script).true_beats(seconds - 2)
            if true.label == "V" and true.time_s > 80
        ]

    return run


def test_one_familiar_pvc_in_four_is_judged_in_full(pvcs):
    _, labels, asked = zip(*pvcs(BIGEMINY), strict=True)
    assert set(labels) == {"V"}
    assert sum(asked) == pytest.approx(len(asked) / 4, abs=1)


def test_one_other_verdict_ends_the_habit(pvcs):
    later = [(label, asked) for time_s, label, asked in pvcs(BIGEMINY, 90) if time_s > 90]
    assert len(later) > 10
    assert set(later[3:]) == {("S", True)}  # conducted, and still early


def test_a_run_is_judged_in_full_from_its_second_beat(pvcs):
    script = [*BIGEMINY, Segment(3), Segment(10, opening="V" * 8)]
    _, labels, asked = zip(*pvcs(script)[-7:], strict=True)
    assert set(labels) == {"V"}
    assert all(asked)
