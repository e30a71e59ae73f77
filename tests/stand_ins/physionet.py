"""PhysioNet, as a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from replay.physionet import URL_VARIABLE

STEPS = (np.arange(50_000) % 300).astype("<i2")
MITDB = "/mitdb/1.0.0/"
ONE_V_AT_5 = b"\x05\x14\0\0"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path, 404)
        if isinstance(content, int):
            self.send_error(content)
            return
        self.send_response(200)
        if self.server.states_length:
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.server.may_answer.wait(60)
        self.wfile.write(content[: len(content) // 2] if self.path in self.server.cut else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.cut, server.states_length = [], set(), True
        server.may_answer = threading.Event()
        server.may_answer.set()
        server.files = {f"{MITDB}RECORDS": b"100\n208\n"}
        for name in ("100", "208"):
            server.files |= {
                f"{MITDB}{name}.hea": f"{name} 1 360 50000\n{name}.dat 16 200 MLII\n".encode(),
                f"{MITDB}{name}.dat": STEPS.tobytes(),
                f"{MITDB}{name}.atr": ONE_V_AT_5,
            }
        monkeypatch.setenv(URL_VARIABLE, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("BEDSIDE_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.may_answer.set()
        server.shutdown()


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())
