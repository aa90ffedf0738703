import csv
import json
import subprocess

import pytest

from tests.mosquitto import Listener, Mosquitto, wait_for


@pytest.mark.parametrize(("name", "flags"), [("kiln", ("--time-column", "dt")), ("machine", ())])
def test_a_real_logger_file_gives_every_independently_computed_period(cpms, real_data, name, flags):
    cpms("replay", real_data / f"{name}.csv", "--config", real_data / f"{name}.toml", "--db", "j.db", *flags)
    ours = {
        row["start"]: row
        for row in json.loads(cpms("export", "averages", "--db", "j.db", "--format", "json").stdout)
    }
    expected = list(csv.DictReader((real_data / f"{name}.expected.csv").read_text().splitlines()))
    assert len(expected) > 1800
    for row in expected:
        got = ours[row["start"]]
        assert got["mean"] == (pytest.approx(float(row["mean"]), abs=0.01) if row["mean"] else None), row
        assert all(str(got[key]) == row[key] for key in ("operating_hours", "valid_hours", "verdict")), row
    assert "(replay)" in cpms("verify", "--db", "j.db").stdout


def test_the_demo_tells_its_story_and_leaves_a_journal_that_verifies(cpms, tmp_path):
    (tmp_path / "demo.db").write_text("an earlier one")
    story = cpms("demo").stdout
    labels = [line[7:20].strip() for line in story.splitlines() if line[2:3] == ":" and "(plant)" not in line]
    assert labels == [
        "ok",
        "idle",
        "ok",
        "FAULT",
        "recovered",
        "insufficient",
        "ok",
        "ALARM",
        "WARNING",
        "cleared",
        "DEVIATION",
        "ok",
        "ok",
    ]
    assert str(tmp_path / "demo-2.db") in story
    assert (tmp_path / "demo.db").read_text() == "an earlier one"
    assert "(simulated)" in cpms("verify", "--db", "demo-2.db").stdout


def test_mosquitto_sub_prints_the_demos_deviation(cpms, tool, tmp_path):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        topics = ["-t", "cpms/+/+/records/deviation", "-t", "ready"]
        heard.publish("ready", "ready", retain=True)
        command = [
            tool("mosquitto_sub"),
            "-h",
            "127.0.0.1",
            "-p",
            str(broker.port),
            *topics,
            "-C",
            "2",
            "-W",
            "200",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
            try:
                assert subscriber.stdout.readline() == "ready\n"
                cpms("demo", "--broker", broker.url, "--db", "j.db")
                record = json.loads(subscriber.stdout.readline())
            finally:
                subscriber.kill()
        wait_for(lambda: heard.payloads("/status")[-1]["online"] is False)
    [exported] = json.loads(cpms("export", "deviations", "--db", "j.db", "--format", "json").stdout)
    assert (record["kind"], record["data"]["mean"]) == ("deviation", exported["mean"])
    assert sorted(heard.seqs()) == list(range(1, len(heard.seqs()) + 1))
