"""Actions as a page would call them: plain values in, a result or a named field out."""

from datetime import timedelta
from decimal import Decimal

import pytest

from edge import times
from edge.actions import annotations, baselines, calibration, reports
from edge.actions.annotations import When
from edge.actions.baselines import BaselineDetails
from edge.actions.calibration import Pair, Visit
from edge.actions.installed_channel import look_up
from edge.actions.scope import Scope
from edge.errors import FieldError, InputError
from edge.records.calibration import Reference
from tests.rig import Rig, at

AT_ONE = When(at="2026-06-01T01:00")


@pytest.fixture
def rig(tmp_path):
    """Three hours at 700 degC, against a limit of 787."""
    rig = Rig(tmp_path)
    rig.hold(at(0), at(3, 5), firebox=700)
    rig.stop()
    return rig


def report(rig):
    return reports.report(Scope([rig.path]), times.now()).monitors[0]


def test_a_cause_is_given_and_withdrawn(rig):
    done = annotations.give_cause([rig.path], "deviation", AT_ONE, cause="Control-Equipment", by=" eng-1 ")
    assert (done.stored.annotation.by, done.affected["rto"].hours) == ("eng-1", 3)
    assert report(rig).deviation_hours_by_cause["control_equipment"] == 3
    annotations.withdraw_annotation([rig.path], done.stored.label, by="eng-1")
    assert annotations.list_annotations([rig.path])[0] == []


@pytest.mark.parametrize(
    ("when", "changes", "field"),
    [
        (AT_ONE, {"cause": "{banana}"}, "cause"),
        (AT_ONE, {"by": ""}, "by"),
        (AT_ONE, {"action": "x" * 2001}, "action"),
        (When(start="2026-06-01T02:00", end="2026-06-01T01:00"), {}, "end"),
        (When(start="2026-06-01T02:00"), {}, "at"),
    ],
)
def test_a_mistake_names_its_field(rig, when, changes, field):
    with pytest.raises(FieldError) as refusal:
        annotations.give_cause([rig.path], "deviation", when, **{"cause": "process", "by": "eng-1"} | changes)
    assert refusal.value.field == field
    assert "--" not in str(refusal.value) and ("banana" in str(refusal.value)) == (field == "cause")


def test_a_baseline_is_shown_before_it_is_recorded(rig):
    details = BaselineDetails(monitor="rto", by="eng-1", effective="2026-06-01")
    proposal = baselines.enter_baselines(rig.path, details, {"temperature": (720, None)})
    assert [(each.old.verdict, each.new.verdict) for each in proposal.revisions] == [("deviation", "ok")]
    assert report(rig).deviation_hours == 3
    baselines.accept(proposal)
    assert report(rig).deviation_hours == 0


def test_a_check_and_a_hold_are_recorded_and_the_models_refusals_are_input_errors(rig):
    firebox, visit = look_up(rig.config, rig.path, "firebox"), Visit(by="tech-12")
    pairs = [Pair(Decimal(800), Decimal("808.1"))]
    assert (
        calibration.store(
            firebox, calibration.judge_check(firebox, pairs, Reference(id="ref-1"), visit)
        ).result.passed
        is False
    )
    calibration.hold(firebox, "tech-12", "New probe", timedelta(hours=1))
    assert firebox.afresh().history.flag == "maintenance"
    calibration.release(firebox, "tech-12")
    assert firebox.afresh().history.flag == "out_of_control"
    with pytest.raises(InputError, match="not on hold"):
        calibration.release(firebox, "tech-12")
    with pytest.raises(InputError, match="on/off"):
        calibration.judge_check(look_up(rig.config, rig.path, "running"), pairs, Reference(id="ref-1"), visit)
    with pytest.raises(FieldError, match="what is wrong"):
        calibration.inspect(firebox, False, visit)
