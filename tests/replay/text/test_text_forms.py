"""One synthetic ECG, written in the ways that people and devices write it."""

import csv
import json
from datetime import datetime

import numpy as np
import pytest

from devices.source import Gap, SourceError
from replay import open_record
from replay.channels import ChoiceNeeded
from replay.summary import describe_source
from tests.replay.text.written_ecg import BEATS_S, SECONDS, START, comma, ecg_mv, peaks_s, rows

OPENSIGNALS = json.dumps(
    {
        "device": {
            "sampling rate": 250,
            "sensor": ["RESP", "ECG"],
            "label": ["A1", "A2"],
            "column": ["nSeq", "I1", "A1", "A2"],
        }
    }
)
NEAR_MIDNIGHT = datetime(2024, 3, 5, 23, 59, 55)

# name: (what comes before the rows, a row, whether the unit is known); all at 250 Hz.
FORMS = {
    "seconds": ("time_s,ecg_mV\n", lambda r: f"{r.t:.3f},{r.mv:.3f}", True),
    "no names": ("", lambda r: f"{r.t:.3f},{r.mv:.3f}", False),
    "no names, ms": ("", lambda r: f"{r.ms} {r.adc}", False),
    "value first": ("", lambda r: f"{r.adc},{r.ms + 5000}", False),
    "volts": ("Time [s]\tECG [V]\n", lambda r: f"{r.t:e}\t{r.mv / 1000:e}", True),
    "amplified volts": ("t,ECG (V)\n", lambda r: f"{r.t},{r.mv + 1.65}", False),
    "camel case": ("timeMs,ecgUv\n", lambda r: f"{r.ms},{r.uv:.0f}", True),
    "minutes": ("min\tCH1\n", lambda r: f"{r.t / 60:.8f}\t{r.mv:.3f}", False),
    "units row": ("time,ecg_mV\ns,-\n", lambda r: f"{r.t},{r.mv:.3f}", True),
    "title": ("ECG of bed 3,\nms,adc\n", lambda r: f"{r.ms},{r.adc}", False),
    "rate beside a channel": ("sample_rate,ch1\n", lambda r: f"250,{r.adc}", False),
    "pipes": ("| t | II |\n|---|---|\n", lambda r: f"| {r.t:.3f} | {r.mv:.3f} |", False),
    "aligned": ("Time (s)   ECG (mV)\n", lambda r: f"{r.t:9.3f} {r.mv:9.3f}", True),
    "spaces, commas": ("t ecg_mV\n", lambda r: comma(f"{r.t:.3f} {r.mv:.3f}"), True),
    "quoted commas": ('"t","ECG (mV)"\n', lambda r: comma(f'"{r.t:.3f}"."{r.mv:.3f}"'), True),
    "grouped": ("sep=;\nZeit (ms);EKG (µV)\n", lambda r: comma(f"{r.ms:,};{r.uv:,.1f}"), True),
    "grouped, quoted": ("ms,uV\n", lambda r: f'"{r.ms:,}","{r.uv:,.1f}"', True),
    "grouped by spaces": (
        "Temps (ms);ECG (µV)\n",
        lambda r: f"{r.ms:,};{r.uv:,.1f}".replace(",", "\u202f").replace(".", ","),
        True,
    ),
    "real minus": ("t;ECG mV\n", lambda r: f"{r.t:.3f};{r.mv:.3f}".replace("-", "−"), True),
    "units in cells": ("", lambda r: f"{r.ms} ms, {r.mv:.3f} mV", True),
    "trailing separator": ("time,ecg,\n", lambda r: f"{r.t:.3f},{r.adc},", False),
    "pandas index": (",time,ecg\n", lambda r: f"{r.i},{r.t:.3f},{r.adc}", False),
    "pandas numbers": (",0,1\n", lambda r: f"{r.i},{r.t:.3f},{r.adc}", False),
    "R row names": ('"time" "ecg_mV"\n', lambda r: f'"{r.i + 1}" {r.t:.3f} {r.mv:.3f}', True),
    "numpy header": ("# time ecg_mV\n", lambda r: f"{r.t:.18e} {r.mv:.18e}", True),
    "notes": (
        "time,ecg_mV,note\n",
        lambda r: f"{r.t:.3f},{r.mv:.3f}," + '"coughs, sits up"' * (r.i % 700 == 5),
        True,
    ),
    "cells in few rows": (
        "time,ecg (mV),hr,rr,marker\n",
        lambda r: f"{r.t:.3f},{r.mv:.3f}" + ",75,800" * (r.i % 1999 in (0, 2)),
        True,
    ),
    "text first": ("who,ms,ecg\n", lambda r: f"bed 3,{r.ms},{r.adc}", False),
    "rdsamp": (
        "'Elapsed time','V5','MLII'\n'hh:mm:ss.mmm','mV','mV'\n",
        lambda r: f"'0:{r.t:06.3f}',{r.noise:.3f},{r.mv:.3f}",
        True,
    ),
    "shimmer": (
        "Shimmer_Timestamp_Unix_CAL\tShimmer_ECG_Status1\tShimmer_ECG_LL-RA_24BIT\nms\tno_units\tmV\n",
        lambda r: f"{1.7e12 + r.ms:.1f}\t128\t{r.mv:.4f}",
        True,
    ),
    "polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n",
        lambda r: (
            f"{r.clock(every_s=0.56):%Y-%m-%dT%H:%M:%S.%f};{6 * 10**17 + r.ms * 10**6};"
            f"{r.ms}.0;{r.uv:.0f}"
        ),
        True,
    ),
    "iso": ("timestamp,ecg\n", lambda r: f"{r.clock().isoformat()},{r.adc}", False),
    "date and time": ("", lambda r: f"{r.clock():%d.%m.%Y %H:%M:%S.%f} {r.adc}", False),
    "whole seconds": ("", lambda r: f"{r.clock(every_s=1):%m/%d/%Y %I:%M:%S %p},{r.adc}", False),
    "unix seconds": ("timestamp,value\n", lambda r: f"{1.7e9 + r.t:.6f},{r.adc}", False),
    "unix ns": ("time,value\n", lambda r: f"{17 * 10**17 + r.ms * 10**6},{r.adc}", False),
    "spreadsheet days": ("time,ecg\n", lambda r: f"{45356.3 + r.t / 86400:.10f},{r.adc}", False),
    "midnight": ("", lambda r: f"{r.clock(NEAR_MIDNIGHT, 0.032):%H:%M:%S.%f} -> {r.adc}", False),
    "micros wrap": (
        "micros,ecg\n",
        lambda r: f"{(r.ms * 1000 - 5_000_000) % 2**32},{r.adc}",
        False,
    ),
    "plotter": ("", lambda r: f"millis:{r.ms},Pulse:{r.noise:.1f},ECG:{r.adc}", False),
    "plotter, monitor": ("", lambda r: f"{r.clock():%H:%M:%S.%f} -> ECG: {r.adc}", False),
    "monitor, columns": ("", lambda r: f"{r.clock():%H:%M:%S.%f} -> {r.adc},0,1", False),
    "tuples": ("", lambda r: f"({r.ms}, {r.adc})", False),
    "json lines": ("", lambda r: json.dumps({"t": r.t, "ecg": r.adc}), False),
    "bytes": ("fs = 250\n", lambda r: f"b'{r.adc}\\r\\n'", False),
    "boot messages": (
        "rst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\nReady, sampling at 250 Hz\n",
        lambda r: f"{r.adc}" + "\nBPM: 75" * (r.i % 200 == 9),
        False,
    ),
    "empty rows": ("fs,250\n", lambda r: f"{r.adc}" + "\n,\n," * (r.i == 900), False),
    "double spaced": ("Sample rate: 250 Hz\n", lambda r: f"{r.adc}\r\r", False),
    "remarks": (
        "time,ecg\n",
        lambda r: f"{r.t:.3f},{r.adc}" + "\n# page 2\ntime,ecg\n,\nTotal,99999" * (r.i == 999),
        False,
    ),
    "watch": ("Fréquence,250 hertz\nUnité,µV\n\n", lambda r: comma(f"{r.uv:.3f}"), True),
    "watch, quoted": ('Sample Rate,"250,0 Hz"\nUnit,µV\n', lambda r: comma(f'"{r.uv:.1f}"'), True),
    "interval": ("Low-pass 150 Hz\n4 msec/sample\n1 channels\nmV\n", lambda r: f"{r.mv:.3f}", True),
    "kilohertz": ("% Sampling frequency (kHz) = 0.25\n", lambda r: f"{r.adc}", False),
    "rate column": ("ecg,sample_rate\n", lambda r: f"{r.adc},250", False),
    "24 bits": ("# fs=250\n", lambda r: f"{8_000_000 + round(r.mv * 40_000)}", False),
    "index and rate": ("Sample rate,250\nsample,ecg\n", lambda r: f"{r.i},{r.adc}", False),
    "counter, switches": (
        "# 250 Hz\n",
        lambda r: (
            f"{r.i % 256},{r.i // 100 % 2},{r.wave:.3f},{r.noise:.3f},{r.adc},{60 + r.i // 250}"
        ),
        False,
    ),
    "other sensors": (
        "t,ppg,acc_x,ecg_valid,ecg,hr\n",
        lambda r: f"{r.t},{r.wave:.3f},{r.noise:.3f},{r.i // 99 % 2},{r.adc},{r.i // 250}",
        False,
    ),
    "opensignals": (
        f"# OpenSignals Text File Format\n# {OPENSIGNALS}\n# EndOfHeader\n",
        lambda r: f"{r.i % 16}\t0\t{500 + 99 * r.noise**3:.0f}\t{r.adc}\t",
        False,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_signal(form, write, read_all):
    before, template, calibrated = FORMS[form]
    info, samples = read_all(write(before + rows(template)))
    assert (info.fs_hz, info.calibrated, len(samples)) == (250, calibrated, 250 * SECONDS)
    truth = ecg_mv(np.arange(len(samples)) / 250)
    assert np.corrcoef(samples[:, 0], truth)[0, 1] > 0.999
    if calibrated:
        np.testing.assert_allclose(samples[:, 0], truth, atol=1e-3)
    else:
        assert 0.5 < np.ptp(samples[:, 0]) < 2


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings_and_line_ends(encoding, line_end, write, read_all):
    text = "Zeit (ms);EKG (µV)\n" + rows(lambda r: comma(f"{r.ms};{r.uv:.1f}"))
    info, samples = read_all(write(text.replace("\n", line_end), encoding))
    assert (info.fs_hz, info.leads, info.calibrated) == (250, ("EKG",), True)
    np.testing.assert_allclose(samples[:, 0], ecg_mv(np.arange(3000) / 250), atol=1e-4)


@pytest.mark.parametrize(
    ("heading", "per_mv"),
    [
        *((name, 1) for name in ("Ecg (M V)", "ecg_m_v", "ECG-mV", "ECG<mV>", "ECGmV", "ecg..mV.")),
        *((name, 1) for name in ("ECG (raw) (mV)", "ECG_mV_raw", "ECG (mVolts)", "ЭКГ (мВ)")),
        *((name, 1000) for name in ("Ecg U V", "ECG (?V)", "ECG (\ufffdV)", "ECG (&microV)")),
    ],
)
def test_a_mangled_unit_is_still_read(heading, per_mv, write, read_all):
    _, samples = read_all(write(f"t,{heading}\n" + rows(lambda r: f"{r.t},{r.mv * per_mv:.3f}")))
    np.testing.assert_allclose(samples[:, 0], ecg_mv(np.arange(3000) / 250), atol=1e-3)


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("ECG (10uV)", "uncalibrated (unknown unit '10uV'),"),
        *((name, "uncalibrated,") for name in ("MV1", "ECG V", "ECG_mV/10")),
    ],
)
def test_what_is_no_known_voltage_is_said_to_be_uncalibrated(heading, said, write, read_all):
    info, _ = read_all(write(f"t,{heading}\n" + rows(lambda r: f"{r.t},{r.mv:.3f}")))
    assert said in describe_source(info)


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";", "\t"])
@pytest.mark.parametrize("ends", ["", "[]"])
def test_one_long_row(separator, ends, write, read_all):
    values = rows(lambda r: str(r.adc)).split()
    info, samples = read_all(write(f"# fs: 250\n{ends[:1]}{separator.join(values)}{ends[1:]}\n"))
    assert len(samples) == len(values)
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.005)


