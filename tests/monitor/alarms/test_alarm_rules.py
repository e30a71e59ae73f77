import numpy as np
import pytest

from devices import Gap
from devices.simulator import SCENARIOS, Segment, Simulator
from monitor import Priority, Quality, Settings
from monitor.alarm_catalog import CATALOG
from monitor.analysis.models import load_models
from monitor.study.scoring import alarm_signals

LETHAL = {name for name, kind in CATALOG.items() if kind.lethal}
PHYSIOLOGICAL = {name for name, kind in CATALOG.items() if not kind.technical}
FS = 360


def seconds(start_s, end_s):
    return slice(round(start_s * FS), round(end_s * FS))


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("name", [n for n in SCENARIOS if n in CATALOG and n != "lead_off"])
def test_each_scenario_raises_its_alarm_once_and_no_other_lethal_one(
    simulate, analyse, name, leads
):
    length_s = sum(segment.seconds for segment in SCENARIOS[name].script)
    outcome = analyse(simulate(name, round(length_s), leads=leads))
    alarm = outcome.alarm(name)
    assert 13 <= alarm.start_s <= alarm.raised_s <= (alarm.end_s or length_s)
    allowed = {"vt": {"extreme_tachy"}, "vf": {"vt", "extreme_tachy"}}.get(name, set())
    assert outcome.names & LETHAL <= allowed | {name}


def test_sinus_rhythm_raises_nothing(simulate, analyse):
    outcome = analyse(simulate("sinus", 120))
    assert not outcome.names
    assert outcome.vitals[-1].heart_rate_bpm == pytest.approx(72, abs=3)
    assert {vitals.quality for vitals in outcome.vitals} == {Quality.GOOD}
    assert outcome.vitals[0].learning and not outcome.vitals[12].learning


def test_every_pvc_is_counted_but_repeats_of_its_alarm_are_held_back(simulate, analyse):
    outcome = analyse(simulate([Segment(10), Segment(200, pattern="V" + "N" * 11)], 100))
    assert sum(beat.label == "V" for beat in outcome.beats) == 9
    assert outcome.vitals[-1].pvc_per_min == 6
    first, second = outcome.alarms("pvc")
    assert second.start_s - first.start_s >= Settings().pvc_repeat_s


@pytest.mark.parametrize(
    ("beats", "bpm", "values", "expected"),
    [
        (2, 150, {}, "pvc_pair"),
        (3, 150, {}, "nsvt"),
        (5, 150, {}, "vt"),
        (5, 150, {"vt_beats": 6}, "nsvt"),
        (6, 120, {"vt_rate": 130}, "pvc_run"),
    ],
)
def test_a_run_is_named_by_its_length_and_rate(simulate, analyse, beats, bpm, values, expected):
    signal = simulate([Segment(15), Segment(20, opening="V" * beats, ventricular_bpm=bpm)], 30)
    names = analyse(signal, settings=Settings().changed(values)).names
    assert names & {"pvc_pair", "nsvt", "vt", "pvc_run"} == {expected}


def test_vt_stays_one_alarm_when_its_shape_comes_to_dominate(simulate, analyse):
    signal = simulate([Segment(15), Segment(400, pattern="V", ventricular_bpm=150)], 240)
    alarm = analyse(signal).alarm("vt")
    assert alarm.raised_s < 20
    assert alarm.end_s is None
    assert alarm.value == pytest.approx(150, abs=12)


def test_vt_is_caught_when_the_monitor_starts_in_it(simulate, analyse):
    signal = simulate([Segment(60, pattern="V", ventricular_bpm=180)], 40)[seconds(5, 40)]
    assert min(a.raised_s for a in analyse(signal).alarms() if a.name in ("vt", "vf")) < 10


def test_no_beats_are_labelled_in_fibrillation(simulate, analyse):
    outcome = analyse(simulate("vf", 50))
    alarm = outcome.alarm("vf")
    assert alarm.raised_s < 15 + 8
    assert not [beat for beat in outcome.beats if alarm.raised_s < beat.time_s < 34]
    assert outcome.vitals[28].heart_rate_bpm is None
    assert {beat.label for beat in outcome.beats if beat.time_s > 42} == {"N"}


