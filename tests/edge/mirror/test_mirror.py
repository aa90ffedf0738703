"""A collector's folder into a real PostgreSQL. What arrives is held against the journals and `cpms export`."""

import shutil
import sqlite3
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import pytest

from edge.actions.fleet import fleet
from edge.journal.reader import Journal
from edge.records import Annotation, Baseline
from edge.records.clock import Timestamps
from edge.reports.export import EXPORTS, Selection
from edge.times import iso, now
from tests import postgres
from tests.conftest import CPMS, ROOT
from tests.edge.collector.parts import ID, Desk, extend, history, message, published
from tests.mosquitto import wait_for
from tests.postgres import Postgres, query
from tests.rig import THERMAL, Rig, at

EXAMPLES = (ROOT / "examples/postgres/queries.sql").read_text().split(";\n")[:-1]


@pytest.fixture(scope="module")
def server():
    if not postgres.PROGRAMS:
        pytest.skip("PostgreSQL is not installed")
    with Postgres("fsync=off") as running:
        yield running


@pytest.fixture
def url(server):
    return server.new_database()


def mirror(root, url, office=None):
    from edge.mirror.database import connection_settings
    from edge.mirror.service import Mirror

    with closing(Mirror(root, connection_settings(url), office, True)) as made:
        return made.run_once(threading.Event())


def collect(desk, rig):
    rig.read().close()
    desk.send(*published(rig.path))


@pytest.fixture
def rig(tmp_path):
    """A deviation, a sensor fault and a good period, on both sides of a month's end."""
    rig = Rig(tmp_path, THERMAL.replace('unit = "degC"', 'unit = "degC"\nunmoving_after = "never"'))
    rig.hold(at(-3), at(0), every_s=600, firebox=700.25)
    rig.hold(at(0), at(0, 20), every_s=600, firebox="open")
    rig.hold(at(0, 20), at(3, 20), every_s=600, firebox=820)
    yield rig
    rig.stop()


def assert_as_exported(url, *paths):
    with Journal.open(paths[0]) as journal:
        beside = [Journal.open(path) for path in paths[1:]]
        for table in ("readings", "averages", "deviations", "events"):
            export = EXPORTS[table]
            columns = ", ".join(f'"{field}"' for field in export.fields)
            found = query(
                url, f"SELECT {columns} FROM cpms.{table} WHERE site = 'plant-1' AND device = 'rto-1'"
            )
            plain = [
                tuple(iso(each) if isinstance(each, datetime) else each for each in row) for row in found
            ]
            assert sorted(plain, key=str) == sorted(
                export.rows(journal, Selection(beside=beside)), key=str
            ), table
        for each in beside:
            each.close()


def test_once_and_again_gives_the_exports_rows_and_the_records_bytes(desk, rig, url, cpms):
    collect(desk, rig)
    payloads = published(rig.path)
    assert (
        cpms("mirror", "--dir", "fleet", "--to", url, "--once").stdout
        == f"Copied {len(payloads)} new records.\n"
    )
    assert mirror(desk.root, url).records == 0
    assert [row[0] for row in query(url, "SELECT payload FROM cpms.records ORDER BY seq")] == payloads
    assert_as_exported(url, next(desk.root.rglob("*.db")))
    assert query(url, 'SELECT mean, "limit", verdict FROM cpms.averages ORDER BY start') == [
        (700.25, 787, "deviation"),
        (820, 787, "ok"),
    ]
    minutes = "SELECT mean, usable, quality FROM cpms.minutes WHERE channel = 'firebox' AND time = %s"
    assert query(url, minutes, at(0)) + query(url, minutes, at(1)) == [(None, 0, "open"), (820, 1, "ok")]
    parts = query(url, "SELECT DISTINCT tableoid::regclass::text FROM cpms.readings ORDER BY 1")
    assert parts == [("cpms.readings_2026_05",), ("cpms.readings_2026_06",)]


