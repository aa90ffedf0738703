"""The flat topics, from a real journal through Mosquitto."""

import json

from edge.journal.reader import Journal
from edge.publishing.outbox import JournalOutbox
from edge.publishing.publishers import publisher_of
from edge.publishing.schemas import schemas
from mqtt.outbox import Cursor
from mqtt.settings import BrokerSettings
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import Rig, at


def publish(rig, url, **settings):
    with Journal.open(rig.path) as journal:
        head, outbox = journal.head(), JournalOutbox(journal)
        publisher = publisher_of(BrokerSettings(url=url, **settings), "plant-1", "rto-1", outbox, Cursor())
        publisher.start()
        wait_for(lambda: publisher.link().broker == head, explain=publisher.link)
        link = publisher.link()
        publisher.stop()
    return link


def recorded(folder):
    rig = Rig(folder)
    for second, reading in ((0, 700.5), (20, "open"), (40, 701.0), (60, "open")):
        rig.scan(at(seconds=second), firebox=reading)
    rig.hold(at(minutes=10), at(3), every_s=600, firebox=700)
    rig.hold(at(3), at(6, 20), every_s=600, firebox="open")
    rig.stop()
    return rig


def test_each_minute_and_each_verdict_is_one_flat_object(tmp_path, broker, node):
    with Listener(broker.port, "cpms/+/+/flat/#") as heard:
        publish(recorded(tmp_path), broker.url, flat=True)
        wait_for(lambda: len(heard.payloads("/verdict")) == 2, 5, lambda: heard.payloads("/verdict"))
    minutes, verdicts = heard.payloads("/minute"), heard.payloads("/verdict")
    wanted = ("time", "mean", "min", "max", "scans", "usable", "quality", "ok")
    assert [tuple(each[key] for key in wanted) for each in minutes if each["channel"] == "firebox"][:3] == [
        ("2026-06-01T00:00:00Z", 700.75, 700.5, 701.0, 3, 2, "open", 0),
        ("2026-06-01T00:01:00Z", None, None, None, 1, 0, "open", 0),
        ("2026-06-01T00:10:00Z", 700.0, 700.0, 700.0, 1, 1, "ok", 1),
    ]
    assert [
        (each["time"], each["verdict"], each["ok"], each["deviation"], each["limit"]) for each in verdicts
    ] == [
        ("2026-06-01T03:00:00Z", "deviation", 0, 1, 787.0),
        ("2026-06-01T06:00:00Z", "insufficient", 0, 0, 787.0),
    ]
    assert not any(isinstance(value, dict | list) for each in minutes + verdicts for value in each.values())
    pairs = [
        (schemas()["minute"], minutes[0]),
        (schemas()["verdict"], verdicts[0]),
        (schemas()["verdict"], minutes[0]),
    ]
    assert node("validate.js", pairs) == [True, True, False]


def test_they_are_off_unless_asked_for_and_their_denial_holds_up_no_record(tool, tmp_path):
    (acl := tmp_path / "acl").write_text("topic readwrite cpms/+/+/records/+\ntopic readwrite cpms/+/+/+\n")
    with Mosquitto(tool("mosquitto"), tmp_path, f"allow_anonymous true\nacl_file {acl}") as broker:
        rig = recorded(tmp_path)
        assert publish(rig, broker.url).problem is None
        assert "refused a message for cpms/plant-1/rto-1/flat/" in publish(rig, broker.url, flat=True).problem


def test_ajv_compiles_every_schema(node):
    assert (
        node("validate.js", [(schema, {}) for schema in json.loads(json.dumps(schemas())).values()])
        == [False] * 7
    )
