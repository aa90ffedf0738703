"""`cpms performance`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge.cli.options import format_option
from edge.cli.options.flags import Command
from edge.cli.options.tables import table_options
from edge.importing.conventions import Conventions

if TYPE_CHECKING:
    from edge.performance_test.evaluation import Report


@click.command("performance", cls=Command)
@click.argument("test", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--working", is_flag=True, help="Show each run's arithmetic too. JSON always has it.")
@format_option
@table_options
def command(test: Path, working: bool, form: str, conventions: Conventions) -> None:
    """Work out a performance test from its runs, and print what its report must hold.

    TEST is a TOML file that describes the test and names its tables. Exits 1 if the test fails or is incomplete.
    """
    from edge.actions.monthly import evaluate_test
    from edge.cli.output.monthly import warn
    from edge.cli.output.terminal import show_json

    found, notes = evaluate_test(test, conventions)
    if form == "json":
        show_json(found)
    else:
        _show(found, working)
    warn(notes)
    if found.verdict != "ok":
        sys.exit(1)


def _show(report: "Report", working: bool) -> None:
    from edge.cli.output.monthly import limit_of, show_steps, value_of
    from edge.cli.output.terminal import STYLES, say, show_table, styled

    say(
        f"Performance test of {report.facility} on {report.date}: {report.operation}, {report.standard}",
        "bold",
    )
    if report.description:
        say(report.description)
    for steps in (report.working if working else [], report.contents):
        if steps:
            say()
            show_steps(steps)
    if report.results:
        say()
        show_table(
            ["Check", ">Value", "Limit", "Verdict", "Rule"],
            [
                (each.name, value_of(each), limit_of(each), styled(each.verdict), each.citation)
                for each in report.results
            ],
        )
    say()
    for result in report.results:
        if result.reason:
            say(f"{result.name}: {result.reason}.")
    for item in report.missing:
        say(f"Missing from the report. Give {item}.", STYLES["insufficient"])
    ending = {"ok": "passes", "deviation": "fails"}.get(report.verdict, "is incomplete")
    say(f"The test {ending}.", STYLES[report.verdict])