@pytest.mark.parametrize("per_line", [4, 16, 125])
@pytest.mark.parametrize("stamped", [True, False])
def test_several_samples_a_line(per_line, stamped, write, read_all):
    values = rows(lambda r: f"{r.mv:.3f}").split()
    lines = [
        f"{4 * i}," * stamped + ",".join(values[i : i + per_line]) + "\n"
        for i in range(0, len(values) - per_line + 1, per_line)
    ]
    info, samples = read_all(write("".join(lines)), fs_hz=None if stamped else 250)
    assert (info.fs_hz, len(samples)) == (250, per_line * len(lines))
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.005)


def test_two_leads_that_look_alike_stay_two(write, read_all):
    info, _ = read_all(write(rows(lambda r: f"{r.t},{r.mv:.3f},{r.mv * 0.98:.3f}")))
    assert (info.fs_hz, info.leads) == (250, ("column 2", "column 3"))


def test_signals_as_rows(write, read_all):
    lines = [f"time\n{rows(lambda r: str(r.t))}", f"II\n{rows(lambda r: str(r.adc))}"]
    info, samples = read_all(write("\n".join(",".join(line.split()) for line in lines)))
    assert (info.fs_hz, info.leads) == (250, ("II",))
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.005)


@pytest.mark.parametrize("missing", ["", '""', "NaN", "NA", "null", "-", "#N/A", "inf", "3x7"])
@pytest.mark.parametrize("time", [True, False])
@pytest.mark.parametrize("first", [0, 700])
def test_missing_cells_are_gaps(missing, time, first, write, read_all):
    def template(r):
        value = (missing or '""' * (not time)) if first <= r.i < first + 500 else f"{r.mv:.3f}"
        return f"{r.t:.3f},{value}" if time else value

    if missing == "3x7":
        first += 100
    _, samples = read_all(write("time," * time + "ecg_mV\n" + rows(template)), fs_hz=250)
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(first, first + 500))


