import csv
import io
import json
import re
import shutil
from random import Random

import pytest

from edge.collector import folder_layout, state_files
from edge.journal.predecessors import predecessor_name
from edge.journal.writer import JournalWriter, first_row
from edge.records import Annotation, Baseline, Event
from edge.store.entering import enter
from tests.conftest import ROOT
from tests.edge.collector.parts import Desk, published, status
from tests.edge.web.conftest import MARKUP
from tests.edge.web.parts import Visitor
from tests.rig import THERMAL, Rig, at

DAY = "from=2026-06-01&to=2026-06-01"


def test_every_link_leads_to_a_page_that_says_simulated_and_keeps_text_as_text(day):
    visitor, before = Visitor(day), day.read_bytes()
    seen = visitor.wander("/", f"/report?{DAY}")
    for address, response in seen.items():
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        assert response.headers["Cache-Control"] == "no-store"
        if response.mimetype == "text/html":
            assert "simulated" in response.text.lower(), address
            assert "<img src=x" not in response.text, address
            assert not re.search(r'(src|href)="(https?:)?//', response.text), address
    assert {re.sub(r".*/(?=[a-z])|[?/].*", "", kind) for kind in seen} == {
        *("", "trends", "deviations", "events", "calibrations", "downloads"),
        *("period", "readings", "certificates", "export", "report"),
        *("worklist", "baselines", "monthly", "particulars", "sign"),
    }
    assert all(MARKUP in visitor.read(address) for address in ("/", "/deviations", "/calibrations"))
    assert day.read_bytes() == before


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_every_examples_rules_can_be_shown(tmp_path, example):
    rig, dice = (
        Rig(tmp_path, re.sub(r'sample_period = "\w+"', 'sample_period = "5min"', example.read_text())),
        Random(1),
    )
    for minute in range(5 * 60, 8 * 60, 5):  # over midnight in Chicago
        channels = rig.config.channels.items()
        readings = {name: dice.randint(0, 1 if each.unit == "state" else 99) for name, each in channels}
        rig.scan(at(0, minute), **readings)
    rig.recorder.save()
    visitor = Visitor(rig.path, at(8))
    page = visitor.read("/")
    assert all(
        f"{check.monitor} {check.name.replace('_', ' ')}" in page for check in rig.config.setup(at()).checks
    )
    for address in ("/trends", "/deviations", *visitor.links("/", "/period")[:2]):
        assert not re.search(r"\b(None|nan)\b(?! stated)", visitor.read(address))


def test_one_click_leads_from_a_deviation_to_its_hours_and_readings(day):
    visitor = Visitor(day)
    assert "771 °C at least 787 °C Process problem" in visitor.read("/deviations")
    [link] = visitor.links("/deviations", "/period")
    page = visitor.read(link)
    assert re.findall(r"Valid (\d+) °C (\d+) ÷ 60", page) == [
        ("760", "45600"),
        ("770", "46200"),
        ("783", "46980"),
    ]
    assert "Relit the burner" in page
    scans, more = [], [link]
    while more:
        scans += re.findall(r"Jun 01 (\d\d:\d\d):00 UTC (\d+) °C on", visitor.read(more[0]))
        more = re.findall(r'rel="next" href="([^"]*)"', visitor.get(more[0]).text.replace("&amp;", "&"))
    assert scans == [(f"0{h}:{m:02}", v) for h, v in ((3, "760"), (4, "770"), (5, "783")) for m in range(60)]


def test_a_deviation_that_a_revision_cleared_leaves_the_list_but_stays_on_its_page(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=780)
    rig.recorder.save()
    visitor = Visitor(rig.path)
    [link] = visitor.links("/deviations", "/period")
    lower = {"monitor": "rto", "check": "temperature", "value": 800, "unit": "degC", "by": "engineer-3"}
    rig.enter(at(3), Baseline(effective=at(0), **lower))
    rig.stop()
    assert "No deviations are on record" in visitor.read("/deviations")
    assert re.search(
        r"Within limit .* 772 °C .* Replaces \d+: deviation, 780 °C, at least 787", visitor.read(link)
    )


def test_long_lists_are_paged_newest_first_without_loss(tmp_path):
    rig = Rig(tmp_path, THERMAL.replace('"1min"', '"15min"') + 'averaging = "rolling"\n')
    rig.hold(at(0), at(60, 30), 900, firebox=700)
    for number in range(120):
        rig.enter(at(60), Event(code="note", level="alarm", message=f"Note {number}."))
    rig.stop()
    visitor = Visitor(rig.path)
    pages = [visitor.read(f"/events?level=alarm&page={number}") for number in (1, 2, 3, 4)]
    assert "".join(pages).count("Deviation: rto temperature") == 60
    assert re.findall(r"Note (\d+)", "".join(pages)) == [str(number) for number in reversed(range(120))]
    assert ["Older" in page for page in pages] == [True, True, True, False]
    links = [link for number in (1, 2) for link in visitor.links(f"/deviations?page={number}", "/period")]
    starts = [link.partition("from=")[2] for link in links]
    assert starts == sorted(set(starts), reverse=True)
    assert len(starts) == 60
    assert len(visitor.links("/deviations?to=2026-06-01", "/period")) == 24 + 2  # two began the day before


