import socket

import pytest

from monitor.cli.main import main
from monitor.errors import UserError
from monitor.ward.broker import PASSWORD_VARIABLE, find_broker


@pytest.fixture(autouse=True)
def no_sockets(monkeypatch):
    """Whatever these tests find, nothing may leave the process."""

    def refuse(*_, **__):
        pytest.fail("the network was touched")

    for name in ("socket", "getaddrinfo", "create_connection"):
        monkeypatch.setattr(socket, name, refuse)
    monkeypatch.setattr("monitor.ward.mqtt.MqttLink.open", refuse)
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


@pytest.mark.parametrize(
    "host", ["ward.invalid", "192.0.2.1", "[2001:db8::1]", "localhost.invalid"]
)
def test_plain_mqtt_to_another_computer_needs_the_flag(host):
    with pytest.raises(UserError, match="--allow-plain-mqtt"):
        find_broker(f"mqtt://{host}", "a")
    assert str(find_broker(f"mqtt://{host}", "a", allow_plain=True)) == f"{host}:1883"
    assert find_broker(f"mqtts://{host}", "a").tls.check_hostname


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "[::1]"])
def test_this_computer_needs_no_flag(host):
    assert find_broker(f"mqtt://{host}:4000/", "a").port == 4000


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("central mqtt://ward.invalid:4000", "--allow-plain-mqtt"),
        ("demo --bed a --ward mqtt://ward.invalid:4000", "--allow-plain-mqtt"),
        ("central mqtts://me:s3cret@ward.invalid", "--ward-password-file"),
        ("central mqtts://me:s3cret/x#@ward.invalid", "--ward-password-file"),
        ("central me:s3cret@ward.invalid", "looks like"),
        ("central mqtt://localhost:s3cret", "looks like"),
        ("central http://localhost:4000", "looks like"),
        ("central mqtts://localhost:4000 --ward-ca absent.crt", "cannot read"),
        ("central mqtts://localhost:4000 --ward-ca LICENSE", "no certificate"),
        ("central", "nothing to watch"),
        ("central --demo 500", "at most 64"),
        ("demo --ward mqtt://localhost:4000", "add --bed"),
        ("demo --bed a", "needs a ward"),
        ("demo --ward mqtt://localhost:4000 --bed a\x1bb", "cannot name a bed"),
    ],
)
def test_a_mistake_gets_one_line_without_the_password(words, reason, capsys):
    assert main([*words.split(" "), "--headless"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line and "s3cret" not in line


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_comes_from_a_file_or_else_the_environment(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv(PASSWORD_VARIABLE, "other")
    (tmp_path / "secret").write_text("pä ss\r\n", encoding)
    broker = find_broker("mqtt://localhost:4000", "bench1", tmp_path / "secret")
    assert (broker.user, broker.password) == ("bench1", "pä ss")
    assert "pä" not in f"{broker} {broker!r}"
    broker = find_broker("mqtt://me@localhost:4000", "bench1")
    assert (broker.user, broker.password) == ("me", "other")
