"""Real beds and centrals, through mosquitto."""

import csv
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from devices.simulator import Simulator
from monitor.bed import watchdog
from monitor.cli.main import main
from monitor.errors import UserError
from monitor.events import Action
from monitor.ward import mqtt
from monitor.ward.broker import find_broker

MANUAL = Path(__file__).parents[3] / "docs/ward.md"
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="cannot freeze a process")


def shows(bed, name):
    return any(alarm.name == name and alarm.end_s is None for alarm in bed.desk.alarms())


def has_rate(view):
    return view.beds and view.beds[0].vitals and view.beds[0].vitals.heart_rate_bpm


def test_two_centrals_see_a_bed_and_one_acknowledges_it(broker, open_central, open_bed):
    first = open_central(broker.url)
    bed = open_bed(broker.url, "bench/1", "asystole", allow_acknowledge=True)
    first.until(lambda view: view.beds)
    bed.source.allowed_s = 14
    (seen,) = first.until(lambda view: has_rate(view) and view.beds[0].status.time_s == 14).beds
    assert seen.label == "bench/1" and seen.vitals.heart_rate_bpm == pytest.approx(72, abs=4)
    bed.source.allowed_s = 24
    second = open_central(broker.url)
    second.until_shown("asystole")
    first.central.acknowledge(first.until_shown("asystole").beds[0])
    for each in (first, second):
        each.until(lambda view: not view.alarms[0].announcement.needs_attention)
        assert [one.acknowledged_by for one in each.logged("asystole")] == [first.central.name]
    assert not bed.status().announcements[0].needs_attention
    action = Action(24, "acknowledged_at", first.central.name)
    first.until(lambda _: action in bed.history.log().values())
    bed.stop()
    assert not first.until(lambda view: view.beds[0].state == "stopped").alarms


def test_a_bed_obeys_only_if_it_allows_it_and_only_for_what_is_named(
    broker, open_central, open_bed, cleanup
):
    watcher = open_central(broker.url)
    beds = [
        open_bed(broker.url, n, "asystole", allow_acknowledge=n == "open") for n in ("shut", "open")
    ]
    for bed in beds:
        bed.source.allowed_s = 24
    view = watcher.until_shown("asystole", "asystole")
    pages, link = [], mqtt.MqttLink(find_broker(broker.url, ""))
    link.open(["bedside/v1/+/log"], lambda topic, *_: pages.append(topic))
    cleanup.callback(link.close)
    link.tried.wait()
    for seen in view.beds:
        run, number = seen.status.run, seen.announcements[0].alarm.id
        wrong = [(run, number)] if seen.name == "shut" else [("other", number), (run, number + 1)]
        for named_run, named in wrong:
            request = json.dumps({"run": named_run, "ids": [named], "by": "test"})
            link.publish(f"bedside/v1/{seen.name}/acknowledge", request.encode())
        link.publish(f"bedside/v1/{seen.name}/resend", b'{"run":"%b","after":0}' % run.encode())
    watcher.until(lambda _: len(set(pages)) == 2)  # so the requests before have been handled
    assert all(bed.status().announcements[0].needs_attention for bed in beds)
    watcher.central.acknowledge(next(seen for seen in view.beds if seen.name == "shut"))
    watcher.until(lambda _: any("at the bed" in notice for notice in watcher.notices))


@needs_signals
@pytest.mark.parametrize("fault", ["SIGKILL", "SIGSTOP"])
def test_the_bed_goes_on_without_the_broker_and_the_log_catches_up(
    broker, open_central, open_bed, fault
):
    watcher, bed = open_central(broker.url), open_bed(broker.url, "a", "tour")
    watcher.until(lambda view: view.beds)
    broker.process.send_signal(getattr(signal, fault))
    bed.source.allowed_s = 70
    watcher.until(lambda _: bed.status().time_s == 70 and shows(bed, "ward_lost"))
    assert watcher.until_shown("ward_lost").beds[0].vitals is None
    broker.kill()
    broker.start()
    watcher.until(lambda view: has_rate(view) and not shows(bed, "ward_lost"))

    def has_caught_up(view):
        run = view.beds[0].status.run
        logged = [e.report for e in watcher.central.log.entries() if e.run == run]
        wanted = sorted(
            (alarm.id, alarm.end_s is None)
            for alarm in bed.desk.alarms()
            if alarm.name != "ward_lost"
        )
        return sorted((report.id, report.end_s is None) for report in logged) == wanted

    watcher.until(has_caught_up)
    assert len(bed.desk.alarms()) > 3 and not watcher.logged("bed_lost")
    assert len(watcher.logged("ward_lost")) == 1


@needs_signals
def test_a_frozen_bed_is_lost_and_comes_back(broker, open_central, cleanup):
    watcher = open_central(broker.url)
    words = f"demo --headless --scenario sinus --ward {broker.url} --bed a".split()
    command = [sys.executable, "-m", "monitor", *words]
    bed = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
    cleanup.callback(bed.kill)
    watcher.until(lambda view: view.beds and view.beds[0].vitals)
    bed.send_signal(signal.SIGSTOP)
    assert watcher.until_shown("bed_lost").beds[0].vitals is None
    bed.send_signal(signal.SIGCONT)
    watcher.until_shown()
    bed.terminate()
    assert not watcher.until(lambda view: view.beds[0].state == "stopped").alarms


