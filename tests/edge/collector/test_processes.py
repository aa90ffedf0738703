"""`cpms collect` and `cpms run` as processes, with a real Mosquitto between them."""

import json
import os
import random
import shutil
import socket
import time
from datetime import timedelta

import pytest

from edge import times
from edge.actions.fleet import fleet
from edge.journal.reader import Journal
from edge.records import Annotation, Average, Baseline, Calibration
from tests.edge.collector.parts import ID, Collecting, history, origin, stored
from tests.mosquitto import Listener, Relay, wait_for
from tests.mqtt.test_security import Plant
from tests.rig import EMULATED, Rig, Running


def configured(url, **more):
    return f'{EMULATED}[mqtt]\nurl = "{url}"\n' + "".join(f"{key} = {value}\n" for key, value in more.items())


def record_the_past(folder, hours):
    """Too cold throughout, until a late baseline revises the verdicts. It ends just now."""
    rig, end = Rig(folder, EMULATED, "simulated"), times.now().replace(second=0) - timedelta(minutes=1)
    start = end - timedelta(hours=hours)
    rig.hold(start, end, every_s=30, firebox=700)
    tested = {"value": 710, "unit": "degC", "effective": end - timedelta(hours=7), "by": "tech-12"}
    rig.enter(end, Baseline(monitor="rto", check="temperature", **tested))
    rig.enter(end, Annotation(start=start, end=end, by="tech-12"))
    rig.stop()


def test_a_late_collector_gets_everything_and_its_copy_gives_the_devices_answers(tmp_path, broker, cpms):
    record_the_past(tmp_path, 20)
    check = ["--by", "tech-12", "--reference", "dry-block-3", "--point", "800:801", "--point", "900:901"]
    cpms("calibrate", "record", "firebox", "--config", "cpms.toml", "--db", "journal.db", *check)
    with Running(tmp_path, configured(broker.url)) as recorder:
        wait_for(lambda: recorder.glance().link.broker > 1200, explain=recorder.log)
        with Collecting(tmp_path, broker.url) as collector:
            wait_for(lambda: recorder.glance().link.collector > 1200, explain=collector.log)
            assert fleet(collector.root, times.now()).devices[0].online
            recorder.stop()
            copy = collector.wait_to_hold(recorder.db)
            wait_for(lambda: fleet(collector.root, times.now()).devices[0].presence == "offline")
    with Journal.open(copy) as journal:
        assert any(entry.data.replaces for entry in journal.walk(Average))
        assert [entry.data.by for entry in journal.walk(Calibration)] == ["tech-12"]

    def both(*command):
        return [cpms(*command, "--db", db).stdout for db in (recorder.db, copy)]

    exports = [("export", what, "--format", "csv") for what in ("readings", "averages", "events")]
    for command in (("verify",), *exports):
        on_device, on_copy = both(*command)
        assert on_device == on_copy
    on_device, on_copy = (json.loads(each) for each in both("status", "--format", "json"))
    assert on_device["head_hash"] == on_copy["head_hash"]
    for part in ("deviations", "open_periods", "last_periods"):
        assert on_device["standing"][part] == on_copy["standing"][part]
    on_device, on_copy = (json.loads(each) for each in both("report", "--format", "json"))
    assert on_copy["monitors"][0]["deviation_hours"] > 0 and on_copy["calibrations"] and on_copy["baselines"]
    for made in (on_device, on_copy):
        # These tell when it was made, or which file to annotate.
        del made["generated"], made["not_covered"], made["concerns"]
        made["unexplained"] = [(each["start"], each["end"]) for each in made["unexplained"]]
    assert on_device == on_copy


def test_a_journal_file_put_back_with_cp_loses_nothing_on_either_side(tmp_path, broker):
    def run_until_confirmed():
        with Running(tmp_path, configured(broker.url)) as recorder:
            wait_for(
                lambda: (link := recorder.glance().link).collector >= link.broker > 3 and not link.backlog
            )
            recorder.stop()
        return collector.wait_to_hold(recorder.db)

    record_the_past(tmp_path, 1)
    with Collecting(tmp_path, broker.url) as collector:
        run_until_confirmed()
        shutil.copy(tmp_path / "journal.db", tmp_path / "old")
        first = run_until_confirmed()
        before = stored(first)
        shutil.copy(tmp_path / "old", tmp_path / "journal.db")
        for leftover in tmp_path.glob("journal.db-*"):
            leftover.unlink()
        with Running(tmp_path, configured(broker.url)) as recorder:
            branch = collector.wait_to_hold(recorder.db)
            wait_for(lambda: not recorder.glance().link.problem)
    assert branch.name == first.name.replace(".db", ".branch-2.db")
    assert stored(first) == before
    [member] = fleet(collector.root, times.now()).devices
    assert (member.journals, member.concerns[0].code) == ([str(branch), str(first)], "contradiction")


