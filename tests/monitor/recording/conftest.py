from dataclasses import replace
from datetime import datetime, timedelta, timezone

import pytest

from devices.simulator import Segment, Simulator
from monitor.events import Action, Alarm, Beat, Priority, Quality, Vitals
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder
from monitor.settings import Settings

SCRIPT = (
    Segment(10),
    Segment(5, opening="V"),
    Segment(5, opening="VV"),
    Segment(6, opening="VVVVVV", ventricular_bpm=170),
    Segment(3, artefact="lead_off"),
    Segment(11, opening="N--"),
)
ALARMS = (
    Alarm(1, "pvc", Priority.LOW, "PVC", 10.2, 10.6, None, 11.4),
    Alarm(2, "pvc_pair", Priority.MEDIUM, "Pair of PVCs", 15.2, 16.7, None, 17.0),
    Alarm(3, "vt", Priority.HIGH, "Ventricular tachycardia 170 bpm", 20.2, 22.0, 170, 23.3, 25.0),
    Alarm(4, "lead_off", Priority.MEDIUM, "Lead off", 26.0, 27.0, None, 29.0),
    Alarm(5, "pause", Priority.MEDIUM, "Pause 2.5 s", 29.5, 31.5, 2.5),
)
BEFORE_MIDNIGHT = datetime(2025, 12, 31, 23, 59, 45, 250_000, timezone(timedelta(hours=5.5)))


@pytest.fixture
def scripted_recording(tmp_path):
    """Make a recording of 40 s whose beats and alarms are known, whatever the analysis does."""

    def make(name="night", fs_hz=360.0, gain=1.0, **info_changes):
        source = Simulator(SCRIPT, fs_hz=fs_hz)
        info = replace(source.info, **{"start_time": BEFORE_MIDNIGHT} | info_changes)
        recorder = Recorder(tmp_path / name, info, Settings(hr_low=45), "model 1", "adaptive")
        done, length = 0, round(40 * fs_hz)
        while done < length:
            block = source.read(length - done)
            recorder.write(replace(block, samples=block.samples[:, : len(info.leads)] * gain), [])
            done = block.end
        beats, last_s = [], None
        for true in source.true_beats(40):
            if 26 <= true.time_s < 29:
                last_s = None
                continue
            sample = round(true.time_s * fs_hz)
            time_s = sample / fs_hz
            beats.append(Beat(sample, time_s, true.label, time_s + 0.4, last_s and time_s - last_s))
            last_s = time_s
        vitals = [
            Vitals(t, None, None, Quality.LEAD_OFF, False)
            if 26 <= t < 30
            else Vitals(t, 170 if t == 22 else 72, t // 10, Quality.GOOD)
            for t in range(1, 41)
        ]
        recorder.write(None, [*beats, *vitals, *ALARMS, Action(25.0, "acknowledge", "vt")])
        assert recorder.close() is None
        return Recording(recorder.folder)

    return make
