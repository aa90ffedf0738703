"""One monitor's part of a report: the summary of 40 CFR 60.7(d), and the lists behind it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from edge.records import Average
from edge.records.annotation import CAUSES, UNKNOWN, Subject
from edge.reports import model
from edge.reports.excursions import failing_periods
from edge.reports.minutes import Minutes
from edge.reports.time_accounting import NO_HOURS, Finding, Judged, TimeAccount
from edge.rules.catalog import RULES
from edge.rules.verdict import breaks
from edge.rules.wording import choices, limit_in_words
from edge.store.annotations import StoredAnnotation

# Of operating time. At or above either, the summary alone does not suffice: 40 CFR 60.7(d).
THRESHOLDS: dict[Subject, Fraction] = {"deviation": Fraction(1, 100), "downtime": Fraction(5, 100)}
NO_VERDICT = "the record ends within the period"

_Cause = StoredAnnotation | Finding | None


class _Piece(NamedTuple):
    """Operating time that was not judged, and the period that holds it if one has closed."""

    check: str
    minutes: Minutes
    period: Average | None


def summarize(
    account: TimeAccount,
    window: Minutes,
    stated: Sequence[StoredAnnotation],
    instruments: Sequence[model.Instrument],
    heads: Mapping[str, int],
) -> model.MonitorSummary:
    operating, deviating, downtime = len(account.operating), account.deviating, account.downtime
    why_deviating = attribute(deviating, "deviation", account.name, stated)
    why_down = attribute(downtime, "downtime", account.name, stated, _findings(account))
    too_deviant = bool(operating) and len(deviating) >= THRESHOLDS["deviation"] * operating
    too_down = bool(operating) and len(downtime) >= THRESHOLDS["downtime"] * operating
    unjudged, latest = _unjudged(account), list(account.checks.values())[-1]
    under_u = latest.rule in RULES and RULES[latest.rule].subpart == "U"
    excursions = failing_periods(account) if under_u else ()  # which has no 1 % and 5 % test
    limited = [account.checks[name] for name in account.limited]
    return model.MonitorSummary(
        monitor=account.name,
        operating_hours=account.operating.hours,
        deviation_hours=deviating.hours,
        downtime_hours=downtime.hours,
        full_report_required=too_deviant or too_down or any(excursions),
        summary_test_applies=not under_u,
        operating_minutes=operating,
        deviation_minutes=len(deviating),
        downtime_minutes=len(downtime),
        deviation_percent=100 * len(deviating) / operating if operating else None,
        downtime_percent=100 * len(downtime) / operating if operating else None,
        deviation_threshold_reached=too_deviant,
        downtime_threshold_reached=too_down,
        deviation_hours_by_cause=_by_cause("deviation", why_deviating),
        downtime_hours_by_cause=_by_cause("downtime", why_down),
        unjudged_hours=Minutes.union(minutes for minutes, _ in unjudged).hours,
        stated_off_hours=account.stated_off.hours,
        not_covered_hours=(window - account.covered).hours,
        rule=latest.rule,
        title=latest.title,
        description=latest.description,
        pollutant=latest.pollutant,
        checks=tuple(_check(account, name) for name in account.checks),
        instruments=tuple(instruments),
        deviations=tuple(_excursions(account, window, why_deviating, heads)),
        outages=tuple(_outages(account, account.limited, why_down)),
        unlimited_outages=tuple(
            _outages(account, [name for name in account.checks if name not in account.limited], [])
        ),
        unjudged=tuple(row for _, row in unjudged),
        choices=tuple(dict.fromkeys(sentence for check in limited for sentence in choices(check))),
    )


def attribute(
    minutes: Minutes,
    subject: Subject,
    monitor: str,
    stated: Sequence[StoredAnnotation],
    findings: Iterable[tuple[Finding, Minutes]] = (),
) -> list[tuple[_Cause, Minutes]]:
    """Each minute gets one cause: the last that a person gave, or else what the record shows, or else none."""
    given = (
        each for each in reversed(stated) if each.annotation.subject == subject and each.bears_on(monitor)
    )
    claims: list[tuple[_Cause, Minutes]] = [
        *((each, Minutes.between(each.annotation.start, each.annotation.end)) for each in given),
        *findings,
    ]
    shares: list[tuple[_Cause, Minutes]] = []
    for cause, claimed in claims:
        if share := claimed & minutes:
            shares.append((cause, share))
            minutes -= share
    return [*shares, (None, minutes)]


def _code(cause: _Cause) -> str | None:
    return cause.annotation.cause or UNKNOWN if isinstance(cause, StoredAnnotation) else cause and cause.cause


def _by_cause(subject: Subject, shares: Sequence[tuple[_Cause, Minutes]]) -> dict[str, float]:
    minutes: Counter[str | None] = Counter()
    for cause, share in shares:
        minutes[code if (code := _code(cause)) in CAUSES[subject] else UNKNOWN] += len(share)
    return {code: minutes[code] / 60 for code in CAUSES[subject]}


def explain(
    account: TimeAccount, minutes: Minutes, subject: Subject, stated: Sequence[StoredAnnotation]
) -> tuple[model.Explanation, ...]:
    found = _findings(account) if subject == "downtime" else []
    return _explained(minutes, attribute(minutes, subject, account.name, stated, found))


def _findings(account: TimeAccount) -> list[tuple[Finding, Minutes]]:
    return [each for name in account.limited for each in account.lost.get(name, {}).items() if each[0].cause]


def _explained(minutes: Minutes, shares: Sequence[tuple[_Cause, Minutes]]) -> tuple[model.Explanation, ...]:
    # In pieces, so that the span of one cause never reaches across another's.
    found = (
        explanation(cause, piece.start, piece.end, piece.hours)
        for cause, share in shares
        if (part := share & minutes)
        for piece in part.stretches(minutes - part)
    )
    return tuple(sorted(found, key=lambda each: each.start))


def explanation(cause: _Cause, start: datetime, end: datetime, hours: float) -> model.Explanation:
    found = model.Explanation(start=start, end=end, hours=hours, cause=_code(cause))
    if not isinstance(cause, StoredAnnotation):
        return replace(found, note=cause.reason if cause else "")
    said = {key: getattr(cause.annotation, key) for key in ("note", "action", "by", "during", "excess")}
    return replace(found, annotation=cause.label, **said)


def _excursions(
    account: TimeAccount, window: Minutes, shares: Sequence[tuple[_Cause, Minutes]], heads: Mapping[str, int]
) -> Iterator[model.Excursion]:
    once: dict[object, Judged] = {}
    for each in account.flagged:
        if (period := each.entry.data).verdict == "deviation":
            once.setdefault((period.check, period.start, period.end, period.mean, period.limit), each)
    groups: list[list[Judged]] = []
    reached = window.start
    for each in sorted(once.values(), key=lambda each: (each.entry.data.start, each.entry.data.check)):
        if not groups or each.entry.data.start > reached:
            groups.append([])
        groups[-1].append(each)
        reached = max(reached, each.entry.data.end)
    for group in groups:
        minutes = Minutes.union(each.minutes for each in group)
        yield model.Excursion(
            start=max(group[0].entry.data.start, window.start),
            end=min(max(each.entry.data.end for each in group), window.end),
            hours=minutes.hours,
            periods=tuple(_period(each, heads) for each in group),
            causes=_explained(minutes, shares),
        )


def _period(judged: Judged, heads: Mapping[str, int]) -> model.DeviatingPeriod:
    period, seq = judged.entry.data, judged.entry.seq
    unbegun = period.cycle and period.cycle.began is None
    return model.DeviatingPeriod(
        start=period.start,
        end=period.end,
        hours=judged.minutes.hours,
        check=period.check,
        mean=period.mean,
        limit=period.limit,
        bound=period.bound,
        baseline=period.baseline,
        unit=period.unit,
        grade=period.grade,
        measure=period.cycle.measure if period.cycle else "mean",
        reason="not regenerated in time" if unbegun else period.reason,
        journal=judged.journal,
        seq=seq if seq <= heads[judged.journal] else None,
    )


def _outages(
    account: TimeAccount, checks: Sequence[str], shares: Sequence[tuple[_Cause, Minutes]]
) -> Iterator[model.Outage]:
    downtime = Minutes.union(map(account.downtime_of, checks))
    for minutes in downtime.stretches(account.operating - downtime):
        found = [
            (part.start, name, finding.reason)
            for name in checks
            for finding, lost in account.lost.get(name, {}).items()
            if (part := lost & minutes)
        ]
        gaps = (account.unscanned & minutes).stretches()
        yield model.Outage(
            start=minutes.start,
            end=minutes.end,
            hours=minutes.hours,
            checks=tuple(dict.fromkeys(name for _, name, _ in found)),
            reasons=tuple(dict.fromkeys(reason for _, _, reason in sorted(found))),
            gaps=tuple(model.Stretch(start=gap.start, end=gap.end, hours=gap.hours) for gap in gaps),
            causes=_explained(minutes, shares),
        )


def _unjudged(account: TimeAccount) -> list[tuple[Minutes, model.Unjudged]]:
    """A row for each run of periods with one reason. A shutdown does not break a run."""
    pieces: dict[str, list[_Piece]] = defaultdict(list)
    for each in account.flagged:
        if (period := each.entry.data).verdict == "insufficient" and period.bound and each.minutes:
            pieces[period.reason or period.verdict].append(_Piece(period.check, each.minutes, period))
    for name in account.limited:
        for reason, held in ((NO_VERDICT, account.no_verdict), (NO_HOURS.reason.lower(), account.unheld)):
            pieces[reason] += [_Piece(name, run, None) for run in held.get(name, Minutes()).stretches()]
    rows = []
    for reason, found in pieces.items():
        whole = Minutes.union(piece.minutes for piece in found)
        stretches = whole.stretches(account.operating - whole)
        starts = [stretch.start for stretch in stretches]
        members: list[list[_Piece]] = [[] for _ in stretches]
        for piece in found:
            members[bisect_right(starts, piece.minutes.start) - 1].append(piece)
        rows += [
            (stretch, _run(account, stretch, reason, run))
            for stretch, run in zip(stretches, members, strict=True)
        ]
    return sorted(rows, key=lambda each: each[1].start)


def _run(account: TimeAccount, minutes: Minutes, reason: str, pieces: Sequence[_Piece]) -> model.Unjudged:
    periods = [piece.period for piece in pieces if piece.period]
    return model.Unjudged(
        start=minutes.start,
        end=minutes.end,
        hours=minutes.hours,
        checks=tuple(sorted({piece.check for piece in pieces})),
        reason=reason,
        periods=len(periods),
        past_limit=sum(
            breaks(account.checks[each.check], each.mean, each.limit)
            for each in periods
            if each.mean is not None and each.limit is not None
        ),
    )


def _check(account: TimeAccount, name: str) -> model.CheckSummary:
    check = account.checks[name]
    limits = [
        model.Limit(start=minutes.start, end=minutes.end, **level._asdict())
        for level, minutes in account.levels.get(name, {}).items()
        if minutes and check.bound
    ]
    return model.CheckSummary(
        check=name,
        unit=check.unit,
        bound=check.bound,
        requirement=limit_in_words(check),
        citation=check.citation,
        limits=tuple(sorted(limits, key=lambda each: each.start)),
        downtime_hours=account.downtime_of(name).hours,
    )
