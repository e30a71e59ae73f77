"""Serial boards on pseudo-terminals and loopback sockets."""

import threading
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from devices.emulator import PtyEndpoint, SocketEndpoint, board_packets, serve
from devices.formats import FORMATS
from devices.simulator import Segment, Simulator


@pytest.fixture(autouse=True)
def listed_ports(monkeypatch):
    """What the system lists, so that no test comes near a real port."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
    return ports


class Plugged:
    """An emulated board whose bytes pass through `tamper`, and which can be unplugged.

    Its name is a link, since a closed pseudo-terminal's own name may go to another test.
    """

    def __init__(self, link, protocol, script, speed, socket, board):
        self.endpoint = SocketEndpoint() if socket else PtyEndpoint()
        self.name = self.endpoint.name if socket else str(link)
        self.board = board or FORMATS[protocol].emulated_board()
        self.commands = b""
        self.tamper = lambda data: data
        self._link, self._stop = link, threading.Event()
        link.symlink_to(self.endpoint.name if not socket else "nowhere")
        packets = board_packets(Simulator(script or [Segment(60, 75)]), self.board)
        self._thread = threading.Thread(
            target=serve, args=(packets, self.board, self, self._stop, speed)
        )
        self._thread.start()

    def receive(self):
        data = self.endpoint.receive()
        self.commands += data or b""
        return data

    def send(self, data):
        tampered = self.tamper(data)
        sent = self.endpoint.send(tampered)
        return sent if tampered is data else len(data)

    def listing(self, serial_number="A1"):
        return SimpleNamespace(
            device=self.name, description="Uno", vid=0x2341, pid=0x43, serial_number=serial_number
        )

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            self._link.unlink()
            self.endpoint.close()


@pytest.fixture
def plug(tmp_path):
    pytest.importorskip("termios", reason="needs pseudo-terminals")
    boards = []

    def plug_in(protocol="bedside", *, port="port", script=None, speed=1, socket=False, board=None):
        boards.append(Plugged(tmp_path / port, protocol, script, speed, socket, board))
        return boards[-1]

    yield plug_in
    for board in boards:
        board.unplug()
