"""A deviating month reaches those who look only for deviations, and `verify` computes it again."""

import json

import pytest
from msgspec.structs import replace

from edge.config.device import load
from edge.errors import ConfigError
from edge.journal.reader import Journal
from edge.monthly.stored import latest
from edge.store.entering import enter
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Running

PLANT = EMULATED + '[facilities.f]\noperation = "undertread"\nstandard = "cap"\n'
OVER = "2026-03-01,f,a,4281,1000,1"


def test_a_subscriber_to_deviations_alone_hears_of_the_month(office, tool, tmp_path):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker:
        config = PLANT + f'[mqtt]\nurl = "mqtt://127.0.0.1:{broker.port}"\n'
        with (
            Listener(broker.port, "cpms/+/+/records/deviation") as heard,
            Running(tmp_path, config) as device,
        ):
            office.run(config, "--store", device.db, usage=OVER)
            wait_for(lambda: heard.messages, explain=device.log)
    data = heard.payloads("/deviation")[0]["data"]
    assert (data["monitor"], data["check"], data["mean"], data["limit"]) == ("f", "cap", 4281, 4280)


def test_the_export_lists_a_month_while_it_deviates(office, cpms):
    for usage, means in ((OVER, [4281]), (OVER.replace("4281", "4280"), [])):
        office.run(PLANT, "--store", office.folder / "office.db", usage=usage)
        done = cpms("export", "deviations", "--db", "office.db", "--format", "json", "--monitor", "f")
        assert [row["mean"] for row in json.loads(done.stdout)] == means


def test_verify_finds_a_result_that_its_inputs_do_not_give(office, cpms):
    office.run(PLANT, "--store", db := office.folder / "office.db", usage=OVER)
    cpms("verify", "--db", db)
    with Journal.open(db) as journal:
        month = latest(journal)[0].data
    enter(db, [replace(month, results=(replace(month.results[0], value=4000.0, verdict="ok"),))])
    done = cpms("verify", "--db", db, status=1)
    assert "its inputs give 4281" in done.stdout + done.stderr


def test_a_mistake_in_a_facility_shows_in_every_command(office):
    with pytest.raises(ConfigError, match=r"facilities\.f\.standard"):
        load(office.write("plant.toml", PLANT.replace('"cap"', '"cup"')))