@pytest.mark.parametrize("line", ["!", "! Check electrodes", "Leads off"])
@pytest.mark.parametrize("off", [range(1000, 1500), range(2000)])
def test_lead_off_lines_are_gaps_of_that_kind(line, off, write):
    with open_record(
        write(rows(lambda r: line if r.i in off else str(r.adc))), fs_hz=250
    ) as source:
        block = source.read(10_000)
    assert (block.gap, np.flatnonzero(np.isnan(block.samples)).tolist()) == (Gap.LEAD_OFF, [*off])


@pytest.mark.parametrize("cut", range(1, 11))
@pytest.mark.parametrize("padding", ["", "\0" * 300])
def test_a_cut_off_last_line_leaves_no_spike(cut, padding, write, read_all):
    text = "ms,adc\n" + rows(lambda r: f"{r.ms},{r.adc}")
    _, whole = read_all(write(text))
    _, samples = read_all(write(text[:-cut] + padding))
    assert len(samples) == len(whole) - (cut > 1)
    np.testing.assert_allclose(samples, whole[: len(samples)], atol=0.01)


def test_leads_by_name_and_index(write, read_all):
    path = write(
        "time,I (mV),II (mV),V (mV)\n" + rows(lambda r: f"{r.t},{r.noise},{r.mv},{r.wave}")
    )
    assert read_all(path)[0].leads == ("II", "I")
    assert read_all(path, lead="v")[0].leads == read_all(path, lead="2")[0].leads == ("V", "I")
    with pytest.raises(ChoiceNeeded, match="no lead aVF; give --lead one of I, II, V"):
        open_record(path, lead="aVF")


