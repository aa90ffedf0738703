"""One channel as a technician finds it, and the records that their work on it makes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Context, Decimal
from fractions import Fraction
from itertools import islice
from pathlib import Path

from calibration import doubts
from edge import quality, times, units
from edge.calibrating.dossier import Dossier, Dossiers
from edge.calibrating.limits import limit_for
from edge.config.device import Config
from edge.errors import InputError, suggest
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.records import Calibration, ChannelInfo, Readings, Record
from edge.records.calibration import ADJUSTMENT, CHECK, Doubt, Point, Reference
from edge.rules.engine import AveragingEngine
from edge.store import entering
from edge.store.session import JournalSession, require_own

MAX_POINTS = 20
_EXACT = Context(prec=100)
_MINUTES_SEARCHED = 240  # for the last reading that counted


@dataclass(frozen=True)
class Subject:
    config: Config
    db: Path
    name: str
    channel: ChannelInfo
    dossier: Dossier
    recorded: ChannelInfo | None = None  # as the recorder last described it
    recorded_until: datetime | None = None
    baseline: Fraction | None = None
    last_counted: float | None = None

    @property
    def symbol(self) -> str:
        return units.symbol(self.channel.unit)

    @property
    def operating(self) -> Fraction | None:
        """The level at which accuracy matters."""
        stated = self.last_counted if self.channel.design is None else self.channel.design
        return self.baseline if self.baseline is not None or stated is None else units.exact(stated)

    def now(self) -> datetime:
        """A check dated by a clock that is behind would void, or restore, hours that it has nothing to do with."""
        now = times.now()
        if self.recorded_until and now < self.recorded_until - 2 * times.MINUTE:
            raise InputError(
                f"The clock says {times.iso(now)}, but the record reaches {times.iso(self.recorded_until)}. "
                "Set the time first."
            )
        return now

    def afresh(self) -> "Subject":
        return look_up(self.config, self.db, self.name)

    def enter(self, *records: Record) -> list[int]:
        return entering.enter(self.db, records, self.config)

    def require_possible(self, reference: Decimal) -> None:
        unit = self.channel.unit
        if units.quantity(unit) == "temperature" and units.convert(Fraction(reference), unit, "K") < 0:
            raise InputError(f"{reference} {self.symbol} is below absolute zero. Check it for a slip.")

    def judge(
        self, activity: str, reference: Decimal, reading: Decimal, uncorrected: Decimal | None = None
    ) -> Point:
        self.require_possible(reference)
        limit = limit_for(activity, self.name, self.channel)
        return Point(
            reference=reference,
            reading=reading,
            error=_EXACT.subtract(reading, reference),
            allowance=float(limit.allowance(Fraction(reference))),
            passed=limit.admits(Fraction(reference), Fraction(reading)),
            uncorrected=uncorrected,
        )

    def result(
        self,
        activity: str,
        at: datetime,
        by: str,
        reference: Reference,
        points: Sequence[Point],
        note: str = "",
        more: Sequence[Doubt] = (),
    ) -> Calibration:
        # A check that is entered late was made with the sensor and the correction of its own day.
        then = Dossier([each for each in self.dossier.done if each.data.at <= at])
        found = replace(self, dossier=then).doubts(activity, at, reference, points)
        return Calibration(
            channel=self.name,
            at=at,
            by=by,
            activity=activity,
            passed=all(point.passed for point in points),
            unit=self.channel.unit,
            sensor=then.sensor(self.channel),
            reference=reference,
            limit=limit_for(activity, self.name, self.channel).words,
            points=tuple(points),
            correction=then.correction(self.channel),
            warnings=(*(Doubt(*doubt) for doubt in found), *more),
            note=note,
        )

    def doubts(
        self, activity: str, at: datetime, reference: Reference, points: Sequence[Point]
    ) -> Iterator[doubts.Doubt]:
        limit = limit_for(activity, self.name, self.channel)
        references = [Fraction(point.reference) for point in points]
        # A limit in percent allows nothing at zero, where no reference could be fine enough.
        smallest = min(filter(None, map(limit.allowance, references)), default=None)
        uncertainty = None if reference.uncertainty is None else Fraction(reference.uncertainty)
        today = at.astimezone(self.config.zone).date()
        is_calibration = activity in (CHECK, ADJUSTMENT)
        for doubt in doubts.of_reference(uncertainty, reference.expires, today, smallest, self.symbol):
            if is_calibration or doubt[0] != doubts.UNSTATED:
                yield doubt
        if references and is_calibration:
            yield from doubts.of_coverage(references, limit, self.operating, self._failed_at(), self.symbol)
            if self.channel.range and units.quantity(self.channel.unit) == "concentration":
                yield from doubts.of_zero_and_span(references, *map(units.exact, self.channel.range))

    def _failed_at(self) -> list[Fraction]:
        failure = self.dossier.failure.data if self.dossier.failure else None
        points = failure.points if failure and failure.unit == self.channel.unit else ()
        return [Fraction(point.reference) for point in points if not point.passed]


def look_up(config: Config, db: Path, name: str) -> Subject:
    if name not in config.channels:
        raise InputError(
            f"{config.table.file} has no channel {name[:80]!r}. {suggest(name, config.channels)}"
        )
    if threshold := config.thresholds.get(name):
        raise InputError(f"{name} is worked out from {threshold.source}. Name that channel instead.")
    channel = config.channels[name].info
    if is_vacant(db):
        return Subject(config, db, name, channel, Dossier(), baseline=_baseline(config, name, None))
    with Journal.open(db) as journal:
        require_own(journal, config.site, config.device)
        engine = JournalSession(journal).engine
        return Subject(
            config,
            db,
            name,
            channel,
            Dossiers(journal)[name],
            recorded=engine.setup.data.channels.get(name) if engine.setup else None,
            recorded_until=engine.mark,
            baseline=_baseline(config, name, engine),
            last_counted=_last_counted(journal, name, channel.unit),
        )


def _baseline(config: Config, name: str, engine: AveragingEngine | None) -> Fraction | None:
    for check in config.checks:
        if check.channels == (name,):
            if engine and (level := engine.entered.baseline(check, times.now())):
                return level.value
            if check.baseline is not None:
                return units.exact(check.baseline)
    return None


def _last_counted(journal: Journal, name: str, unit: str) -> float | None:
    recent = [entry.data for entry in islice(journal.walk(Readings, backward=True), _MINUTES_SEARCHED)]
    for readings in filter(None, [journal.staged(), *recent]):
        if (series := readings.channels.get(name)) and series.unit == unit:
            for index in reversed(range(len(series.values))):
                if series.flag(index) in quality.COUNTING:
                    return series.values[index]
    return None