@pytest.mark.parametrize("silence", [Segment(100, rhythm="asystole"), Segment(100, pattern="-")])
def test_asystole_comes_within_5_s_and_lasts(simulate, analyse, silence):
    script = [Segment(15), silence]
    outcome = analyse(simulate(script, 100))
    alarm, last_s = outcome.alarm("asystole"), Simulator(script).true_beats(100)[-1].time_s
    assert alarm.start_s == pytest.approx(last_s, abs=0.02)
    assert 4 <= alarm.raised_s - last_s <= 5
    assert alarm.end_s is None
    assert outcome.vitals[-1].heart_rate_bpm == 0


def test_a_quiet_baseline_from_the_start_is_no_ecg(analyse):
    outcome = analyse(np.random.default_rng(0).normal(0, 0.01, (30 * FS, 1)))
    assert not outcome.beats
    assert outcome.names == {"no_ecg"}
    assert outcome.alarm("no_ecg").raised_s <= 10


@pytest.mark.parametrize("start_s", [15, 15.3, 15.6])
@pytest.mark.parametrize(
    "dead",
    [0.0, 5.0, np.nan, 5 - 0.005 * np.random.default_rng(0).integers(0, 2, (10 * FS, 1))],
    ids=["zeros", "rail", "flagged", "flickering rail"],
)
def test_a_dead_input_is_lead_off_and_analysis_resumes_within_3_s(simulate, analyse, dead, start_s):
    signal = simulate("sinus", 40)
    signal[seconds(start_s, start_s + 10)] = dead
    outcome = analyse(signal, block={"gap": Gap.LEAD_OFF})
    assert outcome.names == {"lead_off"}
    assert outcome.alarm("lead_off").raised_s < start_s + 4
    assert outcome.vitals[22].heart_rate_bpm is None
    true_s = np.array([beat.time_s for beat in Simulator("sinus").true_beats(41)])
    assert all(np.abs(true_s - beat.time_s).min() < 0.1 for beat in outcome.beats)
    assert min(b.labelled_s for b in outcome.beats if b.time_s > start_s + 10) < start_s + 13


def test_lost_packets_raise_nothing_and_lose_no_beat(simulate, analyse):
    signal = simulate("sinus", 60)
    signal[np.random.default_rng(0).random(len(signal)) < 0.02] = np.nan
    outcome = analyse(signal)
    assert not outcome.names
    assert len(outcome.beats) == len(analyse(simulate("sinus", 60)).beats)


@pytest.mark.parametrize("gap_s", [0.5, 1.5, 3.0])
def test_beats_hidden_by_a_gap_are_no_pause(simulate, analyse, gap_s):
    signal = simulate("sinus", 40)
    for start_s in (12.2, 19.7, 28.1):
        signal[seconds(start_s, start_s + gap_s)] = np.nan
    assert analyse(signal).names <= {"signal_lost"}


@pytest.mark.parametrize("size_mv", [2, 50])
def test_noise_that_buries_the_ecg_is_said_within_10_s(simulate, analyse, size_mv):
    signal = simulate("sinus", 70)
    signal[seconds(20, 50)] += np.random.default_rng(0).normal(0, size_mv, (30 * FS, 1))
    outcome = analyse(signal)
    assert outcome.alarm("noise").raised_s <= 30
    assert not outcome.names & LETHAL
    assert outcome.vitals[40].heart_rate_bpm is None
    assert outcome.vitals[-1].heart_rate_bpm == pytest.approx(72, abs=3)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_strong_hum_is_shown_and_analysed_through(simulate, analyse, mains_hz):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(30 * FS) / FS)[:, None]
    outcome = analyse(simulate("sinus", 30) + hum)
    assert not outcome.names
    assert outcome.vitals[-1].quality == Quality.HUM
    assert outcome.vitals[-1].heart_rate_bpm == pytest.approx(72, abs=3)


def test_clipping_is_shown(simulate, analyse):
    outcome = analyse(np.clip(simulate("sinus", 20) * 6, -3, 1.2))
    assert outcome.vitals[-1].quality == Quality.CLIPPING


