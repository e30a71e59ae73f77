"""Compiles the sketch with Debian's toolchain, runs it in simavr, and decodes its UART."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import devices
from devices.formats import FORMATS

SKETCH = Path(devices.__file__).parent / "firmware/bedside_ad8232/bedside_ad8232.ino"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = ARDUINO / "cores/arduino"
CORE_FILES = (
    *("main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp"),
    *("wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c"),
)
SECONDS = 3


def require_toolchain():
    present = {
        "gcc": shutil.which("gcc"),
        "gcc-avr": shutil.which("avr-gcc"),
        "avr-libc": Path("/usr/lib/avr/include/avr/io.h").exists(),
        "arduino-core-avr": CORE.exists(),
        "libsimavr-dev": Path("/usr/include/simavr/sim_avr.h").exists(),
    }
    if missing := [package for package, found in present.items() if not found]:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"building the firmware needs Debian's {', '.join(missing)}")


def compile_sketch(folder):
    elf = folder / "firmware.elf"
    subprocess.run(
        [
            *("avr-gcc", "-mmcu=atmega328p", "-DF_CPU=16000000UL", "-DARDUINO=10807", "-Os"),
            *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-std=gnu++11"),
            *("-fno-exceptions", f"-I{CORE}", f"-I{ARDUINO / 'variants/standard'}", "-o", elf),
            *(CORE / name for name in CORE_FILES),
            *("-x", "c++", SKETCH),
        ],
        check=True,
    )
    return elf


def test_the_sketch_samples_at_360_hz_and_reports_each_lead_off_pin(tmp_path):
    require_toolchain()
    runner, sent = tmp_path / "run_firmware", tmp_path / "uart.bin"
    source = Path(__file__).with_name("run_firmware.c")
    subprocess.run(["gcc", "-I/usr/include/simavr", source, "-o", runner, "-lsimavr"], check=True)
    # A 1 mV sine of 5 Hz behind a gain of 1100; pin 10 is high at 1 s and pin 11 at 2 s.
    script = "".join(
        f"{round(2500 + 1100 * np.sin(2 * np.pi * 5 * ms / 1000))} "
        f"{int(1000 <= ms < 1250)} {int(2000 <= ms < 2250)}\n"
        for ms in range(SECONDS * 1000)
    )
    subprocess.run([runner, compile_sketch(tmp_path), sent], input=script.encode(), check=True)

    decoder = FORMATS["bedside"].decoder()
    frames = decoder.feed(sent.read_bytes())
    assert decoder.layout.rates_hz == (360,)
    assert len(frames) == pytest.approx(SECONDS * 360, abs=2)
    assert (decoder.damaged, sum(frame.lost for frame in frames)) == (0, 0)
    times_s = (np.arange(len(frames)) + 1) / 360
    ecg_mv = (np.array([frame.values[0] for frame in frames]) - 512) / decoder.layout.counts_per_mv
    assert ecg_mv == pytest.approx(np.sin(2 * np.pi * 5 * times_s), abs=0.05)
    off = np.array([frame.lead_off for frame in frames])
    assert times_s[np.flatnonzero(np.diff(off))] == pytest.approx([1, 1.25, 2, 2.25], abs=0.005)
