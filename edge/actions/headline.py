"""The one line that is read from across the room. Only `_ALL_IS_WELL` speaks of compliance."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from edge import quality
from edge.actions.status import Snapshot
from edge.alarms.check_states import CheckState
from edge.records import Event

Tone = Literal["ok", "warning", "alarm", "unknown", "idle"]


class Headline(NamedTuple):
    tone: Tone
    words: str
    detail: str


_ALL_IS_WELL = Headline("ok", "In compliance", "Readings are current, and every check is within its limit.")


def headline(state: Snapshot, checks: Sequence[CheckState], concerns: Sequence[Event]) -> Headline:
    return next(_worst_first(state, checks, concerns), _ALL_IS_WELL)


def _worst_first(
    state: Snapshot, checks: Sequence[CheckState], concerns: Sequence[Event]
) -> Iterator[Headline]:
    if state.source == "replay":
        yield Headline(
            "idle", "A past record", "A replay says nothing of the present. See its trends and deviations."
        )
    if state.source == "office":
        yield Headline("idle", "Office entries", "This journal holds no readings.")
    if state.stale or state.live is None:
        yield Headline("unknown", "No current data", "How the device stands now is not known.")
        return
    if deviating := [each for each in checks if each.last and each.last.verdict == "deviation"]:
        yield Headline("alarm", "Deviation", f"The last period of {_names(deviating)} broke its limit.")
    if faulty := [name for name, each in state.live.channels.items() if quality.is_fault(each.quality)]:
        yield Headline("alarm", "Sensor fault", f"No good reading from {_listed(faulty)}.")
    tone: Tone = "alarm" if any(each.level == "alarm" for each in concerns) else "warning"
    if at_risk := [each for each in checks if each.state in ("at_risk", "past_limit")]:
        yield Headline(tone, "Heading for a deviation", f"The open period of {_names(at_risk)} is at risk.")
    for each in checks:
        if each.state == "unjudged":
            yield Headline(tone, "Cannot be judged", f"{_names([each])}: {each.why}.")
    if short := [each for each in checks if each.last and each.last.verdict == "insufficient"]:
        yield Headline(tone, "Cannot be judged", f"The last period of {_names(short)} has no verdict.")
    limited = [each for each in checks if each.state != "no_limit"]
    if not limited:
        yield Headline(tone, "Cannot be judged", "No monitor with a limit is configured.")
    flagged = any(each.quality != quality.OK for each in state.live.channels.values())
    if flagged or any(each.level != "info" for each in concerns):
        yield Headline(tone, "Needs attention", "See what is listed below.")
    if all(each.state == "idle" for each in limited):
        yield Headline("idle", "Not operating", "The process is off, so no limit applies.")
    if begun := [
        each for each in limited if each.state == "begun" and not (each.last and each.last.verdict == "ok")
    ]:
        yield Headline("idle", "Starting", f"Waiting for the first readings of {_names(begun)}.")


def _names(checks: Sequence[CheckState]) -> str:
    return _listed([" ".join(each.check.key).replace("_", " ") for each in checks])


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} others"