def test_two_beds_of_one_name_are_told(broker, open_central, open_bed):
    watcher, beds = open_central(broker.url), [open_bed(broker.url, "a") for _ in range(2)]
    watcher.until(lambda view: [bed.label for bed in view.beds] == ["a", "a (2)"])
    for bed in beds:
        watcher.until(lambda _, bed=bed: "also called a" in str(bed.desk.take_news()))


@needs_signals
def test_the_queue_to_a_stalled_broker_is_bounded(broker, cleanup, monkeypatch):
    monkeypatch.setattr(mqtt, "SILENCE_S", 300)
    link = mqtt.MqttLink(find_broker(broker.url, ""))
    link.open(["nothing"], print)
    cleanup.callback(link.close)
    link.tried.wait()
    broker.process.send_signal(signal.SIGSTOP)
    payload = bytes(500_000)
    assert mqtt.MAX_QUEUED <= sum(link.publish("x", payload) for _ in range(5000)) < 300


def test_the_commands_keep_the_same_log_at_both_ends(broker, tmp_path, cleanup):
    words = ["central", broker.url, "--headless", "--alarm-log", tmp_path / "ward.csv"]
    command = [sys.executable, "-m", "monitor", *words]
    central = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    cleanup.callback(central.kill)
    assert "Watching the ward" in central.stdout.readline()
    words = f"demo --headless --speed max --duration 330 --ward {broker.url} --bed b7".split()
    assert main([*words, "--alarm-log", str(tmp_path / "bed.csv")]) == 0
    printed = "".join(iter(lambda: re.sub(r".*has stopped\n", "", central.stdout.readline()), ""))
    central.terminate()
    assert central.wait() == 0 and printed.count("*** Ventricular tachycardia") == 1
    at_bed, at_central = (
        sorted(
            csv.DictReader((tmp_path / name).read_text().splitlines()), key=lambda row: row["id"]
        )
        for name in ("bed.csv", "ward.csv")
    )
    assert len(at_bed) == len(at_central) > 10
    for ours, theirs in zip(at_bed, at_central, strict=True):
        assert theirs.items() >= (ours | {"time": theirs["time"], "bed": "b7"}).items()


@pytest.fixture
def secured(start_broker, tmp_path):
    """A broker with passwords, TLS and the rights that the manual gives."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    key, certificate, passwords, rights = (tmp_path / n for n in ("key", "crt", "logins", "acl"))
    subject = "-subj /CN=ward -addext subjectAltName=IP:127.0.0.1"
    request = f"openssl req -x509 -newkey rsa:2048 -nodes -days 1 {subject}".split()
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    passwords.write_text("central:s3cret\nbench1:s3cret\n")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)
    rights.write_text(re.search(r"^pattern .*?(?=^EOF)", MANUAL.read_text("utf-8"), re.S | re.M)[0])
    (tmp_path / "secret").write_text("s3cret\n")
    files = {
        "keyfile": key,
        "certfile": certificate,
        "password_file": passwords,
        "acl_file": rights,
    }
    broker = start_broker(*(f"{name} {path}" for name, path in files.items()))
    return broker.url.replace("mqtt", "mqtts"), tmp_path / "secret", certificate


def test_a_secured_ward_works_and_keeps_a_bed_to_its_own_topics(secured, open_central, open_bed):
    url, *login = secured
    bed = open_bed(url, "bench1", "asystole", *login, allow_acknowledge=True)
    misnamed = open_bed(url.replace("//", "//bench1@"), "bench2", "sinus", *login)
    bed.source.allowed_s = 24
    watcher = open_central(url, *login)
    watcher.until(lambda _: shows(misnamed, "ward_lost"))
    assert "denies" in misnamed.desk.alarms()[0].message
    (seen,) = watcher.until(lambda view: view.alarms and view.beds[0].is_in_touch).beds
    watcher.central.acknowledge(seen)
    watcher.until(lambda _: not bed.status().announcements[0].needs_attention)


def test_a_wrong_password_or_certificate_is_refused(secured, open_central, open_bed, monkeypatch):
    monkeypatch.setattr("monitor.ward.station._FIRST_ANSWER_S", 60)
    url, secret, certificate = secured
    with pytest.raises(UserError, match="bad certificate"):
        open_central(url, secret)
    with pytest.raises(UserError, match="mismatch"):
        open_central(url.replace("127.0.0.1", "localhost"), secret, certificate)
    secret.write_text("wr0ng")
    with pytest.raises(UserError, match="refused the login central"):
        open_central(url, secret, certificate)
    bed = open_bed(url, "bench1", "sinus", secret, certificate)
    open_central().until(lambda _: "refused the login bench1" in str(bed.desk.alarms()))
    assert "wr0ng" not in str(bed.desk.alarms())


def test_one_beds_failure_or_hang_spares_the_others(open_central, gated_patient, monkeypatch):
    watcher, broken = open_central(), gated_patient("sinus", "demo")
    broken.read = lambda _: 1 / 0
    watcher.station.add(Simulator("sinus"), "well")
    watcher.station.add(broken, "broken")
    watcher.station.add(gated_patient("sinus", "demo"), "hung")
    monkeypatch.setattr(watchdog, "STALL_S", 2)
    view = watcher.until_shown("analysis_failed", "analysis_failed")
    assert {bed.label for bed, _ in view.alarms} == {"broken", "hung"}
    assert [bed.label for bed in view.beds if bed.vitals] == ["well"]
