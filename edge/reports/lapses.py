"""When a part 63 monitor ran on a failed inspection, or past the day that an inspection or a check was due."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from calibration.due_dates import DueWork
from calibration.history import ChannelHistories
from calibration.schedule import VALIDATION_WITHIN
from calibration.wording import NAMES
from calibration.work import INSPECTION
from edge.records import Calibration, Entry, Setup
from edge.reports.minutes import Minutes
from edge.reports.model import FailureKind
from edge.reports.time_accounting import TimeAccount
from edge.rules.calibration_state import work_due
from edge.rules.catalog import RULES
from edge.store.journal_set import JournalSet


class Lapse(NamedTuple):
    """One unbroken lapse, by its operating time."""

    kind: FailureKind
    what: str
    minutes: Minutes


def lapses(journal_set: JournalSet, account: TimeAccount, work: Sequence[Calibration]) -> list[Lapse]:
    """`work` is all that was ever done, in order. What never was is first due one interval after the monitor began."""
    setups = [(since, setup) for since, setup in journal_set.setups if _channels(setup, account.name)]
    if not (setups and account.operating and journal_set.reach):
        return []
    began = journal_set.reach[0] if setups[0] == journal_set.setups[0] else setups[0][0]
    start, end = account.operating.start, account.operating.end
    changes = {
        time for time in (*(since for since, _ in setups), *(each.at for each in work)) if start < time < end
    }
    found: dict[tuple[FailureKind, str], Minutes] = defaultdict(Minutes)
    for since, until in pairwise([start, *sorted(changes), end]):
        setup = next((setup for time, setup in reversed(journal_set.setups) if time <= since), setups[0][1])
        channels = _channels(setup, account.name)
        histories = ChannelHistories(
            Entry(seq, each.at, each) for seq, each in enumerate(work) if each.at <= since
        )
        for needed in work_due(setup, histories):
            if needed.channel in channels:
                found[_overdue(needed)] |= Minutes.between(max(since, _deadline(needed, began)), until)
        for channel in channels:
            if (last := histories[channel].last(INSPECTION)) and not last.data.passed:
                what = f"{channel} failed its inspection ({last.data.note})."
                found["inspection_failed", what] |= Minutes.between(since, until)
    stretches = (
        Lapse(*key, each & account.operating) for key, span in found.items() for each in span.stretches()
    )
    return sorted((each for each in stretches if each.minutes), key=lambda each: each.minutes.start)


def _channels(setup: Setup, monitor: str) -> list[str]:
    table = setup.settings.get("monitors", {}).get(monitor, {})
    rule = RULES.get(table.get("rule"))
    return rule.channels_in(table) if rule and rule.subpart in ("XXXX", "U") else []


def _deadline(needed: DueWork, began: datetime) -> datetime:
    """Work that is needed at once, as after a replacement, has a day (our choice)."""
    if needed.due is None:
        assert needed.every
        return needed.every.after(began)
    return needed.due if needed.notice else needed.due + VALIDATION_WITHIN


def _overdue(needed: DueWork) -> tuple[FailureKind, str]:
    state = "is not on record" if needed.due is None else "was overdue"
    what = f"The {NAMES[needed.activity]} of {needed.channel} {state} ({needed.why})."
    return "inspection_missed" if needed.activity == INSPECTION else "check_overdue", what