def test_a_revision_a_cause_and_a_wrong_clock_replace_what_was_there(desk, rig, url):
    collect(desk, rig)
    mirror(desk.root, url)
    note = "Valve\tstuck'); DROP TABLE cpms.records; -- \\N"
    rig.enter(
        at(3, 20),
        Baseline(monitor="rto", check="temperature", value=900, unit="degC", effective=at(0), by="eng-1"),
    )
    rig.enter(
        at(3, 20),
        Annotation(start=at(-3), end=at(0), by="eng-1", subject="deviation", cause="process", note=note),
    )
    collect(desk, rig)
    mirror(desk.root, url)
    assert query(url, "SELECT mean, cause, note FROM cpms.deviations ORDER BY start") == [
        (700.25, "process", note),
        (820, None, None),
    ]
    [(first, last)] = query(url, "SELECT min(seq), max(seq) FROM cpms.readings WHERE time >= %s", at(3))
    stamped = {"first": first, "last": last, "start": at(3), "end": at(3, 11)}
    doubt = rig.enter(at(3, 20), Timestamps(standing="doubted", **stamped))
    latest = "SELECT time, quality FROM cpms.readings WHERE channel = 'firebox' ORDER BY time DESC LIMIT 1"
    for wanted in ((at(3, 10), "clock"), (at(3, 15), "ok")):
        rig.recorder.save()
        desk.send(*published(rig.path))
        mirror(desk.root, url)
        assert query(url, latest) == [wanted]
        assert_as_exported(url, next(desk.root.rglob("*.db")))
        rig.enter(at(3, 20), Timestamps(standing="moved", shift_s=300, replaces=doubt, **stamped))


def test_what_the_office_states_reaches_the_devices_rows(desk, rig, url, cpms, tmp_path):
    collect(desk, rig)
    mirror(desk.root, url)
    copy = next(desk.root.rglob("*.db"))
    said = ("--cause", "process", "--note", "Low load", "--by", "eng-1", "--at", "2026-05-31T22:00Z")
    cpms("annotate", "deviation", "--db", copy, "--store", "office.db", *said)
    mirror(desk.root, url, tmp_path / "office.db")
    assert query(url, "SELECT device, note FROM cpms.deviations") == [("rto-1", "Low load")]
    assert_as_exported(url, copy, tmp_path / "office.db")


def test_several_collectors_at_once_store_each_record_once(tmp_path, desk, rig, url):
    collect(desk, rig)
    desk.restart()
    roots = [desk.root, *(shutil.copytree(desk.root, tmp_path / f"same-{number}") for number in range(2))]
    lagging = Desk(tmp_path / "lagging")
    lagging.send(
        *published(rig.path)[:9], *(message(each, device="rto-2") for each in history(300, device="rto-2"))
    )
    lagging.close()
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(mirror, [*roots, lagging.root], [url] * 4))
    assert not any(each.problems for each in outcomes)
    assert query(url, "SELECT device, branch, head FROM cpms.journals ORDER BY 1") == [
        ("rto-1", 1, len(published(rig.path))),
        ("rto-2", 1, 300),
    ]
    assert sum(each.records for each in outcomes) == len(published(rig.path)) + 300
    assert_as_exported(url, next(desk.root.rglob("*.db")))


def test_both_histories_of_a_fork_are_kept_and_what_they_share_only_once(tmp_path, url):
    for number, words in enumerate(("one way", "another")):
        desk = Desk(tmp_path / f"fleet-{number}")
        desk.send(*extend(history(7), 2 + number, words=words))
        desk.close()
        mirror(desk.root, url)
    assert mirror(tmp_path / "fleet-0", url).records == 0
    assert query(url, "SELECT branch, forked_after, head FROM cpms.journals ORDER BY 1") == [
        (1, 0, 9),
        (2, 7, 10),
    ]
    counted = query(url, "SELECT message, count(*) FROM cpms.events GROUP BY 1 ORDER BY 1")
    assert counted == [("another", 3), ("note", 6), ("one way", 2)]
    assert query(url, EXAMPLES[-1]) == []


