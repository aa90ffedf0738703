"""Records as small flat objects, for tools that run no code of their own. They are a view, never the record."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import msgspec

from edge import quality
from edge.errors import CpmsError
from edge.journal import summaries
from edge.journal.payload_decoder import unpack
from edge.records import Average, Readings, Series
from edge.records.averages import Verdict
from edge.records.monthly import Monthly


class _Flat(msgspec.Struct, frozen=True, kw_only=True):
    site: str
    device: str
    source: str
    journal: str
    seq: int
    time: datetime
    unit: str
    mean: float | None


class FlatMinute(_Flat, frozen=True, kw_only=True):
    """One channel over the minute that begins at `time`, whether or not the process ran."""

    channel: str
    min: float | None
    max: float | None
    scans: int
    usable: int
    quality: str
    """`ok` only if every reading was. Otherwise the commonest other flag."""
    ok: int


class FlatVerdict(_Flat, frozen=True, kw_only=True):
    """The verdict on a period or a month that ends at `time`. A later one for the same `start` replaces it."""

    monitor: str
    check: str
    start: datetime
    limit: float | None
    verdict: Verdict
    reason: str | None
    replaces: int | None
    ok: int
    deviation: int


def minute_figures(series: Series) -> dict[str, float | None]:
    """As a journal's `minutes` view has them."""
    found, scale = summaries.summarize(series), 10**series.decimals
    return {
        "scans": found.scans,
        "usable": found.usable,
        "min": None if found.low is None else found.low / scale,
        "max": None if found.high is None else found.high / scale,
        "mean": found.total / (scale * found.usable) if found.usable else None,
    }


def minute_quality(series: Series) -> str:
    others = Counter(flag for flag in series.flags or () if flag != quality.OK)
    return others.most_common(1)[0][0] if others else quality.OK


def flatten(site: str, device: str, kind: str, payload: bytes) -> Iterator[tuple[str, bytes]]:
    """What goes below `flat/`, with its payload."""
    if kind not in (Readings.kind, Average.kind, Monthly.kind):
        return
    try:
        arrival = unpack(payload)
        record = arrival.row.entry().data
    except CpmsError:  # The record itself must still go, and its receiver will say what is wrong with it.
        return
    stamp = arrival.stamp
    whose = {
        "site": site,
        "device": device,
        "source": stamp.source,
        "journal": stamp.id,
        "seq": arrival.row.seq,
    }
    if isinstance(record, Readings):
        for name, series in record.channels.items():
            flag = minute_quality(series)
            own: dict[str, Any] = {
                "channel": name,
                "unit": series.unit,
                "quality": flag,
                "ok": int(flag == quality.OK),
            }
            yield (
                "minute",
                _encoded(FlatMinute, whose | own | minute_figures(series) | {"time": record.start}),
            )
    elif isinstance(record, Average | Monthly):
        for monitor, check, mean, limit, unit, verdict, reason in _verdicts(record):
            own = {
                "monitor": monitor,
                "check": check,
                "mean": mean,
                "limit": limit,
                "unit": unit,
                "reason": reason,
            }
            judged = {
                "verdict": verdict,
                "ok": int(verdict == "ok"),
                "deviation": int(verdict == "deviation"),
            }
            span = {"start": record.start, "time": record.end, "replaces": record.replaces}
            yield "verdict", _encoded(FlatVerdict, whose | own | judged | span)


def _verdicts(
    record: Average | Monthly,
) -> Iterator[tuple[str, str, float | None, float | None, str, Verdict, str | None]]:
    if isinstance(record, Average):
        yield (
            record.monitor,
            record.check,
            record.mean,
            record.limit,
            record.unit,
            record.verdict,
            record.reason,
        )
        return
    for each in record.results:
        unit = f"{each.unit}/{each.per}" if each.per else each.unit
        yield record.facility, each.name, each.value, each.limit, unit, each.verdict, each.reason


def _encoded(kind: type[_Flat], fields: dict[str, Any]) -> bytes:
    return msgspec.json.encode(kind(**fields))
