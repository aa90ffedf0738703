"""Where today's method disagrees with a stored verdict, for a terminal."""

from collections.abc import Sequence

from edge.cli.output.terminal import STYLES, say, show_table
from edge.journal.second_opinion import MonthOpinion, SecondOpinion
from edge.reports.formatting import counted
from edge.times import iso


def show_second_opinions(opinions: Sequence[SecondOpinion]) -> None:
    count = counted(len(opinions), "period")
    say(f"Today's method gives another verdict to {count} that an earlier release judged.", STYLES["warning"])
    rows = [
        (" ".join(each.stored.key), iso(each.stored.start), each.stored.verdict, each.today.verdict)
        for each in opinions
    ]
    show_table(("Check", "Period from", "Stored", "Today"), rows)


def show_month_opinions(opinions: Sequence[MonthOpinion]) -> None:
    if not opinions:
        return
    count = counted(len(opinions), "month")
    say(f"Today's method gives another verdict to {count} that an earlier release judged.", STYLES["warning"])
    rows = [(each.stored.facility, str(each.stored.inputs.first_day), *each.verdicts) for each in opinions]
    show_table(("Facility", "Month from", "Stored", "Today"), rows)
    say("They stand until a person stores them again, with `cpms monthly --store`.")
