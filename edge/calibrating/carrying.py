"""Taking each channel's calibration state into a new journal."""

from msgspec.structs import replace

from edge.calibrating.dossier import Done, Dossier, Dossiers, order
from edge.records import Calibration, Origin, Record
from edge.records.calibration import Hold
from edge.rules.history import History


def carry_over(history: History) -> list[Record]:
    """Entered in this order, these restore corrections, failed checks, open holds and due dates."""
    journal = history.get(Origin, 1).data.id
    records: list[Record] = []
    for dossier in Dossiers(history).values():
        kept: list[Calibration | Hold] = [entry.data for entry in _bearing(dossier)]
        kept += [dossier.hold] if dossier.hold else []
        records += [replace(each, carried_from=each.carried_from or journal) for each in kept]
    return records


def _bearing(dossier: Dossier) -> list[Done]:
    """The last record of each activity and outcome, and all since the last check that passed."""
    calibrated = dossier.calibrated
    last = {(entry.data.activity, entry.data.passed): entry.seq for entry in dossier.done}
    return [
        entry
        for entry in dossier.done
        if entry.seq in last.values() or calibrated is None or order(entry) > order(calibrated)
    ]
