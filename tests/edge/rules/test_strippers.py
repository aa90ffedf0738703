import pytest

from edge.records.baseline import Baseline, Grade, Withdrawal
from edge.rules.carry_over import carried_levels
from tests.conftest import ROOT
from tests.rig import Rig, at

STATED = (ROOT / "examples/stripper.toml").read_text().replace('"5s"', '"5min"')
READ = (
    STATED.replace('# grade = "recipe"', 'grade = "recipe"')
    .replace("SBR-1502]", "SBR-1502]\ncode = 1502")
    .replace("SBR-1712]", "SBR-1712]\ncode = 1712")
    + '[channels.recipe]\nunit = "code"\n'
)


def hold(rig, start, end, steam=3000, **readings):
    rig.hold(at(start), at(end), 300, steam=steam, feed=10_000, **readings)


def grade(name, hours, **more):
    return Grade(monitor="stripper", grade=name, effective=at(hours), by="op-3", **more)


def judged(rig):
    return [(each.grade, each.limit, each.verdict) for each in rig.averages("steam")]


def test_each_hour_is_held_to_the_strictest_grade_that_its_channel_showed(tmp_path):
    rig = Rig(tmp_path, READ)
    hold(rig, 0, 1.5, recipe=1502)
    hold(rig, 1.5, 2, recipe=1712)
    hold(rig, 2, 3.25, 3400, recipe=1712)
    assert judged(rig) == [
        ("SBR-1502", 3000, "ok"),
        ("SBR-1712", 3400, "deviation"),
        ("SBR-1712", 3400, "ok"),
    ]
    [sample] = rig.events("sample_required")
    assert (sample.start, sample.end, sample.level) == (at(1), at(2), "alarm")
    assert [(event.start, event.limit) for event in rig.events("early_warning")] == [(at(1), 3400)]


@pytest.mark.parametrize("recipe", [9, "timeout"])
def test_an_unknown_or_unread_grade_is_never_ok_and_calls_for_one_sample(tmp_path, recipe):
    rig = Rig(tmp_path, READ)
    hold(rig, 0, 0.75, 4000, recipe=1502)
    hold(rig, 0.75, 1.25, 4000, recipe=recipe)
    assert {(each.verdict, each.reason) for each in rig.averages()} == {
        ("insufficient", "cannot judge: the grade is not known")
    }
    assert len(rig.events("sample_required")) == 1


def test_a_grade_stated_late_or_wrongly_revises_the_hours(tmp_path):
    rig = Rig(tmp_path, STATED)
    hold(rig, 0, 3.25)
    assert judged(rig) == [(None, None, "insufficient")] * 3
    rig.enter(at(3.25), grade("SBR-1502", 0))
    wrong = rig.enter(at(3.25), grade("SBR-1712", 1.9))
    assert [verdict for *_, verdict in judged(rig)] == ["ok", "deviation", "deviation"]
    rig.stop()
    hold(rig, 3.25, 3.5)
    right = rig.enter(at(3.5), grade("SBR-1712", 2, replaces=wrong))
    assert [verdict for *_, verdict in judged(rig)] == ["ok", "ok", "deviation"]
    rig.enter(at(3.5), Withdrawal(replaces=right, by="op-3"))
    assert judged(rig) == [("SBR-1502", 3000, "ok")] * 3


def test_baselines_and_the_grade_carry_into_a_new_journal(tmp_path):
    old = Rig(tmp_path, STATED)
    hold(old, 0, 1)
    for value, hours in ((3300, 0), (3100, 1)):
        old.enter(
            at(1),
            Baseline(
                monitor="stripper",
                check="steam",
                grade="SBR-1712",
                value=value,
                unit="kg/h",
                effective=at(hours),
                by="eng-1",
            ),
        )
    old.enter(at(1), grade("SBR-1502", 0))
    old.enter(at(1), grade("SBR-1712", 1, replaces=old.enter(at(1), grade("SBR-1502", 1))))
    with old.read() as journal:
        carried = carried_levels(journal, at(500))
        assert [each.carried_from for each in carried] == [journal.origin.id] * 2
    (tmp_path / "new").mkdir()
    new = Rig(tmp_path / "new", STATED)
    new.start(at(500))
    for record in carried:
        new.enter(at(500), record)
    hold(new, 500, 501.25, 3100)
    assert judged(new) == [("SBR-1712", 3100, "ok")]
