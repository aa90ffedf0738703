import json
import socket
import stat
import time

import pytest

from edge.errors import CpmsError
from edge.journal.reader import Journal
from edge.store import control_socket
from tests.conftest import ROOT
from tests.mosquitto import Listener, Mosquitto, Relay, wait_for
from tests.rig import EMULATED, Running


def exported(cpms, what, *more):
    return json.loads(cpms("export", what, "--db", "journal.db", "--format", "json", *more).stdout)


def test_every_kind_of_sensor_reaches_the_journal_through_its_driver(tmp_path, cpms):
    more = '[channels.firebox]\nsensor = "max31856"\ncs_pin = 12\nunit = "degF"\nemulate = 1500\n'
    with Running(tmp_path, (ROOT / "examples/catalytic.toml").read_text() + more) as recorder:
        recorder.stop()
    first = exported(cpms, "readings")[:6]
    assert {row["quality"] for row in first} == {"ok"}
    expected = {
        "bed_inlet": 320,
        "bed_outlet": 395,
        "pressure_in": 10.2,
        "pressure_out": 5.1,
        "running": 1,
        "firebox": 1500,
    }
    assert {row["channel"]: row["value"] for row in first} == pytest.approx(expected, abs=0.11)
    assert "(simulated)" in cpms("verify", "--db", "journal.db").stdout


def test_a_run_signal_without_a_sensor_is_a_fault_and_recording_goes_on(tmp_path, cpms):
    config = (
        EMULATED.replace("rule =", 'operating = "running"\nrule =') + '[channels.running]\nunit = "state"\n'
    )
    with Running(tmp_path, config) as recorder:
        recorder.stop()
    assert [row["quality"] for row in exported(cpms, "readings")[:2]] == ["ok", "absent"]
    assert "It has no sensor" in exported(cpms, "events")[1]["message"]
    status = json.loads(cpms("status", "--db", recorder.db, "--format", "json").stdout)
    assert status["standing"]["health"] == "alarm"


def test_a_measured_channel_without_a_sensor_is_refused(tmp_path, cpms):
    (tmp_path / "cpms.toml").write_text(EMULATED + '[channels.stack]\nunit = "degC"\n')
    refusal = cpms("run", "--config", "cpms.toml", "--db", "journal.db", status=2)
    assert "channels.stack.sensor: is missing" in refusal.stderr


def test_a_fault_shows_in_events_status_and_sensors_and_clears(tmp_path, cpms):
    with Running(tmp_path) as recorder:
        recorder.bench(firebox="open")
        recorder.wait_for_quality("firebox", "open")
        assert (
            "ALARM   The firebox sensor is broken or unplugged." in cpms("status", "--db", recorder.db).stdout
        )
        asked = cpms("sensors", "--config", recorder.config, "--db", recorder.db, status=1)
        assert "running recorder" in asked.stderr
        assert "is open" in asked.stdout
        recorder.bench(firebox=700)
        recorder.wait_for_quality("firebox", "ok")
        recorder.stop()
    assert [row["code"] for row in exported(cpms, "events")] == ["started", "fault", "fault_ended", "stopped"]
    assert {row["value"] for row in exported(cpms, "readings") if row["quality"] != "ok"} == {None}


def test_the_button_acknowledges_and_goes_on_record(tmp_path):
    with Running(tmp_path, EMULATED + "[outputs]\nhorn_pin = 25\nbutton_pin = 26\n") as recorder:
        recorder.bench(firebox="open", button=0)
        wait_for(lambda: recorder.glance().alarms)
        recorder.bench(firebox="open", button=1)
        wait_for(lambda: not recorder.glance().alarms[0].is_unanswered)
        [alarm] = recorder.glance().alarms
    assert (alarm.code, alarm.state, alarm.by) == ("fault", "acknowledged", "the button")


def test_a_killed_recorder_looks_dead_and_its_absence_goes_on_record(tmp_path, cpms):
    with Running(tmp_path):
        wait_for(lambda: exported(cpms, "readings"))
    before = exported(cpms, "readings")
    status = cpms("status", "--db", "journal.db").stdout
    assert "The recorder is not running" in status
    assert "STALE" in status
    time.sleep(2)
    with Running(tmp_path) as recorder:
        recorder.stop()
    assert exported(cpms, "readings")[: len(before)] == before
    [gap] = [row for row in exported(cpms, "events") if row["code"] == "gap"]
    assert before[-1]["time"] <= gap["start"] < gap["end"]
    cpms("verify", "--db", "journal.db")


def test_a_second_recorder_is_refused_by_any_name(tmp_path, cpms):
    with Running(tmp_path) as recorder:
        (tmp_path / "link.db").symlink_to(recorder.db)
        for name in ("journal.db", "link.db"):
            refused = cpms("run", "--config", recorder.config, "--db", name, status=2)
            assert "Another recorder is already writing" in refused.stderr
        assert recorder.glance().live


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('board = "emulated"', "", "cannot be mixed with real readings"),
        ("rto-1", "rto-2", "belongs to plant-1/rto-1"),
    ],
)
def test_a_journal_takes_only_its_own_kind_of_readings(tmp_path, cpms, old, new, words):
    with Running(tmp_path) as recorder:
        recorder.stop()
    recorder.config.write_text(EMULATED.replace(old, new))
    assert words in cpms("run", "--config", recorder.config, "--db", recorder.db, status=2).stderr


def test_without_a_board_nothing_is_simulated_unasked(tmp_path, cpms):
    (tmp_path / "cpms.toml").write_text(EMULATED.replace('board = "emulated"', ""))
    assert 'board = "emulated"' in cpms("run", "--config", "cpms.toml", "--db", "journal.db", status=2).stderr
    assert not (tmp_path / "journal.db").exists()


def test_the_socket_is_private_survives_nonsense_and_takes_no_readings(tmp_path):
    folder = tmp_path / ("deep" * 30)
    folder.mkdir()
    with Running(folder) as recorder:
        assert stat.S_IMODE((folder / "journal.db.sock").stat().st_mode) == 0o660
        for arguments in ([("readings", {})], [("baseline", {})], 7):
            with pytest.raises(CpmsError):
                control_socket.ask(recorder.db, "enter", arguments, list)
        (tmp_path / "s").symlink_to(folder / "journal.db.sock")
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(tmp_path / "s"))
            client.sendall(b"\xff{\n")
            assert b"did not understand" in client.recv(1000)
        recorder.stop()


def test_recording_goes_on_without_the_broker_and_publishing_resumes(tmp_path, tool):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        relay = Relay(broker.port)
        with relay, Running(tmp_path, f'{EMULATED}[mqtt]\nurl = "{relay.url}"\ntimeout_s = 1') as recorder:
            wait_for(lambda: heard.seqs() and heard.payloads("/live"))
            relay.stall()
            recorder.bench(firebox="open")
            wait_for(lambda: recorder.glance().link.problem and recorder.glance().link.backlog)
            relay.resume()
            wait_for(lambda: heard.payloads("/status")[-1].get("health") == "alarm")
            recorder.stop()
        with Journal.open(recorder.db) as journal:
            wait_for(lambda: set(heard.seqs()) == set(range(1, journal.head() + 1)))
        wait_for(lambda: heard.payloads("/status")[-1]["online"] is False)
    assert heard.payloads("/live")[0]["channels"] == {
        "firebox": {"value": 820, "unit": "degC", "quality": "ok"}
    }
    assert {record["source"] for record in heard.payloads("/records/")} == {"simulated"}
