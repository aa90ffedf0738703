"""The register of reference instruments, each with its uncertainty and the end of its certificate."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from calibration.work import Reference
from edge import units
from edge.actions import fields, typed
from edge.actions.installed_channel import InstalledChannel
from edge.errors import FieldError, InputError, suggest
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.records.calibration import Instrument
from edge.rules.calibration_state import register_of
from edge.store.entering import enter


def list_instruments(db: Path) -> list[Instrument]:
    if is_vacant(db):
        return []
    with Journal.open(db) as journal:
        return register_of(journal)


def local_day(db: Path, now: datetime) -> date:
    """A certificate ends by the plant's calendar."""
    setup = None
    if not is_vacant(db):
        with Journal.open(db) as journal:
            setup = journal.setup()
    return now.astimezone(ZoneInfo(setup.timezone if setup else "UTC")).date()


def add_instrument(db: Path, name: str, *, uncertainty: str, expires: str, by: str) -> Instrument:
    """It takes the place of one with this name that measures the same quantity, as after a new certificate."""
    name, (value, unit) = fields.name("reference", name), typed.size(uncertainty)
    with Journal.open(db) as journal:
        own = [each.unit for each in setup.channels.values()] if (setup := journal.setup()) else []
    if unit == units.STATE or unit not in (*units.UNITS, *typed.LOOP_UNITS, *own):
        raise FieldError("uncertainty", "{uncertainty} needs its unit, as in 0.5 °C, 1 °F or 0.01 mA.")
    last_day = fields.day(expires, "Write it like 1/31/2027 or 2027-01-31.")
    entry = Instrument(id=name, uncertainty=value, unit=unit, expires=last_day, by=fields.name("by", by))
    enter(db, [entry])
    return entry


def retire_instrument(db: Path, name: str, *, by: str) -> None:
    listed = list_instruments(db)
    if not (found := [each for each in listed if each.id == name]):
        raise InputError(f"The register has no {name[:80]!r}. {suggest(name, [each.id for each in listed])}")
    enter(db, [replace(each, retired=True, by=fields.name("by", by), carried_from=None) for each in found])


def references_for(tested: InstalledChannel) -> list[Reference]:
    """Those of the register that can check this channel, with their uncertainty in its unit."""
    found: dict[str, Reference] = {}
    for each in list_instruments(tested.db):
        with suppress(InputError):
            uncertainty = typed.in_channel_unit(tested, each.uncertainty, each.unit, is_difference=True)
            known = found.get(each.id)
            # One that both sources a loop and measures its quantity is held to the worse of its two figures.
            found[each.id] = Reference(
                id=each.id,
                uncertainty=max(uncertainty, (known and known.uncertainty) or 0 * uncertainty),
                expires=min(each.expires, (known and known.expires) or each.expires),
            )
    return list(found.values())


def completed(tested: InstalledChannel, given: Reference) -> Reference:
    """What was not stated is taken from the register."""
    known = next((each for each in references_for(tested) if each.id == given.id), given)
    return replace(
        given, uncertainty=given.uncertainty or known.uncertainty, expires=given.expires or known.expires
    )
