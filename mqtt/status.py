"""The `status` payload: the recorder's own fields with those of `Status` on top, and when to publish it."""

import math
import secrets

import msgspec

from mqtt.ack import Dispute
from mqtt.link import Link

_SETTLE_S = 2.0  # Figures change with every record and every ack; one status tells of them all.
_RETRY_REFUSED_S = 5.0


class Status(msgspec.Struct, frozen=True):
    """The will is fixed when connecting, so it has only `online` and `journal`. The rest are as in `Link`."""

    online: bool
    journal: str | None = None
    head: int | None = None
    broker: int | None = None
    collector: int | None = None
    backlog: int | None = None
    problem: str | None = None
    dispute: Dispute | None = None
    instance: str | msgspec.UnsetType = msgspec.UNSET
    """While online; new at each start. One that comes back after another shows two devices with one name."""


class StatusBoard:
    """`set` is for the recorder's thread, and the rest for the publisher's."""

    def __init__(self) -> None:
        self.problem: str | None = None
        self.refusal: str | None = None
        self._instance = secrets.token_hex(4)
        self._fields: dict[str, object] = {}
        self._news: object = None
        self._figures: object = None
        self._figures_due = math.inf
        self._published_at = -math.inf

    def set(self, fields: dict[str, object]) -> bool:
        """Take a copy, since the caller may go on changing it. True if it differs from the last."""
        before = self._fields
        try:
            self._fields = msgspec.json.decode(msgspec.json.encode(fields, enc_hook=str))
            self.problem = None
        except Exception as error:
            # Keeping the last one would show an old state of health as the present one.
            self._fields, self.problem = {}, f"the recorder's status is not JSON ({error})"
        return self._fields != before

    def reconnected(self) -> None:
        self._news = self.refusal = None

    def take_due(self, journal: str | None, link: Link, now: float) -> bool:
        """Whether to publish now. If so, it is taken as done."""
        news, figures = (self._fields, journal, link.problem), (link.broker, link.collector, link.backlog)
        if figures != self._figures:
            self._figures_due = min(self._figures_due, now + _SETTLE_S)
        retry = self.refusal is not None and now - self._published_at >= _RETRY_REFUSED_S
        if news == self._news and now < self._figures_due and not retry:
            return False
        self._news, self._figures = news, figures
        self._figures_due, self._published_at = math.inf, now
        return True

    def render(
        self, journal: str | None, head: int, link: Link, dispute: Dispute | None, online: bool
    ) -> bytes:
        status = Status(
            online, journal, head, link.broker, link.collector, link.backlog, link.problem, dispute
        )
        own = msgspec.structs.replace(status, instance=self._instance) if online else status
        return msgspec.json.encode(self._fields | msgspec.to_builtins(own))

    @staticmethod
    def will(journal: str | None) -> bytes:
        return msgspec.json.encode({"online": False, "journal": journal})
