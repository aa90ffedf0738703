"""The methods of earlier releases, in the points on which they differ from today's. Only `verify` uses them."""

from msgspec.structs import replace

from edge.records import Check, Period
from edge.records.averages import METHOD
from edge.records.reasons import FIRST_WORDING, Reason
from edge.rules.entered_state import EnteredState
from edge.rules.history import F
from edge.rules.method import TODAY, Method, Terms
from edge.rules.periods import Span


class Method1(Method):
    """The configuration in force when an hour or a period closed applied to all of it, and reasons had no codes."""

    def stamped(self, figure: F) -> F:
        wording = FIRST_WORDING.get(Reason(figure.reason_code)) if figure.reason_code else figure.reason
        if isinstance(figure, Period):
            wording = wording and wording.format(hours=figure.excused_hours)
            figure = replace(figure, excused_hours=0)
        return replace(figure, reason=wording, reason_code=None, method=1)

    def essence(self, figure: F) -> F:
        return replace(figure, replaces=None)

    def counted_under(self, entered: EnteredState, check: Check, seq: int) -> Check:
        return check

    def terms(self, entered: EnteredState, check: Check, configuration: int, span: Span) -> Terms:
        return Terms(check, check)


METHODS: dict[int, Method] = {METHOD: TODAY, 1: Method1()}
