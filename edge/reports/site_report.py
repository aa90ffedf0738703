"""The reports of a site's devices as one. Each monitor and channel is named DEVICE/NAME."""

from collections.abc import Sequence
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace

from edge.config.particulars import TEXTS
from edge.errors import InputError
from edge.reports import part_63
from edge.reports.model import Concern, Report
from edge.reports.sentences import statement

T = TypeVar("T")

_NAMING = ("monitor", "source", "channel", "key")


def merged(reports: Sequence[Report], absent: Sequence[str] = ()) -> Report:
    """Each report holds all of the site's months. `absent` are devices of which no record is at hand."""
    _require_alike(reports)
    first, facilities = reports[0], {row["facility"] for row in reports[0].monthly}
    common = set.intersection(*({*each.concerns} for each in reports))
    named = [_as_of_device(each, facilities, common) for each in reports]
    lists: dict[str, Any] = {
        field: _each_once([getattr(each, field) for each in named])
        for field, value in asdict(first).items()
        if isinstance(value, tuple)
    }
    lists["concerns"] += tuple(
        Concern("missing_journal", f"{name} belongs to this site, but none of its records have arrived.")
        for name in absent
    )
    lists["failures"] = tuple(sorted(lists["failures"], key=lambda each: each.start))
    complete = not lists["concerns"]
    particulars = {
        key: "; ".join(dict.fromkeys(filter(None, (getattr(each.plant, key) for each in reports))))
        for key in TEXTS
    }
    in_control = any(each.out_of_control_statement for each in reports) and not lists["out_of_control"]
    return replace(
        first,
        **lists,
        device=", ".join(lists["devices"]),
        whole_site=True,
        plant=replace(first.plant, **particulars),
        complete=complete,
        statement=statement(
            lists["monitors"], first.monthly, lists["failures"], lists["withdrawn"], complete=complete
        ),
        out_of_control_statement=part_63.in_control(whole=not (lists["not_covered"] or absent)) * in_control,
        filing=max((each.filing for each in reports), key=len),
    )


def _require_alike(reports: Sequence[Report]) -> None:
    first = reports[0]
    for other in reports[1:]:
        if other.timezone != first.timezone:
            raise InputError(
                f"{first.device} keeps {first.timezone} time and {other.device} keeps {other.timezone} time, so "
                "their days differ. Report each by itself, or correct the one that is wrong."
            )
        if other.simulated != first.simulated:
            simulated = first if first.simulated else other
            raise InputError(
                f"{simulated.device} has simulated readings, which never go into one report with real ones. "
                "Report each device by itself, or move that one's journals away."
            )


def _as_of_device(report: Report, facilities: set[str], common: set[Concern]) -> Report:
    device, monitors = report.device, {each.monitor for each in report.monitors}

    def renamed(value: Any, field: str = "") -> Any:
        if isinstance(value, tuple):
            return tuple(map(renamed, value))
        if isinstance(value, Struct):
            return replace(value, **{key: renamed(each, key) for key, each in asdict(value).items()})
        is_name = (
            field in _NAMING and isinstance(value, str) and (value in monitors or value not in facilities)
        )
        return f"{device}/{value}" if is_name else value

    kept = {"journals": report.journals, "plant": report.plant}
    concerns = (
        each if each in common else replace(each, message=f"On {device}: {each.message}")
        for each in report.concerns
    )
    named: Report = renamed(report)
    return replace(
        named,
        **kept,
        concerns=tuple(concerns),
        cautions=tuple(replace(each, message=f"On {device}: {each.message}") for each in named.cautions),
        events=tuple(replace(each, message=f"On {device}: {each.message}") for each in report.events),
        # A statement about every monitor of one device says nothing of another's.
        annotations=tuple(
            replace(each, annotation=replace(each.annotation, device=device)) for each in report.annotations
        ),
    )


def _each_once(lists: Sequence[tuple[T, ...]]) -> tuple[T, ...]:
    """What several reports share, such as a month, stands once."""
    found = list(lists[0])
    for later in lists[1:]:
        found += [each for each in later if each not in found]
    return tuple(found)
