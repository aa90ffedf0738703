"""Checking a journal: the chain, then every figure against the readings, record by record."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from typing import cast

from msgspec.structs import asdict, replace

from edge.errors import DamagedJournal, InputError, JournalError
from edge.journal import envelope, pruning, summaries
from edge.journal.envelope import Row
from edge.journal.indexes import PackedHours, check_file, check_schema, checking_pages
from edge.journal.reader import HEAD, Journal
from edge.records import KINDS, Annotation, Baseline, Calibration, Entry, Figure, Origin, Readings, Record
from edge.records.averages import METHOD
from edge.records.baseline import Run
from edge.records.calibration import Voiding
from edge.records.clock import Timestamps
from edge.records.monthly import Monthly
from edge.records.readings import SparseMinutes
from edge.records.recomputation import Recomputation
from edge.rules.baseline_runs import BaselineRuns, level_of
from edge.rules.engine import AveragingEngine
from edge.rules.method import TODAY, Method
from edge.rules.monthly.judging import discrepancy, judge
from edge.rules.superseded.months import MONTH_METHODS
from edge.rules.superseded.periods import METHODS, UNKNOWN_TO_METHOD_1
from edge.times import iso

_FIGURES = {name for name, kind in KINDS.items() if issubclass(kind, Figure)}
_PAGE_ROWS = 1000
_SHARE_OF_CHAIN = 0.9  # of the time; the rest goes to the file and its indexes


@dataclass
class Verified:
    """How much a verification that passed has covered."""

    records: int = 0
    readings: int = 0
    figures: int = 0
    head_hash: str = ""
    recomputed_from: datetime | None = None  # after a pruning; earlier figures are only shown to be unchanged


class _CopyEnds(Exception):
    """A copy may end between a record and the figures that follow from it."""


class _FigureLacking(Exception):
    """The engine has computed a figure where the journal has none."""


def verify(journal: Journal, progress: Callable[[float], None] = lambda _: None) -> Verified:
    """Raises DamagedJournal, naming the first record that was altered, removed or wrongly computed."""
    check_schema(journal)
    return _Audit(journal, progress).run()


class _Audit:
    def __init__(self, journal: Journal, progress: Callable[[float], None]) -> None:
        self._journal, self._progress = journal, progress
        # Read first: while a recorder runs, the journal can only have grown since.
        self._expected_head = journal.state(HEAD, int)
        journal.upto = self._head = journal.query("SELECT coalesce(max(seq), 0) FROM records")[0][0]
        try:
            self._pruning = pruning.in_effect(journal)
        except DamagedJournal:
            self._pruning = None  # the chain will name the record
        self._entries, self._hash = self._chain(), envelope.NO_HASH
        self._packed = PackedHours(journal)
        self._engine: AveragingEngine | None = None
        self._lacking: list[Record] | None = (
            None  # while no figure can follow, those that a method called for
        )
        self._verified = Verified(recomputed_from=self._pruning.settled_before if self._pruning else None)

    def run(self) -> Verified:
        with checking_pages(self._journal), closing(self._entries):
            try:
                self._recompute()
            except _CopyEnds:
                pass
            finally:
                self._journal.upto = self._head
        check_file(self._journal, self._pruning.readings_from if self._pruning else None, self._packed)
        self._progress(1)
        return self._verified

    def _chain(self) -> Generator[Entry[Record], None, None]:
        """Each record whose place and hash are right. The journal is seen as it stood at that record."""
        journal, seq, prev = self._journal, 0, envelope.NO_HASH
        if stray := journal.query("SELECT seq FROM records WHERE seq < 1 LIMIT 1"):
            raise DamagedJournal(f"Record {stray[0][0]} was inserted: records are numbered from 1.")
        if self._pruning:
            seq, prev = self._pruning.through, bytes.fromhex(self._pruning.through_hash)
            if pruning.kept_hash(journal, seq) != self._pruning.kept_hash:
                raise DamagedJournal(f"One of the records kept from the first {seq} was altered or removed.")
        while seq < self._head:
            journal.upto = self._head
            with journal.briefly_held():
                page, done = journal.rows(seq, _PAGE_ROWS), 0
                while done < len(page):
                    rows, minutes = self._joining(page, done)
                    row = rows[-1]
                    if not (row.packing and envelope.are_sealed(journal.origin, seq + 1, rows, prev)):
                        self._check_links(rows, seq, prev)
                    seq, prev = row.seq, row.hash
                    done, journal.upto, self._hash = done + len(rows), seq, prev
                    self._verified.records, self._verified.head_hash = seq, prev.hex()
                    minutes = minutes or (envelope.joined(rows) if row.packing else None)
                    yield Entry(rows[0].seq, minutes.start, minutes) if minutes else row.entry()
            self._progress(_SHARE_OF_CHAIN * seq / self._head)
        if self._expected_head is None or seq < self._expected_head:
            was = f"ended at record {self._expected_head}" if self._expected_head else "has lost its end mark"
            raise DamagedJournal(f"Record {seq + 1} was removed: the journal {was}.")

    def _joining(self, page: list[Row], first: int) -> tuple[list[Row], SparseMinutes | None]:
        """One record, or as many packed minutes as the engine takes at once."""
        if page[first].packing and self._engine:
            # A record that cannot be read is named when its turn comes.
            with suppress(ValueError, TypeError, OverflowError, DamagedJournal):
                until, last = (
                    iso(self._engine.joins_until(datetime.fromisoformat(page[first].time))),
                    first + 1,
                )
                while (
                    last < len(page) and page[last].packing and page[last - 1].time < page[last].time < until
                ):
                    last += 1
                minutes = envelope.joined(page[first:last])
                count = self._engine.joinable(minutes)
                return page[first : first + count], minutes.part(0, count)
        return [page[first]], None

    def _check_links(self, rows: list[Row], after: int, prev: bytes) -> None:
        for seq, row in enumerate(rows, after + 1):
            if row.seq != seq:
                raise DamagedJournal(f"Record {seq} was removed: the next one is {row.seq}.")
            if envelope.digest(self._journal.origin, row, prev) != row.hash:
                raise DamagedJournal(f"Record {seq} ({row.kind}, {row.time}) was altered: its hash is wrong.")
            # SQL would not see into it.
            if not row.packing and isinstance(row.data, bytes) != (row.kind == Readings.kind):
                raise DamagedJournal(f"Record {seq} ({row.kind}, {row.time}) was stored in another form.")
            prev = row.hash

    def _recompute(self) -> None:
        entries: Iterator[Entry[Record]] = self._entries
        settled = self._verified.recomputed_from
        if settled:
            entries = self._unsettled(settled)
        else:
            next(entries)
        for entry in entries:
            if isinstance(entry.data, Figure | Origin):
                raise DamagedJournal(f"{_name(entry)} does not follow from the records before it.")
            if isinstance(entry.data, Readings):
                self._check_readings(entry, entry.data)
            elif isinstance(entry.data, Baseline) and entry.data.runs:
                self._check_baseline(entry, entry.data)
            elif isinstance(entry.data, Monthly):
                self._check_month(entry, entry.data)
            if settled and self._revises_settled(entry, settled):
                self._engine = None
            else:
                self._post(entry)

    def _post(self, entry: Entry[Record]) -> None:
        """Under the method that the figures after it name. If there are none, some method must agree to that."""
        self._journal.upto = self._head
        following = self._journal.rows(self._verified.records, 1)
        self._journal.upto = self._verified.records
        if following and following[0].kind in _FIGURES:
            self._engine_for(entry.seq, self._method_of(following[0])).post(entry)
            return
        last = self._engine.method if self._engine else TODAY
        lacking: list[Record] = []
        self._lacking = lacking
        methods = [last, *(each for each in METHODS.values() if each is not last)]
        for method in [TODAY] if isinstance(entry.data, UNKNOWN_TO_METHOD_1) else methods:
            with suppress(_FigureLacking):
                self._engine_for(entry.seq, method).post(entry)
                self._lacking = None
                return
            self._engine = None
        self._lacking = None
        self._expect(entry.time, lacking[0])

    def _method_of(self, row: Row) -> Method:
        try:
            version = cast(Figure, row.entry().data).method
        except DamagedJournal:
            return TODAY  # the chain will name the record
        if version > METHOD and envelope.digest(self._journal.origin, row, self._hash) == row.hash:
            raise _newer(row.seq)
        return METHODS.get(version, TODAY)

    def _engine_for(self, seq: int, method: Method) -> AveragingEngine:
        """As it stood just before this record."""
        if self._engine is None or self._engine.method is not method:
            self._journal.upto, settled = seq - 1, self._verified.recomputed_from
            self._engine = AveragingEngine(self._journal, self._expect, settled, method)
            self._journal.upto = self._verified.records
        return self._engine

    def _unsettled(self, settled: datetime) -> Iterator[Entry[Record]]:
        """From the first readings whose figures have all their readings still in the journal."""
        for entry in self._entries:
            if isinstance(entry.data, Readings):
                if entry.time >= settled:
                    yield entry
                    yield from self._entries
                    return
                self._check_readings(entry, entry.data)

    def _revises_settled(self, entry: Entry[Record], settled: datetime) -> bool:
        """If so, pass over its revisions: they were made from readings that have since been pruned."""
        if not isinstance(entry.data, Calibration | Voiding | Annotation | Timestamps | Recomputation):
            return False
        self._journal.upto = self._head
        following = list(takewhile(lambda each: isinstance(each, Figure), self._records_after(entry.seq)))
        self._journal.upto = entry.seq
        if not any(isinstance(each, Figure) and each.start < settled for each in following):
            return False
        for _ in following:
            next(self._entries)
        return True

    def _records_after(self, seq: int) -> Iterator[Record]:
        while rows := self._journal.rows(seq, 16):
            yield from (row.entry().data for row in rows)
            seq = rows[-1].seq

    def _expect(self, time: datetime, record: Record) -> int:
        """The engine has computed a figure, so the next record must be that figure."""
        if self._lacking is not None:
            self._lacking.append(record)
            raise _FigureLacking
        entry = next(self._entries, None)
        if entry is None and self._journal.is_copy():
            raise _CopyEnds
        if entry is None or type(entry.data) is not type(record):
            seq = entry.seq if entry else self._head + 1
            raise DamagedJournal(
                f"Record {seq} should be {_describe(record)}, which was left out or removed."
            )
        if isinstance(record, Figure) and record.reason_code:  # whose wording is free
            record = replace(record, reason=cast(Figure, entry.data).reason)
        if entry.data != record:
            stored, computed = asdict(entry.data), asdict(record)
            field = next(name for name in computed if stored[name] != computed[name])
            raise DamagedJournal(
                f"{_name(entry)} was wrongly computed: its {field} is {stored[field]}, "
                f"but the records before it give {computed[field]}."
            )
        self._verified.figures += 1
        return entry.seq

    def _check_readings(self, entry: Entry[Record], readings: Readings) -> None:
        self._verified.readings += len(readings.offsets_ms) * len(readings.channels)
        if isinstance(readings, SparseMinutes):
            self._packed.add(readings)
            return
        if entry.time != readings.start:
            raise DamagedJournal(f"{_name(entry)} is filed under another time than its readings.")
        sql = """SELECT channel, unit, decimals, scans, usable, low, high, total
            FROM minute_index JOIN series ON id = series WHERE seq = ?"""
        expected = [
            (channel, series.unit, series.decimals, *summaries.summarize(series))
            for channel, series in readings.channels.items()
        ]
        indexed = self._journal.query(sql, entry.seq)
        if len(indexed) != len(expected) or set(indexed) != set(expected):
            raise DamagedJournal(f"{_name(entry)} does not agree with its summary in the `minutes` view.")

    def _check_month(self, entry: Entry[Record], month: Monthly) -> None:
        if month.method > METHOD:
            raise _newer(entry.seq)
        if wrong := discrepancy(month, MONTH_METHODS.get(month.method, judge)):
            raise DamagedJournal(f"{_name(entry)} was wrongly computed: {wrong}.")
        self._verified.figures += len(month.results)

    def _check_baseline(self, entry: Entry[Record], baseline: Baseline) -> None:
        """If its readings are in another journal or were pruned, only its own arithmetic can be checked."""
        settled = self._verified.recomputed_from
        pruned = settled and any(run.start < settled for run in baseline.runs)
        runs = baseline.runs if baseline.carried_from or pruned else self._runs(entry, baseline)
        level = level_of(runs, baseline.mean_of)
        if runs != baseline.runs or level != baseline.value:
            raise DamagedJournal(
                f"{_name(entry)} was wrongly computed: its value is {baseline.value} from runs of "
                f"{[run.level for run in baseline.runs]}, but the records before it give {level} "
                f"from {[run.level for run in runs]}."
            )
        self._verified.figures += 1

    def _runs(self, entry: Entry[Record], baseline: Baseline) -> tuple[Run, ...]:
        journal = self._journal
        journal.upto = min(baseline.as_of or entry.seq, entry.seq)
        try:
            setup = journal.setup()
            check = setup.check((baseline.monitor, baseline.check)) if setup else None
            if setup is None or check is None or check.unit != baseline.unit:
                raise DamagedJournal(f"{_name(entry)} is of a check that was not configured.")
            windows = [(run.start, run.end) for run in baseline.runs]
            return BaselineRuns(journal, setup).runs(check, windows, baseline.grade)
        except InputError as error:
            raise DamagedJournal(f"{_name(entry)} does not follow from the readings. {error}") from None
        finally:
            journal.upto = entry.seq


def _newer(seq: int) -> JournalError:
    return JournalError(f"Record {seq} was computed by a newer cpms. Upgrade this one to verify it.")


def _name(entry: Entry[Record]) -> str:
    what = (
        _describe(entry.data) if isinstance(entry.data, Figure) else f"{entry.data.kind}, {iso(entry.time)}"
    )
    return f"Record {entry.seq} ({what})"


def _describe(record: Record) -> str:
    assert isinstance(record, Figure)
    return f"the {record.kind} of {record.monitor} {record.check} from {iso(record.start)}"
