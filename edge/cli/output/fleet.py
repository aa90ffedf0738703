"""A collector's fleet, for a terminal."""

from collections.abc import Sized
from datetime import datetime

from rich.text import Text

from edge.actions.fleet import Fleet, Member
from edge.actions.headline import fleet_headline
from edge.cli.output.terminal import STYLES, console, say, show_table, styled
from edge.times import spoken

_HEADINGS = (
    "Device",
    "State",
    "Last heard",
    ">Backlog",
    ">Deviations",
    ">In 24 h",
    ">Checks due",
    ">Unanswered",
    "Health",
)
_UNKNOWN = "?"
_MOST_NOTES = 20


def show_fleet(fleet: Fleet) -> None:
    count, summary = len(fleet.devices), fleet_headline(fleet)
    online = f"{fleet.online:,} online" if fleet.collecting else "not being collected"
    say(f"{count:,} {'device' if count == 1 else 'devices'}, {online}", "bold")
    if fleet.collecting:
        say(f"{summary.words}.{'' if count else f' {summary.detail}'}", STYLES[summary.tone])
    if fleet.problem:
        say(f"ALARM   {fleet.problem}", STYLES["alarm"])
    if fleet.devices:
        say()
        show_table(_HEADINGS, (_row(member, fleet.time) for member in fleet.devices))
        _show_concerns(fleet)


def _show_concerns(fleet: Fleet) -> None:
    lines: list[Text] = []
    notes: list[Text] = []
    for member in fleet.devices:
        # Without a collector, each device's presence is unknown for the one reason already given.
        for concern in (each for each in member.concerns if fleet.collecting or each.code != "unknown"):
            line = (
                f"{concern.level.upper():8}{member.site}/{member.device}: {' '.join(concern.message.split())}"
            )
            (notes if concern.level == "info" else lines).append(styled(line, concern.level))
        for alarm in (each for each in member.alarms if each.state == "cleared"):
            lines.append(
                styled(f"CLEARED {member.site}/{member.device}: {' '.join(alarm.message.split())}", "idle")
            )
    if len(notes) > _MOST_NOTES:
        notes = [Text(f"INFO    {len(notes):,} notes are left out. See them with --format json.")]
    if lines or notes:
        say()
        console().print(Text("\n").join(lines + notes), soft_wrap=True)


def _row(member: Member, now: datetime) -> tuple[str | Text, ...]:
    source = "" if member.source in (None, "live") else f" ({member.source})"
    return (
        f"{member.site}/{member.device}{source}",
        styled(member.presence, "ok" if member.online else "alarm"),
        f"{spoken(now - member.last_heard)} ago" if member.last_heard else "never",
        _figure(member.backlog, member, "info"),
        _figure(_count(member.deviations), member, "alarm"),
        _figure(member.recent_deviations, member, "alarm"),
        _figure(_count(member.checks_due), member, "warning"),
        styled(
            f"{(waiting := sum(each.is_unanswered for each in member.alarms)):,}",
            "alarm" if waiting else "info",
        ),
        styled(member.health),
    )


def _count(items: Sized | None) -> int | None:
    return None if items is None else len(items)


def _figure(count: int | None, member: Member, level: str) -> Text:
    if count is None:
        return styled(_UNKNOWN, "idle")
    return styled(f"{count:,}" if member.online else f"was {count:,}", level if count else "info")
