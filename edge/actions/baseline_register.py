"""Preparing baseline and grade records for a journal, and seeing what they change."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import msgspec

from edge import units
from edge.errors import FieldError, InputError, suggest
from edge.journal.reader import Journal
from edge.records import Average, Check, Entry, Record, Setup
from edge.records.baseline import Baseline, Grade, Run
from edge.rules.baseline_runs import BaselineRuns, level_of, weighting
from edge.rules.entered_state import entered_state_of
from edge.rules.history import History
from edge.rules.periods import Span
from edge.store.entry_checks import check_entries, require_grade, require_holding
from edge.store.session import JournalSession, refuse_copy
from edge.times import EPOCH


@dataclass(frozen=True)
class BaselineHeading:
    """What the baselines of one test share."""

    monitor: str
    by: str
    effective: datetime
    grade: str | None = None
    note: str = ""
    replaces: Sequence[int] = ()
    tested: datetime | None = None


@dataclass(frozen=True)
class Revision:
    """A period before and after it was judged again."""

    old: Average
    new: Average


class Listed(msgspec.Struct, frozen=True, kw_only=True):
    """A baseline, and how it stands. One from the configuration has no record, date or author."""

    monitor: str
    check: str
    grade: str | None
    value: float
    unit: str
    state: Literal["in force", "coming", "superseded", "withdrawn", "not in use"]
    record: int | None = None
    effective: datetime | None = None
    entered: datetime | None = None
    by: str | None = None
    note: str = ""
    runs: tuple[Run, ...] = ()
    carried_from: str | None = None


class BaselineRegister:
    """The baselines and grades of a journal, as it stood when it was opened."""

    def __init__(self, journal: Journal) -> None:
        setup = journal.setup()
        if setup is None or not setup.checks:
            raise FieldError(
                "db", "{path} has no monitors. Name the journal of a device with {db}.", path=journal.path
            )
        self.setup: Setup = setup
        self.zone = ZoneInfo(setup.timezone)
        self.levels = entered_state_of(journal).levels
        self._journal = journal

    def checks(self, monitor: str) -> dict[str, Check]:
        monitors = dict.fromkeys(check.monitor for check in self.setup.checks)
        if monitor not in monitors:
            raise InputError(f"This journal has no monitor {monitor!r}. {suggest(monitor, monitors)}")
        return {check.name: check for check in self.setup.checks if check.monitor == monitor}

    def computed(
        self, heading: BaselineHeading, windows: Sequence[Span], names: Sequence[str] = ()
    ) -> list[Baseline]:
        test, head = BaselineRuns(self._journal, self.setup), self._journal.head()
        baselines = []
        for check in self._wanted(heading, names):
            runs = test.runs(check, windows, heading.grade)
            baseline = self._baseline(heading, check, level_of(runs, weighting(check)), check.unit)
            baselines.append(
                msgspec.structs.replace(baseline, runs=runs, as_of=head, mean_of=weighting(check))
            )
        return self._correcting(heading, baselines)

    def entered(
        self, heading: BaselineHeading, values: Mapping[str, tuple[float, str | None]]
    ) -> list[Baseline]:
        """From each check's value and its unit, which is the check's own if None."""
        baselines = []
        for check in self._wanted(heading, list(values)):
            value, unit = values[check.name]
            baselines.append(self._baseline(heading, check, value, unit or check.unit))
        return self._correcting(heading, baselines)

    def grade(self, heading: BaselineHeading) -> Grade:
        require_grade(next(iter(self.checks(heading.monitor).values())), heading.grade)
        assert heading.grade
        return Grade(
            monitor=heading.monitor,
            grade=heading.grade,
            effective=heading.effective,
            by=heading.by,
            replaces=next(iter(heading.replaces), None),
        )

    def listing(self, now: datetime) -> list[Listed]:
        """By check, and then by date."""
        listed = [self._listed(entry, now) for entry in self._journal.walk(Baseline)]
        for check in self.setup.checks:
            for grade, value in check.configured.items():
                if value is not None and check.takes_baseline:
                    level = self.levels.level(check, now, grade)
                    listed.append(
                        Listed(
                            monitor=check.monitor,
                            check=check.name,
                            grade=grade,
                            value=value,
                            unit=check.unit,
                            state="superseded" if level and level.record else "in force",
                        )
                    )
        return sorted(
            listed, key=lambda each: (each.monitor, each.check, each.grade or "", each.effective or EPOCH)
        )

    def preview(self, records: Sequence[Record], now: datetime) -> list[Revision]:
        """What these records would revise. The journal is not touched."""
        refuse_copy(self._journal)
        session, head = JournalSession(self._journal), self._journal.head()
        check_entries(session, records, now)
        for record in records:
            session.post(now, record)
        return revisions(session.pending, head)

    def _wanted(self, heading: BaselineHeading, names: Iterable[str]) -> list[Check]:
        checks = {name: check for name, check in self.checks(heading.monitor).items() if check.takes_baseline}
        if not checks:
            raise InputError(f"{heading.monitor} judges only on/off channels, which take no baseline.")
        for name in names:
            if name not in checks:
                raise InputError(
                    f"{heading.monitor} has no check {name!r} with a baseline. {suggest(name, checks)}"
                )
        first = next(iter(checks.values()))
        if first.grades or heading.grade is not None:
            require_grade(first, heading.grade)
        return [checks[name] for name in dict.fromkeys(names) or checks]

    def _baseline(self, heading: BaselineHeading, check: Check, value: float, unit: str) -> Baseline:
        return Baseline(
            monitor=check.monitor,
            check=check.name,
            value=value,
            unit=unit,
            effective=heading.effective,
            by=heading.by,
            grade=heading.grade,
            note=heading.note,
            tested=heading.tested,
        )

    def _correcting(self, heading: BaselineHeading, baselines: Sequence[Baseline]) -> list[Baseline]:
        mistaken: dict[str, int] = {}
        for seq in heading.replaces:
            old = require_holding(self.levels, seq)
            fits = isinstance(old, Baseline) and any(
                (new.monitor, new.check) == (old.monitor, old.check) for new in baselines
            )
            if not (isinstance(old, Baseline) and fits) or old.check in mistaken:
                raise InputError(
                    f"None of these baselines can replace record {seq}. Name one record for each check, "
                    "or use `cpms baseline withdraw`."
                )
            mistaken[old.check] = seq
        return [msgspec.structs.replace(each, replaces=mistaken.get(each.check)) for each in baselines]

    def _listed(self, entry: Entry[Baseline], now: datetime) -> Listed:
        baseline = entry.data
        check = self.setup.check((baseline.monitor, baseline.check))
        level = self.levels.level(check, now, baseline.grade) if check else None
        usable = check and units.convertible(baseline.unit, check.unit) and baseline.grade in check.configured
        listed = Listed(
            monitor=baseline.monitor,
            check=baseline.check,
            grade=baseline.grade,
            value=baseline.value,
            unit=baseline.unit,
            state="in force" if level and level.record == entry.seq else "superseded",
            record=entry.seq,
            effective=baseline.effective,
            entered=entry.time,
            by=baseline.by,
            note=baseline.note,
            runs=baseline.runs,
            carried_from=baseline.carried_from,
        )
        if entry.seq not in self.levels.holding:
            return msgspec.structs.replace(listed, state="withdrawn")
        if not usable:
            return msgspec.structs.replace(listed, state="not in use")
        return msgspec.structs.replace(listed, state="coming") if baseline.effective > now else listed


def revisions(history: History, after: int) -> list[Revision]:
    """The periods that were judged again after a record, each from its verdict then to its last."""
    found: dict[int, Revision] = {}
    for entry in history.walk(Average, after=after):
        if (seq := entry.data.replaces) is not None:
            old = found.pop(seq).old if seq in found else history.get(Average, seq).data
            found[entry.seq] = Revision(old, entry.data)
    return sorted(found.values(), key=lambda revision: revision.new.start)
