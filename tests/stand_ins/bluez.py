"""BlueZ on a private D-Bus, so that the real bleak can be run without a radio."""

import asyncio
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.stand_ins.sensors import BATTERY

ADAPTER = "/org/bluez/hci0"
BUS_CONFIG = """<busconfig><type>custom</type><listen>unix:path={}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""


class BlueZ:
    """Add every sensor before bleak first looks. Their attributes may be changed at any time."""

    def __init__(self, bus_address):
        import dbus_fast.aio

        self.has_adapter = self.powered = True
        self.scans, self.scan_error, self.sensors = 0, None, {}
        self._dbus, self._scanning, self._streams = dbus_fast, False, {}
        self._loop, self._stop, ready = None, threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run(bus_address, ready)))
        self._thread.start()
        assert ready.wait(30)

    def add(self, sensor):
        sensor.address = f"A0:9E:1A:00:00:{len(self.sensors) + 1:02X}"
        sensor.path = f"{ADAPTER}/dev_{sensor.address.replace(':', '_')}"
        if sensor.battery is not None:
            sensor.flags[BATTERY] = ["read"]
        sensor.paths = {
            uuid: f"{sensor.path}/service0010/char{0x11 + index:04x}"
            for index, uuid in enumerate(sensor.flags)
        }
        self.sensors[sensor.path] = sensor
        return sensor

    def send(self, sensor, frame):
        self._loop.call_soon_threadsafe(self._notify, sensor, sensor.data, frame)

    def close(self):
        self._stop.set()
        self._thread.join()

    async def _run(self, bus_address, ready):
        self._loop = asyncio.get_running_loop()
        self._bus = await self._dbus.aio.MessageBus(bus_address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        ready.set()
        while not self._stop.is_set():
            for sensor in list(self.sensors.values()):
                if sensor.connected and not (sensor.in_range and self.powered):
                    self._set_connected(sensor, False)
                elif sensor.connected:
                    self._stream(sensor)
                elif sensor.in_range and self._scanning and self.powered:
                    self._change(sensor.path, "Device1", RSSI=("n", -60))
            await asyncio.sleep(0.03)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def switch(self, powered):
        self.powered = powered
        self._loop.call_soon_threadsafe(
            lambda: self._change(ADAPTER, "Adapter1", Powered=("b", powered))
        )

    def _stream(self, sensor):
        if not (sensor.streaming and sensor.data in sensor.subscribed):
            self._streams.pop(sensor, None)
            return
        if sensor not in self._streams:
            frames = iter(sensor.frames())
            self._streams[sensor] = [time.monotonic(), frames, next(frames, None)]
        began_s, frames, upcoming = stream = self._streams[sensor]
        while upcoming and began_s + upcoming[0] <= time.monotonic():
            for frame in sensor.tamper(upcoming[1]):
                self._notify(sensor, sensor.data, frame)
            upcoming = stream[2] = next(frames, None)

    def _notify(self, sensor, uuid, data):
        if uuid in sensor.subscribed:
            self._change(sensor.paths[uuid], "GattCharacteristic1", Value=("ay", data))

    def _set_connected(self, sensor, connected):
        sensor.connected, sensor.subscribed, sensor.streaming = connected, set(), False
        self._streams.pop(sensor, None)
        state = ("b", connected)
        self._change(sensor.path, "Device1", Connected=state, ServicesResolved=state)

    def _variants(self, **properties):
        return {name: self._dbus.Variant(*value) for name, value in properties.items()}

    def _change(self, path, interface, **properties):
        body = [f"org.bluez.{interface}", self._variants(**properties), []]
        names = (path, "org.freedesktop.DBus.Properties", "PropertiesChanged")
        self._bus.send(self._dbus.Message.new_signal(*names, "sa{sv}as", body))

    def _objects(self):
        objects = {}

        def put(path, interface, **properties):
            objects[path] = {f"org.bluez.{interface}": self._variants(**properties)}

        if self.has_adapter:
            put(ADAPTER, "Adapter1", Powered=("b", self.powered), Roles=("as", ["central"]))
        for path, sensor in self.sensors.items():
            put(
                path,
                "Device1",
                Address=("s", sensor.address),
                Adapter=("o", ADAPTER),
                UUIDs=("as", [sensor.service] * sensor.advertises_service),
                **dict.fromkeys(("Name", "Alias"), ("s", sensor.name)),
                **dict.fromkeys(("Connected", "ServicesResolved", "Paired"), ("b", False)),
            )
            service = f"{path}/service0010"
            put(service, "GattService1", UUID=("s", sensor.service), Device=("o", path))
            for uuid, flags in sensor.flags.items():
                about = {"UUID": ("s", uuid), "Service": ("o", service), "Flags": ("as", flags)}
                put(sensor.paths[uuid], "GattCharacteristic1", MTU=("q", 232), **about)
        return objects

    def _answer(self, call):
        message = self._dbus.Message
        if call.message_type != self._dbus.MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects()])
        sensor = self.sensors.get(call.path.partition("/service")[0])
        if call.member == "ReadValue":
            return message.new_method_return(call, "ay", [bytes([sensor.battery])])
        error = self._obey(sensor, call) if sensor else self.scan_error
        if call.member.endswith("Discovery"):
            self._scanning = call.member == "StartDiscovery"
            self.scans += self._scanning
        return message.new_error(call, *error) if error else message.new_method_return(call)

    def _obey(self, sensor, call):
        if call.member == "Connect" and sensor.connect_error:
            return sensor.connect_error
        if call.member in ("Connect", "Disconnect"):
            self._set_connected(sensor, call.member == "Connect")
            return None
        uuid = next(uuid for uuid, path in sensor.paths.items() if path == call.path)
        if not sensor.connected:
            return "org.bluez.Error.Failed", "Not connected"
        if call.member == "StartNotify":
            sensor.subscribed.add(uuid)
        elif call.member == "WriteValue":
            if sensor.write_error or uuid != sensor.control:
                return sensor.write_error or ("org.bluez.Error.NotSupported", "Not supported")
            sensor.written.append(bytes(call.body[0]))
            for notification in sensor.obey(sensor.written[-1]):
                self._loop.call_soon(self._notify, sensor, *notification)
        return None


@contextmanager
def private_bus():
    # A socket's path must be short, and pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "bus.conf")
        config.write_text(BUS_CONFIG.format(Path(folder, "bus")))
        command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            try:
                yield daemon.stdout.readline().strip()
            finally:
                daemon.terminate()


@pytest.fixture(autouse=True)
def no_radio(monkeypatch):
    """Keep every test from the computer's own Bluetooth."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent/bus")


@pytest.fixture
def system_bus(no_radio, monkeypatch):
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("the stand-in for Bluetooth needs Linux and dbus-daemon")
    with private_bus() as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


@pytest.fixture
def bluez(system_bus, monkeypatch):
    for name, seconds in [("SCAN_S", 1), ("NAMESAKE_S", 0.3)]:
        monkeypatch.setattr(f"devices.bluetooth.scanning.{name}", seconds)
    monkeypatch.setattr("devices.bluetooth.link.RETRY_S", 0.1)
    stand_in = BlueZ(system_bus)
    yield stand_in
    stand_in.close()