def test_odd_records_are_kept_and_a_damaged_copy_holds_up_no_other(desk, url, cpms):
    payloads = extend(
        extend(history(2), words="a NUL \0 and a line\nbreak"), 1, "from_the_future", {"new": 1}
    )
    payloads = extend(payloads, 1, "readings", {"start": "never"})
    alarm = {
        "id": "6",
        "code": "fault",
        "level": "alarm",
        "title": "",
        "message": "Broken",
        "action": "",
        "cause": "",
    }
    alarm |= dict.fromkeys(("since", "sounded", "changed"), "2026-06-01T00:00:00Z")
    for change, state in (("raised", "unacknowledged"), ("acknowledged", "acknowledged")):
        payloads = extend(
            payloads, 1, "alarm", {"change": change, "alarm": alarm | {"state": state}, "listed": ["6"]}
        )
    desk.send(*payloads, *(message(each, device="rto-0") for each in history(5, device="rto-0")))
    desk.restart()
    with closing(sqlite3.connect(desk.root / "plant-1" / "rto-0" / f"{ID}.db")) as edited:
        edited.executescript(
            "DROP TRIGGER records_are_not_edited; UPDATE records SET data = replace(data, 'note', 'fake') WHERE seq = 4"
        )
    done = cpms("mirror", "--dir", "fleet", "--to", url, "--once", status=1)
    assert "plant-1/rto-0 is not wholly mirrored. Record 4 of" in done.stderr
    assert query(url, "SELECT device, head, unreadable FROM cpms.journals ORDER BY 1") == [
        ("rto-0", 3, 0),
        ("rto-1", 7, 2),
    ]
    assert query(url, "SELECT message FROM cpms.events WHERE device = 'rto-1' AND seq = 3") == [
        ("a NUL \ufffd and a line\nbreak",)
    ]
    assert query(url, "SELECT id, state FROM cpms.alarms") == [("6", "acknowledged")]
    assert query(url, "SELECT device FROM cpms.devices WHERE mirror_problem LIKE 'Record 4%%'") == [
        ("rto-0",)
    ]


def test_the_reader_can_ask_the_examples_and_change_nothing(desk, rig, server, url):
    import psycopg

    collect(desk, rig)
    mirror(desk.root, url)
    query(url, "CREATE ROLE dashboard LOGIN IN ROLE cpms_reader")
    reader = url.replace("keeper@", "dashboard@")
    assert [len(query(reader, each)) for each in EXAMPLES] == [1, 1, 2, 0, 20, 0]
    for statement in (
        "DELETE FROM cpms.deviations",
        "UPDATE cpms.records SET seq = 0",
        "CREATE TABLE cpms.mine ()",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            query(reader, statement)
    query(url, "UPDATE cpms.records SET payload = overlay(payload PLACING 'x' FROM 90) WHERE seq = 5")
    query(url, "DELETE FROM cpms.records WHERE seq = 9")
    assert [row[-1] for row in query(reader, EXAMPLES[-1])] == [5, 10]
    query(
        url,
        "UPDATE cpms.device_reports SET presence = 'online', health = 'ok', as_of = now() - interval '16 min'",
    )
    assert query(reader, "SELECT presence, health FROM cpms.devices") == [("unknown", "alarm")]


def test_a_database_that_is_down_loses_nothing_and_is_an_alarm(desk, server, url, cpms, tmp_path):
    def held():
        return query(url, "SELECT to_regclass('cpms.records')")[0][0] and query(
            url, "SELECT count(*) FROM cpms.records"
        )

    def alarms():
        return [each.code for each in fleet(desk.root, now()).alarms]

    payloads, secret = history(400), url.replace("keeper@", "keeper:s3cret@")
    desk.send(*payloads[:5])
    command = [CPMS, "mirror", "--dir", desk.root, "--to", secret]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: held() == [(5,)])
            server.crash()
            try:
                assert desk.send(*payloads[5:]) == 400
                refused = cpms("mirror", "--dir", "fleet", "--to", secret, "--once", status=2).stderr
                wait_for(lambda: "not_mirroring" in alarms())
            finally:
                server.start()
            wait_for(lambda: held() == [(400,)] and "not_mirroring" not in alarms())
        finally:
            process.terminate()
        log = process.stderr.read()
    assert process.returncode == 0
    assert all("PostgreSQL cannot be used" in each and "s3cret" not in each for each in (log, refused))


@pytest.mark.parametrize(
    "to", ["mysql://me:s3cret@db/x", "postgresql://me:s3@cret@db/x", "postgresql://me:s3cret/x@db"]
)
def test_a_mistyped_url_is_not_repeated(desk, cpms, server, to):
    desk.send(*history(1))
    refusal = cpms("mirror", "--dir", "fleet", "--to", to, "--once", status=2).stderr
    assert "--to must be like postgresql://" in refusal and "cret" not in refusal


def test_a_commit_that_shows_only_after_its_file_has_changed_is_not_missed(desk, url, monkeypatch):
    from edge.mirror import service
    from edge.mirror.database import connection_settings

    monkeypatch.setattr(service.summary, "copy_mark", lambda _: (1,))
    payloads = history(3)
    desk.send(*payloads[:2])
    with closing(service.Mirror(desk.root, connection_settings(url), None, True)) as running:
        assert running.go_through(threading.Event()).records == 2
        desk.send(payloads[2])
        wait_for(lambda: running.go_through(threading.Event()).records == 1)
