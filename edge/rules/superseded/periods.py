"""Hours and periods as earlier releases judged them."""

from collections.abc import Iterator
from typing import cast

from msgspec.structs import replace

from edge import quality
from edge.records import Annotation, Baseline, Check, Entry, Hour, Period
from edge.records.averages import METHOD
from edge.records.base import R
from edge.records.calibration import Voiding
from edge.records.clock import Timestamps
from edge.records.loss import Loss
from edge.records.reasons import FIRST_WORDING, Reason
from edge.records.recomputation import Recomputation
from edge.rules.entered_state import EnteredState
from edge.rules.history import F, History
from edge.rules.method import TODAY, Method, Terms
from edge.rules.periods import Span
from edge.rules.verdict import shows_breakdown

UNKNOWN_TO_METHOD_1 = (Timestamps, Recomputation, Loss, Voiding)


class _FirstKinds:
    """A journal as the first release reads it, should that be put back after an upgrade."""

    def __init__(self, history: History) -> None:
        self._history = history

    def __getattr__(self, name: str) -> object:
        return getattr(self._history, name)

    def walk(self, kind: type[R], *, backward: bool = False, after: int = 0) -> Iterator[Entry[R]]:
        known = not issubclass(kind, UNKNOWN_TO_METHOD_1)
        return map(_as_first_read, self._history.walk(kind, backward=backward, after=after) if known else ())


def _as_first_read(entry: Entry[R]) -> Entry[R]:
    """A baseline applied from its effective time whenever it was tested, and a cause changed no verdict."""
    if isinstance(entry.data, Baseline):
        return Entry(entry.seq, entry.time, replace(entry.data, runs=(), tested=None))
    if isinstance(entry.data, Annotation):
        return Entry(entry.seq, entry.time, replace(entry.data, subject=None))
    return entry


class Method1(Method):
    """The configuration in force when an hour or a period closed applied to all of it, and reasons had no codes."""

    def view(self, history: History) -> History:
        return cast(History, _FirstKinds(history))

    def heeded(self, entry: Entry[R]) -> Entry[R]:
        return _as_first_read(entry)

    def is_excused(self, entered: EnteredState, check: Check, hour: Hour) -> bool:
        """A word such as `Bad` in a logger's file passed for a breakdown."""
        return shows_breakdown(check, hour, (quality.MISSING,))

    def stamped(self, figure: F) -> F:
        wording = FIRST_WORDING.get(Reason(figure.reason_code)) if figure.reason_code else figure.reason
        if isinstance(figure, Period):
            wording = wording and wording.format(hours=figure.excused_hours)
            figure = replace(figure, excused_hours=0)
        return replace(figure, reason=wording, reason_code=None, method=1)

    def essence(self, figure: F) -> F:
        figure = replace(figure, excused_hours=0) if isinstance(figure, Period) else figure
        return replace(figure, reason_code=None, method=1, replaces=None)

    def counted_under(self, entered: EnteredState, check: Check, seq: int) -> Check:
        return check

    def terms(self, entered: EnteredState, check: Check, configuration: int, span: Span) -> Terms:
        return Terms(check, check)


METHODS: dict[int, Method] = {METHOD: TODAY, 1: Method1()}