@pytest.mark.parametrize(
    "form", ["iso", "Date of birth,1970-01-01 00:00:00\nStart,2024-03-05 09:15:00 +0100\nfs,250\n"]
)
def test_the_start_time(form, write, read_all):
    before, template, _ = FORMS.get(form, (form, lambda r: str(r.adc), False))
    assert read_all(write(before + rows(template)))[0].start_time == START


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Dear colleague,\nhere are the 2 files.\n", "no columns of numbers"),
        ("time,ecg\n", "no columns of numbers"),
        ("t,ppg,resp\n" + rows(lambda r: f"{r.t},{r.wave},{r.noise}"), "no ECG signal.*--lead"),
        (
            "t,a,b\n" + rows(lambda r: f"{r.t},{r.wave},{r.noise}"),
            "which signal.*--lead one of a, b",
        ),
        (rows(lambda r: f"{r.t},{r.i % 16},{r.i // 50 % 2}"), "no column that could be an ECG"),
        ("t,ecg\n" + rows(lambda r: f"{SECONDS - r.t:.3f},{r.adc}"), "runs backwards"),
        ("t_s,ecg\n" + rows(lambda r: f"{r.t + 1.7e9 * (r.i > 999)},{r.adc}"), "days.*limit"),
        (("1," * 3000 + "\n") * 40, "3000 columns.*limit"),
        ("x" * 3_000_000, "line of over 1 MB"),
        (rows(lambda r: f"10:00:{59 - r.t:06.3f},{r.adc}"), "runs backwards"),
        ("t,ecg\n" + rows(lambda r: f"{r.t},{abs(r.mv):.3f}{'-' * (r.mv < -0.1)}"), "not numbers"),
        ("t,ecg\n" + rows(lambda r: f"{r.t},{abs(r.mv):.3f}-"), "ecg has many cells such as"),
        ("PK\x03\x04", "damaged, or is not a zip file"),
        (bytes(range(128)).decode() * 9, "not text"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(content, message, write):
    with pytest.raises(SourceError, match=message):
        open_record(write(content))


@pytest.mark.parametrize(
    "name",
    [
        "arduino-micros.csv",
        "arduino-millis-repeats.csv",
        "one-row-200hz.txt",
        "opensignals.txt",
        "plain.csv",
        "serial-monitor-paste.txt",
        "spreadsheet-de.csv",
        "watch-export.csv",
    ],
)
def test_real_forms_give_the_expected_beats(name, data_dir):
    from monitor.events import Beat
    from monitor.pipeline import Pipeline

    folder = data_dir / "text-forms"
    with (folder / "expected-beats.csv").open() as file:
        expected = list(csv.DictReader(file))
    with open_record(folder / name, fs_hz=200 if "one-row" in name else None) as source:
        pipeline = Pipeline(source.info, strict=True)
        events = [event for block in source.blocks() for event in pipeline.push(block)]
    beats = [event for event in events + pipeline.finish() if isinstance(event, Beat)]
    times_s = [float(row["time_s"]) for row in expected]
    assert [beat.time_s for beat in beats] == pytest.approx(times_s, abs=0.075)
    assert [beat.label for beat in beats] == [row["label"] for row in expected]
