import gc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import Block, SourceInfo
from devices.simulator import Segment, Simulator
from dsp.lead import Lead
from monitor import Alarm, Beat, Pipeline, Settings
from monitor.analysis.models import load_models
from monitor.events import Action

EVENTFUL = [
    Segment(9),
    Segment(7, pattern="NV"),
    Segment(5, artefact="noise"),
    Segment(6, pattern="V", ventricular_bpm=170),
    Segment(3, artefact="lead_off"),
    Segment(4),
    Segment(6, rhythm="asystole"),
]


@pytest.fixture(scope="module")
def eventful(simulate):
    def samples(fs_hz):
        signal = simulate(EVENTFUL, 48, leads=2, fs_hz=fs_hz)
        signal[4 * fs_hz : 8 * fs_hz, 0] = np.nan  # so that the second lead takes over
        return signal

    return {fs_hz: samples(fs_hz) for fs_hz in (128, 360, 500)}


@settings(max_examples=12)
@given(
    st.sampled_from([128, 360, 500]),
    st.sampled_from(["adaptive", "cumulant-svm", "qrs-mlp"]),
    st.lists(st.floats(0, 1), max_size=200),
)
def test_any_split_gives_identical_events(eventful, analyse, fs_hz, classifier, fractions):
    signal, options = eventful[fs_hz], {"fs_hz": fs_hz, "classifier": classifier}
    whole = analyse(signal, **options)
    assert {"signal_lost", "vt", "asystole"} <= whole.names
    cuts = [round(fraction * len(signal)) for fraction in fractions]
    assert analyse(signal, cuts=cuts, **options).events == whole.events


def push_singly(pipeline, signal):
    """Return the events, having checked that each beat came with the sample that decided it."""
    events, row = [], np.empty_like(signal[:1])
    for index in range(len(signal)):
        row[:] = signal[index]  # a source may reuse its buffer
        new = pipeline.push(Block(index, row))
        assert all(e.labelled_s == pipeline.time_s for e in new if isinstance(e, Beat))
        events += new
    return events


@pytest.mark.parametrize(
    ("fs_hz", "classifier"), [(128, "adaptive"), (360, "adaptive"), (360, "cumulant-svm")]
)
def test_single_samples_give_identical_events_as_soon_as_they_are_known(
    eventful, analyse, fs_hz, classifier
):
    signal, info = eventful[fs_hz], SourceInfo("test", fs_hz, ("II", "V1"))
    events = push_singly(Pipeline(info, classifier=classifier, strict=True), signal)
    assert events == analyse(signal, fs_hz=fs_hz, classifier=classifier, finish=False).events


@settings(max_examples=8)
@given(st.integers(1, 48 * 360))
def test_later_samples_never_change_an_earlier_event(eventful, analyse, cut):
    early = analyse(eventful[360][:cut], finish=False).events
    other_future = np.vstack(
        (eventful[360][:cut], np.random.default_rng(cut).normal(size=(900, 2)))
    )
    assert analyse(other_future).events[: len(early)] == early


@pytest.mark.parametrize(
    ("fs_hz", "gain", "offset"),
    [(360, 1, 0), (360, -1, 0), (100, 1, -300), (250, 0.05, 2), (2000, 900, 50_000)],
)
def test_labels_and_times_hold_at_any_rate_gain_and_polarity(
    simulate, analyse, fs_hz, gain, offset
):
    script = [Segment(10), Segment(20, pattern="NNNV")]
    beats = analyse(simulate(script, 30, fs_hz=fs_hz) * gain + offset, fs_hz=fs_hz).beats
    beats = [beat for beat in beats if 1 < beat.time_s < 29]
    truth = [beat for beat in Simulator(script).true_beats(29) if beat.time_s > 1]
    assert [beat.label for beat in beats] == [beat.label for beat in truth]
    assert [b.sample / fs_hz for b in beats] == pytest.approx([b.time_s for b in truth], abs=0.02)
    delays_s = [beat.labelled_s - beat.time_s for beat in beats if not beat.searched_back]
    assert np.median(delays_s) < 0.52 and max(delays_s) < 1.65  # a doubtful beat sees the next