def test_an_old_journal_opens_its_trends_on_its_last_readings(day):
    page = Visitor(day).read("/trends")
    assert "2026-05-31 12:00 to 2026-06-01 12:00 UTC" in page
    assert "do not show the present" in page
    assert all(mark in page for mark in ("Period mean", "Lower limit", "Deviation ", "Not operating"))


def test_downloads_hold_what_the_commands_print(day, cpms):
    visitor = Visitor(day)
    response = visitor.get(f"/export?what=readings&channel=firebox&{DAY}")
    assert response.headers["Content-Disposition"].endswith("plant-1-rto-1-simulated-readings.csv")
    printed = cpms("export", "readings", "--db", day, "--channel", "firebox").stdout
    assert response.text.splitlines() == printed.splitlines()
    [monitor] = json.loads(visitor.get(f"/report?format=json&{DAY}").text)["monitors"]
    assert monitor["deviation_hours"] == 3
    cells = [
        cell for row in csv.reader(io.StringIO(visitor.get(f"/report?format=csv&{DAY}").text)) for cell in row
    ]
    assert any(MARKUP in cell for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_unfinished_downloads_never_take_the_status_page_away(day):
    visitor = Visitor(day)
    first, second = (visitor.client.get("/export?what=readings") for _ in range(2))
    assert "Try again" in visitor.read("/export?what=hours", 429)
    assert visitor.headline() == "No current data"
    first.close()
    visitor.get("/export?what=nothing", 400)
    assert len(visitor.get("/export?what=hours").text.splitlines()) == 1 + 12
    assert len(second.text.splitlines()) == 1 + 2 * 720


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("/trends?span=fortnight", 400, "span cannot be 'fortnight'. Choose from: 10min"),
        ("/trends?from=yesterday", 400, "'yesterday' is not a time"),
        ("/trends?from=2026-06-02&to=2026-05-01", 400, "Swap them"),
        ("/trends?from=1990-01-01&to=2026-05-01", 400, "a year at most"),
        ("/trends?from=0001-01-01", 400, "cannot be right"),
        ("/trends?from=8999-12-31&span=365d", 200, "No data"),
        ("/trends?to=1900-01-02&span=365d", 200, "No data"),
        ("/trends?from=2026-06-01T00:00:00.001&to=2026-06-01T00:00:00.002", 200, "Trends"),
        ("/trends?show=firebx", 400, "Did you mean 'firebox'?"),
        ("/trends?show=" + "x" * 5000, 400, "longer than 200"),
        ("/events?page=0", 400, "from 1 to"),
        ("/events?page=²", 400, "from 1 to"),
        ("/events?page=9999", 200, "no such events"),
        ("/events?level=<b>", 400, "cannot be '<b>'"),
        ("/readings?channel=stack", 400, "no channel 'stack'"),
        ("/export", 400, "Choose from: readings"),
        ("/report?from=2026-06-01", 400, "must be a date"),
        ("/report?from=2026-06-02&to=2026-06-01", 400, "Swap them"),
        ("/journals/gone/certificates/3", 404, "no longer here"),
        ("/journals/ID/certificates/3", 404, "no calibration record numbered 3"),
        ("/journals/ID/months/" + "9" * 30, 404, "no monthly record"),
        ("/journals/ID/period?monitor=rto&check=temperature", 400, "start of a period"),
        ("/journals/ID/period?monitor=rto&check=temperature&from=2026-06-01T01:00", 404, "No period"),
        ("/nowhere", 404, "no page at this address"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_an_odd_address_gets_a_plain_answer(visitor, address, status, message):
    assert message in visitor.read(address.replace("ID", visitor.journal_id), status)


@pytest.fixture(scope="module")
def visitor(day):
    visitor = Visitor(day)
    visitor.journal_id = visitor.links("/deviations", "/period")[0].split("/")[2]
    return visitor


def test_nothing_can_be_posted(visitor):
    assert {visitor.client.open("/", method=method).status_code for method in ("POST", "PUT", "DELETE")} == {
        405
    }


def test_a_journal_can_go_be_damaged_and_be_replaced_while_the_page_runs(day, tmp_path):
    path = shutil.copy(day, tmp_path / "journal.db")
    visitor = Visitor(path)
    assert "SIMULATED" in visitor.read("/")
    path.write_bytes(day.read_bytes().replace(b'{"timezone":"UTC"', b'{"timezone":[UTC"'))
    assert "cannot be read" in visitor.read("/", 503)
    path.write_bytes(day.read_bytes()[:20_000])
    assert "is damaged" in visitor.read("/", 503)
    for each in tmp_path.iterdir():
        each.unlink()
    assert "There is no journal" in visitor.read("/trends", 503)
    rig = Rig(tmp_path)
    rig.start(at(0))
    rig.recorder.save()
    assert "There are no readings yet" in visitor.read("/")
    for address in ("/trends", "/deviations", "/events", "/calibrations", "/downloads", "/readings"):
        assert "SIMULATED" not in visitor.read(address)


def test_a_fleet_opens_worst_first_and_leads_to_each_copy(day, tmp_path):
    desk = Desk(tmp_path / "fleet")
    alarm = {"code": "disk_full", "level": "alarm", "message": MARKUP}
    desk.send(*published(day), status(0, "a-well"), status(0, "b-gone", online=False))
    desk.send(status(0, concerns=[alarm], journal=None))
    state_files.save(folder_layout.heartbeat_file(desk.root), state_files.Heartbeat(at(12), at(12), None))
    visitor = Visitor(desk.root, at(12), is_fleet=True)
    assert visitor.headline() == "2 devices need attention"
    assert re.findall(r"plant-1 / (\S+)", visitor.read("/")) == ["b-gone", "rto-1", "a-well"]
    assert "rto-1 SIMULATED" in visitor.read("/")
    [device] = visitor.links("/", "/devices/")
    assert visitor.headline(device) == "Needs attention"  # which only the device's status tells
    assert MARKUP in visitor.read(device)
    [link] = visitor.links(device + "deviations", "/period")
    assert link.startswith("/devices/plant-1/rto-1/")
    assert "771 °C" in visitor.read(link)
    assert "no records of plant-1/a-well" in visitor.read("/devices/plant-1/a-well/", 404)
    desk.close()
    assert visitor.headline() == "Not collecting"
    assert visitor.headline(device) != "In compliance"


def test_the_offices_causes_and_deviating_months_are_listed(tmp_path, cpms):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=700)
    rig.stop()
    plant = 'site = "plant-1"\ndevice = "office"\ntimezone = "UTC"\n'
    (tmp_path / "plant.toml").write_text(
        plant + '[facilities.f]\noperation = "undertread"\nstandard = "cap"\n'
    )
    usage = "date,facility,material,volume_l,density_g_per_l,voc_fraction\n2026-03-01,f,cement,4281,1000,1\n"
    (tmp_path / "usage.csv").write_text(usage)
    cpms("monthly", "--config", "plant.toml", "--usage", "usage.csv", "--store", "office.db")
    said = Annotation(
        start=at(0), end=at(3), by="engineer-3", subject="deviation", cause="process", device="rto-1"
    )
    enter(tmp_path / "office.db", [said], None)
    visitor = Visitor(rig.path, office=tmp_path / "office.db")
    assert re.search(
        "700 °C .* Process problem .* f cap 4281 kg at most 4280 kg", visitor.read("/deviations")
    )
    [link] = visitor.links("/deviations", "/months/")
    assert "4281 kg ; it must be at most 4280 kg" in visitor.read(link)
    march = {
        "start": at(0).replace(month=3),
        "end": at(0).replace(month=4),
        "subject": "deviation",
        "device": "rto-1",
    }
    for monitor, words in ((None, "None stated yet"), ("f", "Unknown cause")):
        enter(tmp_path / "office.db", [Annotation(by="e", cause="unknown", monitor=monitor, **march)], None)
        assert f"at most 4280 kg {words}" in visitor.read("/deviations")


@pytest.mark.parametrize("damaged", [False, True])
def test_the_journal_that_this_one_follows_is_shown_or_else_named(tmp_path, damaged):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=700)
    rig.stop()
    with rig.read() as journal:
        earlier = journal.origin.id
    kept = tmp_path / "journal.damaged-1.db" if damaged else predecessor_name(rig.path, earlier)
    for each in tmp_path.glob("journal.db*"):
        each.rename(str(each).replace(str(rig.path), str(kept)))
    JournalWriter.take(rig.path, first_row("plant-1", "rto-1", "live", at(4), follows=earlier)).close()
    rig.hold(at(4), at(5), firebox=820)
    rig.stop()
    visitor = Visitor(rig.path)
    assert ("journal.damaged-1.db is damaged" if damaged else "700 °C") in visitor.read("/deviations")
    assert json.loads(visitor.get(f"/report?format=json&{DAY}").text)["monitors"][0]["deviation_hours"] == 3
