"""Whether the journal is sound, and is the one that this configuration would add to."""

from collections.abc import Iterator

from edge import times
from edge.actions.status import snapshot
from edge.doctor.installation import Finding, Installation
from edge.errors import DamagedJournal
from edge.journal.damaged_file import check_end, check_pages
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.rules.baselines import BaselineSchedule
from edge.rules.entered_state import entered_state_of
from edge.rules.limits import limits_in_words
from edge.store.session import refuse_copy, require_own

_READ_WHOLE_BYTES = 128 * 2**20  # a larger file would keep a technician waiting on a card
_OF_OTHER_CHECKS = ("stale", "fault", "no_baseline", "disk_low")
_SET_BASELINE = "Record one with `cpms baseline`, or put it in the configuration."


def check_journal(installation: Installation) -> Iterator[Finding]:
    recording, config, db = installation.recording, installation.config, installation.db
    if is_vacant(db):
        yield Finding("ok", f"There is no {db} yet. The recorder will create it.")
        for check in config.checks:
            levels = [grade.baseline for grade in check.grades] or [check.baseline]
            if check.bound and check.takes_baseline and None in levels:
                yield Finding("warning", f"{check.monitor} {check.name} has no baseline. {_SET_BASELINE}")
        yield from _limits(installation, BaselineSchedule())
        return
    try:
        with Journal.open(db) as journal:
            refuse_copy(journal)
            require_own(journal, config.site, config.device, config.source)
            if not recording:  # a recorder did so at its start, and is moving the end
                check_end(journal)
            if db.stat().st_size <= _READ_WHOLE_BYTES:
                check_pages(db)
            yield Finding("ok", f"{db} holds {journal.head():,} records. `cpms verify` checks each one.")
            yield from _limits(installation, entered_state_of(journal).levels)
            yield from _concerns(installation, journal)
    except DamagedJournal as damage:
        yield Finding("failed", f"{damage} Restart the recorder, which sets it aside and begins a new one.")


def _limits(installation: Installation, levels: BaselineSchedule) -> Iterator[Finding]:
    for check in installation.config.checks:
        yield from (Finding("ok", words) for words in limits_in_words(check, levels, times.now()))


def _concerns(installation: Installation, journal: Journal) -> Iterator[Finding]:
    now, setup = times.now(), journal.setup()
    state = snapshot(journal, now)
    if not installation.recording:
        yield Finding("warning", "Nothing is recording. Start the service, or `cpms run`.")
    elif setup and setup.settings != installation.config.setup(now).settings:
        yield Finding("warning", "The recorder runs on an earlier configuration. Restart it.")
    if state.live and state.live.time > now + times.MINUTE:
        last = times.iso(state.live.time)
        yield Finding(
            "failed",
            f"The last scan, at {last}, is ahead of this computer's clock. Set the clock, or if it is "
            "right, run `cpms clock confirm --by NAME`.",
        )
    for concern in state.standing.concerns:
        if concern.code == "no_baseline":
            yield Finding("warning", f"{concern.message} {_SET_BASELINE}")
        elif concern.code in ("disk_refused", "output_failed"):
            yield Finding("failed", concern.message)
        elif concern.level == "alarm" and concern.code not in _OF_OTHER_CHECKS:
            yield Finding("warning", f"{concern.message} See `cpms status`.")