def test_the_last_beat_is_labelled_at_the_end(simulate, analyse):
    last_s = Simulator("sinus").true_beats(10)[-1].time_s
    beats = analyse(simulate("sinus", 11)[: round((last_s + 0.15) * 360)]).beats
    assert beats[-1].time_s == pytest.approx(last_s, abs=0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0.0])
def test_hopeless_input_gives_a_technical_alarm_and_no_beat(analyse, value):
    outcome = analyse(np.full((3600, 1), value))
    assert not outcome.beats
    assert outcome.names == {"lead_off" if np.isfinite(value) else "signal_lost"}


def test_a_seek_ends_the_alarms_and_raises_none(simulate):
    bigeminy, sinus = simulate("bigeminy", 30), simulate("sinus", 20) + 40
    pipeline = Pipeline(SourceInfo("test", 360), strict=True)
    before = [e for e in pipeline.push(Block(0, bigeminy)) if isinstance(e, Alarm)]
    after = pipeline.push(Block(500 * 360, sinus))
    alarms = [event for event in after if isinstance(event, Alarm)]
    assert "bigeminy" in {alarm.name for alarm in alarms}
    assert all(alarm.end_s == 30 and alarm.id in {a.id for a in before} for alarm in alarms)
    assert {event.label for event in after if isinstance(event, Beat)} == {"N"}


class Faulty:
    """A judge that throws on its twentieth beat."""

    def __init__(self, judge):
        self.normality, self._judge, self._asked = judge.normality, judge, 0
        self.feature_set, self.earliness = judge.feature_set, judge.earliness
        self.skips_familiar = judge.skips_familiar

    def chances(self, *question):
        self._asked += 1
        if self._asked == 20:
            raise ZeroDivisionError("broken")
        return self._judge.chances(*question)


def test_a_classifier_that_throws_raises_an_alarm_and_analysis_restarts(simulate, analyse):
    models, signal = load_models("adaptive"), simulate([Segment(60, pattern="NNV")], 40)
    outcome, in_small_blocks = (
        analyse(
            signal, cuts=cuts, classifier=replace(models, beats=Faulty(models.beats)), strict=False
        )
        for cuts in ((), range(0, len(signal), 7))
    )
    assert outcome.events == in_small_blocks.events
    failure = outcome.alarm("analysis_failed")
    assert "broken" in failure.message
    assert 0 < failure.end_s - failure.raised_s < 8
    assert outcome.beats[-1].time_s > 38
    assert not outcome.names & {"asystole", "pause", "missed_beat"}


def test_a_script_repeats_what_was_done_during_a_run(simulate, analyse):
    signal = simulate("bigeminy", 45, leads=2)
    script = [
        Action(10, "settings", Settings(hr_low=90).to_json()),
        Action(18.5, "classifier", "qrs-mlp"),
        Action(25, "relearn"),
        Action(33, "lead", "1"),
    ]
    pipeline, events, start = Pipeline(SourceInfo("test", 360, ("II", "V1"))), [], 0
    for action in script:
        events += pipeline.push(Block(start, signal[start : round(action.time_s * 360)]))
        events += pipeline.perform(action)
        start = round(action.time_s * 360)
    events += pipeline.push(Block(start, signal[start:])) + pipeline.finish()
    replayed = analyse(signal, script=script)
    assert replayed.events == events
    assert replayed.alarms("hr_low")[0].raised_s >= 10
    assert replayed.vitals[-1].lead == 1


@pytest.mark.parametrize("then", ["nothing", "relearn", "seek"])
def test_a_shape_that_the_user_calls_normal_stays_so(simulate, then):
    signal = simulate([Segment(10), Segment(60, pattern="NNV")], 60)
    pipeline = Pipeline(SourceInfo("test", 360), strict=True)
    pipeline.push(Block(0, signal[: 30 * 360]))
    normal, ectopic = pipeline.shapes()[:2]
    assert (normal.label, normal.is_reference, ectopic.label) == ("N", True, "V")
    pipeline.perform(Action(30, "shape_normal", str(ectopic.id)))
    pipeline.perform(Action(30, then))
    later = pipeline.push(Block((900 if then == "seek" else 30) * 360, signal[30 * 360 :]))
    labels = [event.label for event in later if isinstance(event, Beat)]
    assert len(labels) > 30
    assert "V" not in labels


