from edge.actions.status import snapshot
from edge.journal.backup import back_up
from edge.journal.reader import Journal
from edge.records import Event
from tests.rig import Rig, at


def concerns(rig, now):
    with rig.read() as journal:
        standing = snapshot(journal, now).standing
    return standing.health, {each.code for each in standing.concerns if each.level != "info"}


def test_a_mean_past_its_limit_is_a_warning_even_while_it_recovers(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 20), firebox=700)
    rig.hold(at(0, 20), at(0, 40), firebox=830)
    assert concerns(rig, at(0, 40)) == ("warning", {"past_limit"})
    rig.hold(at(0, 40), at(1, 5), firebox=831)
    assert concerns(rig, at(1, 5)) == ("ok", set())


def test_a_period_that_can_no_longer_get_enough_data_is_a_warning_after_the_sensor_is_mended(tmp_path):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1, 30), firebox="open")
    rig.hold(at(1, 30), at(2, 10), firebox=820)
    assert concerns(rig, at(2, 10)) == ("warning", {"short_of_data"})


def test_a_copy_that_ends_with_the_recorders_stop_is_stale_at_once(tmp_path):
    rig, stale = Rig(tmp_path), []
    rig.hold(at(0), at(0, 5), firebox=820)
    for code in ("started", "stopped"):
        rig.recorder.note(at(0, 5), Event(code=code, level="info", message=""))
        with rig.read() as journal:
            back_up(journal, tmp_path / "copy.db")
        with Journal.open(tmp_path / "copy.db") as copy:
            stale.append(snapshot(copy, at(0, 5)).stale)
    assert stale == [False, True]
