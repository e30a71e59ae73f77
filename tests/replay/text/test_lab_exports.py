"""Files with several kinds of signal: only the ECG may be taken for it."""

import numpy as np
import pytest

from devices.source import SourceError
from replay import open_record
from replay.channels import ChoiceNeeded
from tests.replay.text.written_ecg import START, comma, ecg_mv, rows

TRUTH = ecg_mv(np.arange(3000) / 250)
SIGNALS = {
    "trigger": lambda r: 5 * (r.i % 140 < 4) + r.noise / 500,
    "emg": lambda r: r.noise * (0.01 + (r.i % 500 < 70)),
    "breath": lambda r: r.wave + r.noise / 500,
    "ecg": lambda r: r.mv,
    "another heart": lambda r: TRUTH[r.i * 7 // 9 - 70],
}


def table(kinds, time=lambda r: f"{r.t:.3f}\t", end=""):
    return rows(lambda r: time(r) + "\t".join(f"{SIGNALS[k](r):.4f}" for k in kinds) + end)


def labchart(titles, kinds, **options):
    keyed = {"ChannelTitle": titles, "Range": ["5.000 mV"] * len(titles)}
    keyed |= {key: ["*"] * len(titles) for key in ("UnitName", "TopValue", "BottomValue")}
    lines = ["\t".join([f"{key}=", *cells]) for key, cells in keyed.items()]
    return "\n".join(["Interval=\t0.004 s", "DateFormat=\t", *lines, table(kinds, **options)])


@pytest.mark.parametrize("time", [{}, {"time": lambda r: ""}])
@pytest.mark.parametrize("title", ["ECG", "Channel 3"])
@pytest.mark.parametrize("form", [str, comma])
def test_labchart(write, read_all, time, title, form):
    text = labchart(["Channel 1", "Biceps", title], ["trigger", "emg", "ecg"], **time)
    info, samples = read_all(write(form(text)))
    assert (info.leads, info.fs_hz, info.calibrated) == ((title,), 250, True)
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-4)


@pytest.mark.parametrize(
    ("titles", "kinds", "message"),
    [
        (["Stimulus", "Breathing"], ["trigger", "breath"], "no ECG signal, only Stimulus, Breath"),
        (["Trig"], ["trigger"], "no ECG signal"),
        (["Channel 1", "Airflow"], ["trigger", "breath"], "does not say which"),
        (["a", "b", "c"], ["trigger", "emg", "breath"], "does not say which"),
        (["a", "b"], ["another heart", "ecg"], "does not say which"),
    ],
)
def test_without_a_clear_ecg_the_user_is_asked(write, titles, kinds, message):
    with pytest.raises(ChoiceNeeded, match=message):
        open_record(write(labchart(titles, kinds)))


@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize(
    ("headings", "time"),
    [
        ("min\tCH1\tCH40\t\n\t3000\t3000\t\n", lambda r: f"{r.t / 60:.3g}\t"),
        ("sec\tCH1\tCH2\t\n\t3000 samples\t3000 samples\t\n", lambda r: f"{r.t}\t"),
        ("CH1\tCH2\t\n3000\t3000\t\n", lambda r: ""),
        ("", lambda r: ""),
    ],
)
def test_biopac(write, read_all, separator, headings, time):
    above = "a.acq\n4 msec/sample\n2 channels\nDigital input\nVolts\nECG (.5 - 35 Hz)\nmV\n"
    text = above + headings + table(["trigger", "ecg"], time, end="\t")
    info, samples = read_all(write(text.replace("\t", separator)))
    assert (info.leads, info.fs_hz, info.calibrated) == (("ECG (.5 - 35 Hz)",), 250, True)
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-4)


def test_names_far_above_the_data_decide(write):
    above = "Time\tResp\tECG\n" + "gain\tlow\thigh\n" * 6
    assert open_record(write(above + table(["another heart", "ecg"]))).info.leads == ("ECG",)


def test_an_ecg_may_be_called_heart_rate_and_a_heart_rate_is_no_ecg(write):
    path = write("ms;HeartRate\n" + rows(lambda r: f"{r.ms};{r.adc}"))
    assert open_record(path).info.leads == ("HeartRate",)
    with pytest.raises(SourceError, match="no ECG signal"):
        open_record(write("ms;HeartRate\n" + rows(lambda r: f"{r.ms};{70 + r.wave:.2f}")))


def test_recordings_in_one_cell_each(write, read_all):
    def row(day, sign):
        listed = ",".join(f"{value:.0f}" for value in sign * 1000 * TRUTH)
        return f'"2024-03-0{day} 08:15:00 +0000",250,1,"[{listed}]",ok\n'

    heading = "date,frequency,wearposition,signal,note\n"
    info, samples = read_all(write(heading + row(5, 1)))
    assert (info.fs_hz, info.start_time) == (250, START)
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-3)
    path = write(heading + row(5, 1) + row(6, -1))
    with pytest.raises(ChoiceNeeded, match="2 recordings") as asked:
        open_record(path)
    for lead in (1, "2024-03-06", asked.value.channels[1]):
        np.testing.assert_allclose(read_all(path, lead=lead)[1][:, 0], -TRUTH, atol=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        "記録日,{}\nサンプルレート,250ヘルツ\n\n誘導,誘導I\n単位,µV",
        "记录日期,{}\n采样速率,250赫兹\n\n导联,导联 I\n单位,µV",
        "기록 날짜,{}\n샘플률,250헤르츠\n\n유도,유도 I\n단위,µV",
    ],
)
def test_a_watch_s_keys_in_other_scripts(write, read_all, keys):
    text = keys.format("2024-03-05 17:15:00 +0900") + "\n\n" + rows(lambda r: f"{r.uv:.1f}")
    info, samples = read_all(write(text))
    assert (info.fs_hz, info.start_time, info.leads[0][-1]) == (250, START, "I")
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-4)


@pytest.mark.parametrize("negative", ["({:.3f})", '"({:.3f})"', " ({:.3f}) ", "\u2013{:.3f}"])
@pytest.mark.parametrize("line", ["{v}", "{t},{v}", "{t};{v};{v}", "{v}\t{t}"])
def test_negative_numbers_keep_their_sign(write, read_all, negative, line):
    def cells(r):
        return line.format(t=r.t, v=negative.format(-r.mv) if r.mv < 0 else f"{r.mv:.3f}")

    text = line.format(t="time", v="ecg_mV") + "\n" + rows(cells)
    np.testing.assert_allclose(read_all(write(text), fs_hz=250)[1][:, 0], TRUTH, atol=1e-3)


def test_brackets_around_every_value_are_no_sign(write, read_all):
    _, samples = read_all(write("ecg_mV\n" + rows(lambda r: f"({r.mv + 1:.3f})")), fs_hz=250)
    np.testing.assert_allclose(samples[:, 0], TRUTH + 1, atol=1e-3)
