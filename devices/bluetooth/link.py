"""A connection to one sensor, kept up by a thread of its own."""

from __future__ import annotations

import asyncio
import atexit
import contextlib
import threading
import time
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from devices.bluetooth.problems import explain, require_bleak
from devices.bluetooth.profile import Profile
from devices.bluetooth.scanning import PROFILES, NotNearbyError, find_sensor
from devices.detection import Progress
from devices.port import now_s
from devices.source import SourceError

if TYPE_CHECKING:
    from bleak import BleakClient, BleakGATTCharacteristic

RETRY_S = 1.0
RESTART_S = 8.0  # a sensor that is silent for so long has stopped by itself
BATTERY_EVERY_S = 300.0
_BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
_POLL_S = 0.05
_CONNECT_S = 20.0
_ANSWER_S = 5.0
_CLOSE_S = 2 * _ANSWER_S
_MAX_WAITING = 100_000


class Notification(NamedTuple):
    arrived_s: float
    uuid: str
    data: bytes


class Link:
    """Finds a sensor, starts it, and does so again whenever it is lost.

    After the first time it goes by the address, since a namesake is on another person.
    """

    profile: Profile

    def __init__(self, wanted: str, progress: Progress) -> None:
        require_bleak()
        self.name = self._wanted = wanted
        self.is_up = False
        self.problem = ""  # why it is not, if there is more to say than that it is away
        self.battery_percent: int | None = None
        # None marks where the link went down.
        self.notifications: deque[Notification | None] = deque(maxlen=_MAX_WAITING)
        self._unsent: deque[bytes] = deque()
        self._activity, self._quiet_s = f"Looking for {wanted}", 0.0
        self._was_up = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), name="bluetooth")
        self._thread.daemon = True
        self._thread.start()
        atexit.register(self.close)  # a sensor that is not stopped runs its battery down
        try:
            while not self._was_up:
                progress(b"", self._activity)
                self._thread.join(_POLL_S)
                if not self._thread.is_alive():
                    raise SourceError(self.problem)
        except BaseException:
            self.close()
            raise

    @property
    def waiting_text(self) -> str:
        return "" if self.is_up else self.problem or "out of range; waiting for it"

    def write(self, data: bytes) -> None:
        self._unsent.append(data)

    def close(self) -> None:
        """Stop the sensor, and disconnect."""
        self._closing.set()
        self._thread.join(_CLOSE_S)
        atexit.unregister(self.close)

    async def _run(self) -> None:
        task = asyncio.create_task(self._stay_connected())
        while not (task.done() or self._closing.is_set()):
            await asyncio.sleep(_POLL_S)
        task.cancel()
        await asyncio.wait([task])

    async def _stay_connected(self) -> None:
        while not self._closing.is_set():
            try:
                await self._connect()
            except Exception as error:  # each system's backend has errors of its own
                is_away = self._was_up and (self.is_up or isinstance(error, NotNearbyError))
                self.problem = "" if is_away else explain(error, self.name)
            if not self._was_up:
                return
            if self.is_up:
                self.is_up = False
                self.notifications.append(None)
            await asyncio.sleep(RETRY_S)

    async def _connect(self) -> None:
        from bleak import BleakClient

        found = await find_sensor(self._wanted)
        if not self._was_up:
            self.name, self._wanted = found.name, found.device.address
        self._activity = f"Connecting to {self.name}"
        async with BleakClient(found.device, timeout=_CONNECT_S) as client:
            self.profile = self._recognise(client)
            await self._read_battery(client)
            self._unsent.clear()
            try:
                async with asyncio.timeout(_ANSWER_S):
                    await self._start(client)
                self.is_up, self._was_up, self.problem = True, True, ""
                await self._serve(client)
            finally:
                self.write(self.profile.stop)
                with contextlib.suppress(Exception):  # it may be out of reach
                    await self._send(client)

    def _recognise(self, client: BleakClient) -> Profile:
        for profile in (self.profile,) if self._was_up else PROFILES:
            if client.services.get_characteristic(profile.data):
                return profile
        raise SourceError(
            f"{self.name} offers no ECG that bedside can read; it reads "
            f"{', '.join(each.title for each in PROFILES)}. If it is one, update its firmware"
        )

    def _characteristics(self, client: BleakClient, *ways: str) -> list[BleakGATTCharacteristic]:
        """Go by what they can do, since some sketches swap the two of Nordic UART."""
        both = map(client.services.get_characteristic, (self.profile.control, self.profile.data))
        return [each for each in both if each and set(ways) & set(each.properties)]

    async def _start(self, client: BleakClient) -> None:
        for characteristic in self._characteristics(client, "notify", "indicate"):
            await client.start_notify(characteristic, self._hear)
        self.write(self.profile.start)
        await self._send(client)

    def _hear(self, characteristic: BleakGATTCharacteristic, data: bytearray) -> None:
        self._quiet_s = 0.0
        self.notifications.append(Notification(now_s(), characteristic.uuid, bytes(data)))

    async def _serve(self, client: BleakClient) -> None:
        self._quiet_s, battery_s = 0.0, time.monotonic()
        while client.is_connected:
            # Counted in polls, so that a suspension of ours is not held against the sensor.
            self._quiet_s += _POLL_S
            if self.profile.start and self._quiet_s > RESTART_S:
                return
            if time.monotonic() - battery_s > BATTERY_EVERY_S:
                battery_s = time.monotonic()
                await self._read_battery(client)
            await self._send(client)
            await asyncio.sleep(_POLL_S)

    async def _send(self, client: BleakClient) -> None:
        while self._unsent:
            data = self._unsent.popleft()
            writable = self._characteristics(client, "write", "write-without-response")
            if data and writable:
                async with asyncio.timeout(_ANSWER_S):
                    await client.write_gatt_char(
                        writable[0], data, "write" in writable[0].properties
                    )

    async def _read_battery(self, client: BleakClient) -> None:
        with contextlib.suppress(Exception):  # many boards have none to read
            async with asyncio.timeout(_ANSWER_S):
                (percent,) = await client.read_gatt_char(_BATTERY_LEVEL)
            self.battery_percent = percent if percent <= 100 else None
