"""Monthly results for a person to read."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import click

from edge.cli.output.terminal import say, show_table, styled
from edge.records.monthly import Monthly, Result, Step
from edge.rules.monthly.bbb import EXEMPT
from edge.rules.monthly.calculation_steps import shown
from edge.rules.monthly.operations import CONTROLLED
from edge.rules.phrases import amount
from edge.times import DAY
from edge.units import exact

SIMULATED = "SIMULATED READINGS"


def show(months: Sequence[Monthly], *, working: bool) -> None:
    spans = groupby(
        sorted(months, key=lambda month: (month.start, month.end)), lambda month: (month.start, month.end)
    )
    for number, (_, group) in enumerate(spans):
        if number:
            say()
        _show_month(list(group), working)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo("".join(letter if letter.isprintable() else " " for letter in note), err=True)


def show_steps(steps: Iterable[Step]) -> None:
    rows = [
        (step.name, step.formula, "none" if step.value is None else shown(exact(step.value)), step.unit)
        for step in steps
    ]
    if rows:
        show_table(["Step", "From", ">Value", "Unit"], rows)


def _show_month(months: Sequence[Monthly], working: bool) -> None:
    inputs = months[0].inputs
    state = f", as of {inputs.as_of}" if inputs.as_of else ""
    say(
        f"{inputs.first_day} to {inputs.first_day + (inputs.days - 1) * DAY} ({inputs.days} days{state})",
        "bold",
    )
    results = [(month, result) for month in months for result in month.results]
    show_table(
        ["Facility", "Standard", ">Value", "Limit", "Verdict", ""],
        [
            (
                month.facility,
                result.name,
                value_of(result),
                limit_of(result),
                styled(result.verdict),
                styled(SIMULATED, "alarm") if month.inputs.simulated else "",
            )
            for month, result in results
        ],
    )
    for month, result in results:
        if working or result.reason or result.notes or result.lost_credit:
            _show_detail(month, result, working)


def _show_detail(month: Monthly, result: Result, working: bool) -> None:
    say()
    say(
        f"{month.facility}, {result.name}: {result.verdict}"
        + (f" ({result.reason})" if result.reason else ""),
        "bold",
    )
    if working:
        show_steps(result.working)
        say(f"  Limit: {limit_of(result)}. {result.citation}.")
    for note in result.notes:
        if not note.startswith("Warning"):  # those come last, on standard error
            say(f"  {note}")
    for (control, reason), group in groupby(result.lost_credit, lambda lost: (lost.control, lost.reason)):
        days = list(group)
        when = f"on {days[0].day}" if days[0].day else "this month"
        when += f" and {len(days) - 1} more of the days" * (len(days) > 1)
        grams, rate = (sum(getattr(day, cost) for day in days) for cost in ("cost_g", "cost_g_per_mg"))
        say(
            f"  No credit for {control} {when}, which adds {amount(grams, 'g')}, or {amount(rate, 'g/Mg')}: {reason}."
        )


def _unit(result: Result) -> str:
    return f"{result.unit}/{result.per}" if result.per else result.unit


def value_of(result: Result) -> str:
    return amount(result.value, _unit(result), result.limit)


def limit_of(result: Result) -> str:
    if result.limit is None:
        return "none"
    side = (
        "under"
        if result.standard in (EXEMPT, CONTROLLED)
        else "at least"
        if result.bound == "min"
        else "at most"
    )
    return f"{side} {amount(result.limit, _unit(result), result.value)}"
