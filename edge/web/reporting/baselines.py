"""Baselines: marking a test's runs on the trend, or entering a test report's figure."""

from collections.abc import Callable
from functools import partial

from flask import render_template

from edge.actions import baselines, typed
from edge.actions.baseline_review import review_baselines
from edge.actions.baselines import BaselineDetails, Proposal
from edge.errors import FieldError, InputError
from edge.records import Check
from edge.reports.charts import check_trend, courses
from edge.rules.baseline_runs import FEWEST_RUNS, MOST_RUNS
from edge.times import DAY
from edge.web import job_pages, query
from edge.web.charts import figure
from edge.web.request_context import shown
from edge.web.trends import anchor
from edge.web.work.forms import given, me, parsed


def screen() -> str:
    device = shown()
    monitors, checks = _monitors()
    start, end = query.span()
    if not (start and end and end - start <= 366 * DAY):
        start, end = (start, start + DAY) if start else (anchor(device) - DAY, anchor(device))
    fared = courses(device.journals, [each.key for each in checks], start, end, device.offices)
    return render_template(
        "reporting/baselines.html",
        monitors=monitors,
        checks=checks,
        listed=baselines.list_baselines(device.current.path)[0] if checks else [],
        start=start,
        end=end,
        figures=[
            figure(check_trend(device.journals, key, start, end, fared[key]), device.zone) for key in fared
        ],
        is_copy=device.current.is_copy(),
        runs=(FEWEST_RUNS, MOST_RUNS),
    )


def propose() -> str:
    checks = _monitors()[1]
    if shown().current.is_copy() or not checks:
        raise InputError("A baseline is set on the device's own page, since the device judges by it.")
    onward = query.link(
        "baselines", monitor=checks[0].monitor, start=query.text("from") or None, end=query.text("to") or None
    )
    return job_pages.reviewed(
        "Working out what would change",
        partial(review_baselines, _proposal(checks)),
        "reporting/baseline_review.html",
        back=job_pages.with_words_kept(onward),
        done=job_pages.then(onward, "That is on record. The earlier verdicts stay in the journal."),
        role="engineer",
    )


def _monitors() -> tuple[list[str], list[Check]]:
    """Those that take baselines, and the checks of the one that was chosen."""
    setup = shown().setup
    checks = [each for each in setup.checks if each.takes_baseline] if setup else []
    names = list(dict.fromkeys(each.monitor for each in checks))
    chosen = query.choice("monitor", names, names[0]) if names else None
    return names, [each for each in checks if each.monitor == chosen]


def _proposal(checks: list[Check]) -> Callable[[], Proposal]:
    db, by = shown().current.path.absolute(), me().user.name
    if given("step") == "withdraw":
        if not (given("record").isdecimal() and given("why")):
            raise FieldError("why", "Say why that baseline was a mistake.")
        return partial(
            baselines.withdraw_baselines, db, [int(given("record")[:18])], by=by, note=given("why")
        )
    details = partial(BaselineDetails, monitor=checks[0].monitor, by=by, grade=given("grade") or None)
    if given("step") == "enter":
        typed_in = {each.name: f"value_{each.name}" for each in checks if given(f"value_{each.name}")}
        values = {name: parsed(field, typed.with_unit) for name, field in typed_in.items()}
        if not (values and given("tested")):
            raise InputError("Give the tested level, and when the test ended.")
        test = details(
            effective=given("from_when") or given("tested"), tested=given("tested"), note=given("report")
        )
        levels = {name: (float(value), unit or None) for name, (value, unit) in values.items()}
        return partial(baselines.enter_baselines, db, test, levels)
    runs = [(given(f"start{number}"), given(f"end{number}")) for number in range(MOST_RUNS)]
    if any(any(run) and not all(run) for run in runs) or sum(map(all, runs)) < FEWEST_RUNS:
        raise InputError(f"Mark at least {FEWEST_RUNS} runs, each with its start and its end.")
    test = details(effective=given("effective") or None, note=given("note"))
    return partial(baselines.compute_baselines, db, test, [run for run in runs if all(run)])