def test_comparing_methods_changes_no_label_and_no_alarm(simulate, analyse):
    signal = simulate("bigeminy", 30)
    pipeline = Pipeline(SourceInfo("test", 360), strict=True)
    pipeline.compare(["adaptive", "cumulant-svm"])
    events = pipeline.push(Block(0, signal)) + pipeline.finish()
    beats, alone = [event for event in events if isinstance(event, Beat)], analyse(signal)
    assert [replace(beat, opinions=()) for beat in beats] == alone.beats
    assert [e for e in events if isinstance(e, Alarm)] == [
        e for e in alone.events if isinstance(e, Alarm)
    ]
    theirs = [beat.label for beat in analyse(signal, classifier="cumulant-svm").beats]
    assert [dict(beat.opinions)["cumulant-svm"] for beat in beats] == theirs


def test_a_method_that_waits_for_the_next_beat_delays_no_alarm(simulate, analyse):
    signal = simulate("asystole", 25)
    waiting, default = analyse(signal, classifier="cumulant-svm"), analyse(signal)
    assert waiting.alarm("asystole").raised_s == default.alarm("asystole").raised_s
    assert [v.heart_rate_bpm for v in waiting.vitals] == [v.heart_rate_bpm for v in default.vitals]
    assert len(waiting.beats) == len(default.beats)


def test_a_dismissed_second_lead_is_freed_at_once(simulate):
    def leads_alive():
        return sum(type(each) is Lead for each in gc.get_objects())

    signal = simulate([Segment(15), Segment(60, opening="--")], 70, leads=2)
    pipeline = Pipeline(SourceInfo("test", 360, ("II", "V1")), strict=True)
    gc.collect()
    gc.disable()
    try:
        pipeline.push(Block(0, signal[: 25 * 360]))
        with_second_awake = leads_alive()
        pipeline.push(Block(25 * 360, signal[25 * 360 :]))
        assert leads_alive() == with_second_awake - 1
    finally:
        gc.enable()


def hostile_piece(kind, length, size, random, ecg):
    start = random.integers(len(ecg) - length)
    time = np.arange(length)
    shapes = {
        "ecg": ecg[start : start + length, 0],
        "noise": random.normal(size=length),
        "drift": random.normal(size=length).cumsum() / 20,
        "constant": np.ones(length),
        "missing": np.full(length, np.nan),
        "patchy": np.where(random.random(length) < 0.4, np.nan, ecg[start : start + length, 0]),
        "square": np.sign(np.sin(time / random.uniform(1, 200))),
        "sine": np.sin(time / random.uniform(1, 60)),
        "spikes": 1.0 * (random.random(length) < 0.003),
    }
    return size * list(shapes.values())[kind]


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_no_signal_breaks_the_analysis_or_its_independence_of_blocks(eventful, analyse, seed):
    random = np.random.default_rng(seed)

    def lead():
        pieces = [
            hostile_piece(
                random.integers(9) * (random.random() < 0.7),
                random.integers(100, 4000),
                random.choice((1, 1, 1, 1e-3, 1e6)),
                random,
                eventful[360],
            )
            for _ in range(40)
        ]
        return np.resize(np.concatenate(pieces), 80 * 360)

    signal = np.column_stack((lead(), lead()))
    whole = analyse(signal)
    assert analyse(signal, cuts=range(0, len(signal), 97)).events == whole.events
    start = analyse(signal[: 30 * 360], finish=False).events
    pipeline = Pipeline(SourceInfo("test", 360, ("II", "V1")), strict=True)
    assert push_singly(pipeline, signal[: 30 * 360]) == start
    times_s = [beat.time_s for beat in whole.beats]
    assert times_s == sorted(set(times_s))
    assert all(a.start_s <= a.raised_s <= (a.end_s or 80) for a in whole.alarms())


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("feature_set", [1, 2])
def test_a_model_of_an_earlier_feature_set_still_labels_beats(
    simulate, analyse, feature_set, leads
):
    model = Path(__file__).parents[1] / f"classifiers/adaptive/feature-set-{feature_set}.npz"
    outcome = analyse(simulate("bigeminy", 45, leads=leads), classifier=model)
    truth = [beat.label for beat in Simulator("bigeminy").true_beats(44)]
    assert [beat.label for beat in outcome.beats][: len(truth)] == truth