@pytest.mark.parametrize("gain", [0.1, 8])
def test_a_sudden_change_of_size_raises_no_lethal_alarm(simulate, analyse, gain):
    signal = simulate("sinus", 60)
    signal[seconds(20.3, 60)] *= gain
    outcome = analyse(signal)
    assert not outcome.names & LETHAL
    assert outcome.vitals[32].heart_rate_bpm == pytest.approx(72, abs=4)


@pytest.mark.parametrize("failure", ["flat", "faint"])
def test_the_second_lead_carries_on_and_hands_back(simulate, analyse, failure):
    signal = simulate("sinus", 70, leads=2)
    faint = np.random.default_rng(0).normal(0, 0.03, 20 * FS)
    signal[seconds(20, 40), 0] = 0 if failure == "flat" else faint
    outcome = analyse(signal)
    assert not outcome.names & PHYSIOLOGICAL
    assert ("lead_off" in outcome.names) == (failure == "flat")
    assert [outcome.vitals[second].lead for second in (15, 30, 65)] == [0, 1, 0]
    assert len(outcome.beats) == len(analyse(simulate("sinus", 70)).beats)


@pytest.mark.parametrize("name", ["vt", "vf"])
def test_a_clean_second_lead_rejects_an_artefact_that_looks_lethal(simulate, analyse, name):
    signal = np.column_stack((simulate(name, 35), simulate("sinus", 35, leads=2)[:, 1]))
    assert not analyse(signal).names & LETHAL


@pytest.mark.parametrize("name", ["vt", "vf", "asystole"])
def test_a_dead_second_lead_hides_nothing(simulate, analyse, name):
    assert name in analyse(np.column_stack((simulate(name, 30), np.zeros(30 * FS)))).names


def test_switches_and_priorities_apply(simulate, analyse):
    settings = Settings().assigned(["pvc.enabled=off", "bigeminy.priority=high"])
    outcome = analyse(simulate("bigeminy", 30), settings=settings)
    assert "pvc" not in outcome.names
    assert outcome.alarm("bigeminy").priority == Priority.HIGH


def test_heart_rate_on_a_test_generator():
    models = load_models("adaptive")
    assert alarm_signals.worst_rate_error_bpm(models) <= 1
    assert alarm_signals.tall_t_waves_counted(models) == 0
    assert alarm_signals.step_response_s(models, 120) <= 8
    assert alarm_signals.step_response_s(models, 40) <= 8
    assert alarm_signals.asystole_delay_s(models) <= 5


@pytest.mark.parametrize("bpm", [55, 96, 150])
def test_af_is_dated_from_its_onset_to_its_end(simulate, analyse, bpm):
    script = [Segment(60), Segment(150, bpm, rhythm="af"), Segment(90)]
    alarm = analyse(simulate(script, 300)).alarm("af")
    half_window_s = 16 * 60 / min(bpm, 72)
    assert alarm.start_s == pytest.approx(60, abs=half_window_s)
    assert alarm.end_s == pytest.approx(210, abs=half_window_s)


@pytest.mark.parametrize("pattern", ["NS", "NNSNSSNNNSNSNNS", "NN-NNN-N-", "NVNNVNNNV"])
def test_other_irregular_rhythms_are_not_af(simulate, analyse, pattern):
    assert "af" not in analyse(simulate([Segment(15), Segment(200, pattern=pattern)], 200)).names


@pytest.mark.parametrize("spike_mv", [2, 6, 20])
def test_pacing_spikes_without_capture_hide_no_asystole(simulate, analyse, spike_mv):
    signal = simulate([Segment(30), Segment(30, rhythm="asystole")], 55)
    for beat in Simulator([Segment(60)]).true_beats(55):
        signal[round((beat.time_s - 0.06) * FS)] += spike_mv
    outcome = analyse(signal)
    assert len(outcome.beats) >= 34
    assert outcome.beats[-1].time_s < 30
    assert outcome.alarm("asystole").raised_s < 39
    assert outcome.alarm("asystole").end_s is None
