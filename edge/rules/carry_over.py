"""What a new journal needs from the one that it takes over from."""

from datetime import datetime

from msgspec.structs import replace

from edge.records import Origin
from edge.records.baseline import Baseline, Grade
from edge.rules.carbon_bed import LONGEST_PERIOD
from edge.rules.entered_state import entered_state_of
from edge.rules.history import History


def carried_levels(history: History, time: datetime) -> list[Baseline | Grade]:
    """The baselines and grades that a journal beginning at this time can need, ready to be posted to it.

    They keep their runs, which `verify` recomputes only in the journal that holds the readings.
    """
    origin = history.get(Origin, 1).data
    settled: dict[tuple[object, ...], Baseline | Grade] = {}
    later = []
    for record in sorted(
        entered_state_of(history).levels.holding.values(), key=lambda record: record.effective
    ):
        carried = replace(record, replaces=None, carried_from=record.carried_from or origin.id)
        # The first period of the new journal may have begun before it did.
        if record.effective > time - LONGEST_PERIOD:
            later.append(carried)
        elif isinstance(record, Baseline):
            settled[record.monitor, record.check, record.grade] = carried
        else:
            settled[(record.monitor,)] = carried
    return [*settled.values(), *later]
