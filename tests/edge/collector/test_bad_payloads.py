import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.actions.fleet import fleet
from edge.collector import fleet_folder
from edge.errors import InputError
from edge.journal.payload_decoder import unpack
from mqtt import topics
from mqtt.inbox import Message
from tests.edge.collector.parts import (
    ID,
    NOW,
    TIME,
    extend,
    hash_of,
    history,
    message,
    origin,
    published,
    record,
    status,
)

FIRST = origin()
PREV = hash_of(FIRST)
SECOND = extend([FIRST])[1]
READINGS = {"start": TIME, "end": TIME, "offsets_ms": [0]}
SETUP = {"standard_offset_minutes": 0, "scan_interval_s": 1, "channels": {}, "checks": [], "settings": {}}

REFUSED = {
    "empty": b"",
    "not UTF-8": SECOND.replace(b"note", b"n\xffte"),
    "cut off": SECOND[:-9],
    "a list": b"[1]",
    "bottomless": b"[" * 500_000,
    "bottomless data": record(2, "event", '{"a":' * 100_000 + "1" + "}" * 100_000, PREV),
    "deep data": record(2, "event", '{"a":' * 65 + "1" + "}" * 65, PREV),
    "data is no object": record(2, "event", "7", PREV),
    "reformatted": json.dumps(json.loads(SECOND)).encode(),
    "a member more": SECOND.replace(b'"prev"', b'"x":1,"prev"'),
    "a member twice": SECOND.replace(b'"prev"', b'"seq":2,"prev"'),
    "seq 0": record(0, "event", {}, PREV),
    "seq huge": record(10**30, "event", {}, PREV),
    "journal is a path": record(2, "event", {}, PREV, journal="../../" + "a" * 26),
    "naive time": record(2, "event", {}, PREV, time="2026-06-01T00:00:00"),
    "month 13": record(2, "event", {}, PREV, time="2026-13-01T00:00:00Z"),
    "another kind than its topic": record(2, "hour", {}, PREV),
    "record 1 is no origin": record(
        1, "event", {"code": "a", "level": "info", "message": ""}, "0" * 64, "ab" * 16
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_payload_is_refused_in_words_and_the_next_is_taken(desk, caplog, name):
    assert desk.send(FIRST, message(REFUSED[name], kind="event"), SECOND) == 2
    assert published(desk.copy) == [FIRST, SECOND]
    assert "A message on records/event was refused" in caplog.text


@pytest.mark.parametrize(
    "fields", [{"site": "../.."}, {"device": "rto-2"}, {"id": "ab" * 16}, {"source": "x"}]
)
def test_a_journal_is_taken_only_from_its_own_topic(desk, fields, caplog):
    assert desk.send(origin(**fields)) is None
    assert [path.name for path in desk.root.parent.rglob("*")] == ["fleet", ".collector.lock"]
    assert "refused" in caplog.text


@pytest.mark.parametrize(
    "payload",
    [b"{", b"[" * 200_000, b'{"online":true,"journal":"../x"}', b'{"online":true,"head":-1}', b" " * 300_000],
    ids=range(5),
)
def test_a_bad_status_is_refused(desk, payload, caplog):
    assert desk.send(Message(topics.Topic("plant-1", "rto-1", "status"), payload)) is None
    assert "A message on status was refused" in caplog.text


def test_brackets_in_text_are_not_nesting(desk):
    assert desk.send(*extend([FIRST], words='\\"' + "[{" * 500)) == 2


@settings(max_examples=300)
@given(st.integers(0, len(SECOND) - 1), st.binary(max_size=3))
def test_no_change_to_a_payload_passes_as_sound(place, insert):
    changed = SECOND[:place] + insert + SECOND[place + 1 :]
    try:
        assert unpack(changed).is_sound() == (changed == SECOND)
    except InputError:
        assert changed != SECOND


def test_names_ending_in_db_make_no_folder_that_looks_like_a_journal(desk):
    desk.send(message(origin(site="a.db", device="b.db"), "b.db", "a.db"))
    assert [path.name for path in desk.root.rglob("*.db")] == [f"{ID}.db"]
    assert [(each.site, each.device) for each in fleet(desk.root, NOW).devices] == [("a.db", "b.db")]


def test_a_newer_devices_format_kinds_and_fields_are_kept_whole(desk, caplog, cpms):
    payloads = extend([origin(format=9, colour="red")], kind="forecast", data={"rain": True})
    payloads = extend(payloads, data={"code": "a", "level": "info", "message": "", "colour": "red"})
    assert desk.send(*payloads) == 3
    assert published(desk.copy) == payloads
    assert "upgrade cpms" in caplog.text
    assert "Upgrade cpms" in cpms("verify", "--db", desk.copy, status=2).stderr


def channel(value):
    return {"channels": {"a": {"unit": "degC", "decimals": 1, "values": [value]}}}


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("readings", READINGS | channel(1e300)),
        ("readings", READINGS | channel(1) | {"start": "2026-06-01T00:00:00"}),
        ("readings", READINGS | channel(1) | {"end": "9999-12-31T23:59:59Z"}),
        (
            "configuration",
            SETUP | {"timezone": "UTC", "scan_interval_s": 1e300, "standard_offset_minutes": 10**18},
        ),
        ("hour", {"start": [1]}),
    ],
    ids=["huge value", "naive time", "end of time", "huge interval", "empty hour"],
)
def test_absurd_contents_that_chain_are_kept_and_crash_no_reader(desk, cpms, kind, data):
    payloads = extend([FIRST], kind="configuration", data=SETUP | {"timezone": "UTC"})
    payloads = extend(extend(payloads, kind=kind, data=data), kind="readings", data=READINGS | channel(2))
    assert desk.send(*payloads, status(4)) == 4
    assert published(desk.copy) == payloads
    assert len(fleet(desk.root, NOW).devices) == 1
    assert "FAILED" in cpms("verify", "--db", desk.copy, status=1).stdout


@pytest.mark.parametrize("zone", ["../Mars", "Mars/Olympus"])
def test_a_zone_that_is_unknown_here_is_kept_and_explained(desk, cpms, zone):
    assert desk.send(*extend([FIRST], kind="configuration", data=SETUP | {"timezone": zone})) == 2
    assert "cannot compute with" in cpms("status", "--db", desk.copy, status=2).stderr


def test_a_damaged_copy_stops_only_its_own_device_and_is_left_as_it_is(desk):
    desk.send(*history(3))
    desk.restart()
    desk.copy.write_bytes(junk := b"junk" * 2000)
    desk.send(status(3), *(message(each, "rto-2") for each in history(2, journal="ab" * 16, device="rto-2")))
    assert [(ack.journal, ack.seq) for ack in desk.acks[1:]] == [("ab" * 16, 2)]
    assert desk.copy.read_bytes() == junk
    concerns = {each.code: each.message for each in fleet(desk.root, NOW).devices[0].concerns}
    assert "Move it away" in concerns["copy_trouble"]


def test_a_flood_of_journals_or_devices_is_bounded(desk, monkeypatch):
    monkeypatch.setattr(fleet_folder, "MAX_DEVICES", 3)
    desk.send(*(origin(f"{number:032x}") for number in range(50)))
    desk.send(*(status(0, f"d{number}") for number in range(50)))
    assert len(list(desk.root.rglob("*.db"))) == 4
    assert (len(fleet(desk.root, NOW).devices), desk.collector.turned_away) == (3, 48)
