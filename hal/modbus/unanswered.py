"""Which request a reply answers, where replies carry no number.

A device answers in the order of asking, but may be late or miss a request. So a reply is put down to the oldest
request that it could answer, and can never pass for the answer to a newer one. A request that was simply missed
would then stand in the way for ever. It is cleared by a marker: the same address, asked of the table's twin.
The reply to that, even a refusal, has another function code, and shows that nothing older is still to come.
"""

import math
from collections import deque

from msgspec.structs import replace

from hal.modbus.frames import Reply, Sent
from hal.modbus.line import Request, Table

TWINS: dict[Table, Table] = {"holding": "input", "input": "holding", "coil": "discrete", "discrete": "coil"}
MARKER_TRIES = 3
MOST_IGNORED_MARKERS = 6
SETTLES_IN_S = 0.3
_MOST_KEPT = 256


class Unanswered:
    """One device's requests that have had no reply, oldest first."""

    def __init__(self) -> None:
        self.requests: deque[Sent] = deque(maxlen=_MOST_KEPT)
        self.settled_s = math.inf  # for a device that ignores markers, when the rest will be written off
        self._markers_left = 0  # none for a silent device, which is asked the real thing
        self._markers_ignored = 0

    def marker_for(self, request: Request, own: list[Sent]) -> Request | None:
        """If an older request would take this one's reply."""
        in_the_way = any(
            (sent.request.table, sent.request.count) == (request.table, request.count)
            for sent in self.requests
            if sent not in own
        )
        if in_the_way and self._markers_left and not self._ignores_markers:
            return replace(request, table=TWINS[request.table])
        return None

    def add(self, sent: Sent) -> None:
        if sent.at_s >= self.settled_s:
            self.requests.clear()
        self.requests.append(sent)
        self.settled_s = math.inf
        self._markers_left = self._markers_left - 1 if sent.is_marker else 0

    def answered_by(self, reply: Reply, now_s: float, latency_s: float) -> Sent | None:
        """Everything older than the request that this answers has been missed."""
        fitting = (each for each in self.requests if reply.could_answer(each.request))
        # Some TCP devices give every reply the id 0.
        sent = next((each for each in fitting if reply.transaction in (0, each.transaction)), None)
        if sent is None:
            return None
        while (missed := self.requests.popleft()) is not sent:
            self._markers_ignored += missed.is_marker
        if sent.is_marker:
            self._markers_ignored = -4 * MOST_IGNORED_MARKERS  # It takes more than bad luck to undo this.
        self.settled_s = math.inf
        if self._ignores_markers and self.requests:
            # Only time can tell: it has replied, and then stays quiet for much longer than a reply takes.
            self.settled_s = now_s + 4 * latency_s + SETTLES_IN_S
        self._markers_left = MARKER_TRIES
        return sent

    @property
    def _ignores_markers(self) -> bool:
        """The standard says to refuse a request, but some devices just keep silent."""
        return self._markers_ignored >= MOST_IGNORED_MARKERS
