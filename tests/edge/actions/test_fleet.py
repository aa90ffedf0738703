import json
from datetime import timedelta

import msgspec
import pytest

from edge.actions.fleet import fleet
from edge.collector import folder_layout, state_files
from tests.edge.collector.parts import NOW, history, message, published, status
from tests.rig import Rig, at

MINUTE = timedelta(minutes=1)
DUE = {"code": "check_overdue", "level": "warning", "message": "firebox [red]is\x1b[2J overdue."}


def look(desk, now=NOW, since=NOW):
    state_files.save(folder_layout.heartbeat_file(desk.root), state_files.Heartbeat(now, since, None))
    return fleet(desk.root, now).devices


def codes(member):
    return [each.code for each in member.concerns]


def test_the_fleet_is_listed_worst_first_with_backlog_deviations_and_checks(desk, tmp_path, cpms):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=700)
    deviations = msgspec.to_builtins(rig.averages())
    rig.stop()
    alarm = {"code": "deviation", "level": "alarm", "message": "Deviation."}
    desk.send(status(0, "a-well"), status(0, "b-due", concerns=[DUE]), status(0, "c-gone", online=False))
    desk.send(*history(3), status(10, deviations=deviations, concerns=[alarm]))
    listed = [
        (m.device, m.online, m.backlog, len(m.deviations), len(m.checks_due), m.health) for m in look(desk)
    ]
    assert listed == [
        ("rto-1", True, 7, 1, 0, "alarm"),
        ("c-gone", False, 0, 0, 0, "alarm"),
        ("b-due", True, 0, 0, 1, "warning"),
        ("a-well", True, 0, 0, 0, "ok"),
    ]
    desk.close()
    text = cpms("status", "--dir", desk.root).stdout
    assert "No collector is running" in text
    assert "was 7" in text
    assert "firebox [red]is [2J overdue." in text
    shown = json.loads(cpms("status", "--dir", desk.root, "--format", "json").stdout)
    assert {each["presence"] for each in shown["devices"]} == {"unknown"}


def test_a_deviation_that_is_over_is_counted_for_a_day(desk, tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3), firebox=700)
    rig.hold(at(3), at(6), firebox=820)
    rig.stop()
    desk.send(*published(rig.path))
    assert [look(desk, at(hours))[0].recent_deviations for hours in (12, 26, 28)] == [1, 1, 0]


def test_a_retained_status_is_not_a_sign_of_life(desk):
    desk.send(status(3, retained=True))
    [member] = look(desk)
    assert (member.presence, member.last_heard, member.health) == ("silent", None, "alarm")


@pytest.mark.parametrize(
    ("later", "since"), [(4, 0), (1, 1)], ids=["long ago", "before the broker restarted"]
)
def test_an_old_status_is_not_a_sign_of_life(desk, later, since):
    desk.send(status(3))
    assert look(desk, NOW + later * MINUTE, NOW + since * MINUTE)[0].presence == "silent"


def test_a_publisher_that_repeats_a_hung_recorders_status_is_not_healthy(desk):
    desk.send(status(0), now=NOW + 10 * MINUTE)
    assert codes(look(desk, NOW + 10 * MINUTE)[0]) == ["stale"]


def test_a_will_keeps_what_was_known_and_invents_nothing(desk):
    desk.send(status(3, concerns=[DUE]))
    desk.send(status(online=False), status(device="rto-2", online=False), now=NOW + MINUTE)
    known, unknown = look(desk)
    assert (known.presence, known.last_heard, len(known.checks_due)) == ("offline", NOW, 1)
    assert (unknown.backlog, unknown.deviations, unknown.checks_due) == (None, None, None)


@pytest.mark.parametrize(
    ("held", "words"), [(5, "Acknowledgements are not reaching"), (0, "Record 1 is not")]
)
def test_an_acl_that_denies_in_silence_shows_as_a_stall(desk, held, words):
    desk.send(*map(message, history(5)[:held]))
    for now in (NOW, NOW + 4 * MINUTE):
        desk.send(status(5, collector=0, time=now.isoformat()), now=now)
    [concern] = look(desk, now)[0].concerns
    assert words in concern.message


def test_a_folder_that_no_collector_has_used_is_refused(cpms):
    assert "No collector has used" in cpms("status", "--dir", ".", status=2).stderr