@pytest.mark.parametrize("seed", [int(each) for each in os.environ.get("CPMS_SEEDS", "5").split()])
def test_the_copy_equals_the_source_after_random_kills_and_stalls(tmp_path, broker, cpms, seed):
    chance = random.Random(seed)
    record_the_past(tmp_path, 40)
    with Relay(broker.port) as uplink, Relay(broker.port) as downlink:
        # The rate limit keeps records in flight for as long as the blows last.
        recorder = Running(tmp_path, configured(uplink.url, timeout_s=1, backfill_bytes_per_s=100_000))
        collector = Collecting(tmp_path, downlink.url, "--timeout-s", "1")

        def confirmed():
            return recorder.glance().link.collector

        def held():
            return max((len(stored(path)) for path in collector.copies()), default=0)

        blows = {
            "broker": (broker.kill, broker.start),
            "collector": (collector.kill, collector.start),
            "recorder": (recorder.kill, recorder.__enter__),
            "uplink": (uplink.stall, uplink.resume),
            "downlink": (downlink.stall, downlink.resume),
        }
        with collector, recorder:
            struck_at = []
            for names in zip(*(chance.sample(sorted(blows), 5) for _ in range(2)), strict=True):
                before = held()
                wait_for(lambda before=before: held() > before, 90, collector.log)
                struck_at.append(held())
                for name in dict.fromkeys(names):
                    time.sleep(chance.uniform(0, 0.4))
                    promised = confirmed() if recorder.process.poll() is None else 0
                    blows[name][0]()
                    assert held() >= promised
                recorder.bench(firebox=chance.choice([700, 820, "open"]))
                for name in dict.fromkeys(names):
                    time.sleep(chance.uniform(0, 0.4))
                    blows[name][1]()
            wait_for(lambda: confirmed() == len(stored(recorder.db)), 120, recorder.glance)
            recorder.stop()
            copy = collector.wait_to_hold(recorder.db)
    assert struck_at[-1] < 2400 < len(stored(copy)), "the blows must fall while the backlog is on its way"
    assert collector.copies() == [copy]
    assert "ERROR" not in collector.log()
    cpms("verify", "--db", copy, "--against", recorder.db)


def test_it_tells_systemd_keeps_to_its_part_and_few_descriptors_and_stops_cleanly(tmp_path, broker, tool):
    prefix = [tool("prlimit"), "--nofile=96"]
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        Listener(broker.port, "cpms/+/+/ack") as heard,
    ):
        systemd.bind("")
        systemd.settimeout(60)
        env = os.environ | {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
        with Collecting(tmp_path, broker.url, "--only", "plant-1", prefix=prefix, env=env) as collector:
            assert systemd.recv(100) == b"READY=1"
            heard.publish("cpms/plant-2/d0/records/journal", origin(site="plant-2", device="d0"))
            heard.publish("cpms/plant-1/../records/journal", origin(device=".."))
            for seq, kind in enumerate(["journal", "event"]):
                for name in (f"d{number}" for number in range(30)):
                    heard.client.publish(
                        f"cpms/plant-1/{name}/records/{kind}", history(2, device=name)[seq], 1
                    )
            wait_for(
                lambda: sum(ack["seq"] == 2 for ack in heard.payloads("/ack")) == 30, explain=collector.log
            )
            collector.process.terminate()
            assert collector.process.wait(60) == 0
    assert {(path.parts[-3], path.name) for path in collector.copies()} == {("plant-1", f"{ID}.db")}
    assert not list(collector.root.rglob("*-wal"))


def test_it_collects_over_tls_under_the_shipped_acl_and_shows_a_refused_login(tmp_path, tool):
    plant = Plant(tool, tmp_path)
    (password := tmp_path / "secret").write_text("s3cret but wrong")
    flags = ["--ca-file", plant.cert("ca.crt"), "--username", "collector", "--password-file", password]
    collector = Collecting(tmp_path, plant.password_url, *flags)
    with plant.broker, plant.listener("plant-1.rto-1") as device:
        collector.start()
        try:
            wait_for(lambda: "refused the login" in collector.log(), explain=collector.log)
            wait_for(lambda: shows_refusal(collector.root))
            shutil.copy(tmp_path / "password", password)
            wait_for(lambda: "Connected" in collector.log(), explain=collector.log)
            device.publish("cpms/plant-1/rto-1/records/journal", origin())
            wait_for(lambda: device.payloads("/ack"), explain=collector.log)
        finally:
            collector.kill()
    assert "s3cret" not in collector.log()


def shows_refusal(root):
    return (root / ".collector.json").exists() and "refused the login" in fleet(root, times.now()).problem


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--broker", "mqtt://user:s3cret@127.0.0.1:1"], "--broker: must not hold a login; set --username"),
        (["--broker", "mqtt://127.0.0.1:1", "--only", "a/#"], "--only takes SITE or SITE/DEVICE"),
    ],
)
def test_a_wrong_flag_is_named_before_anything_is_made(cpms, tmp_path, flags, words):
    refused = cpms("collect", "--dir", "fleet", *flags, status=2).stderr
    assert words in refused
    assert "s3cret" not in refused
    assert not (tmp_path / "fleet").exists()
