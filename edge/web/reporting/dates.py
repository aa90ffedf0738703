"""The dates of the report that is being worked on. They travel in the address."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from edge.actions.reports import Days
from edge.actions.worklist import usual_dates
from edge.web import query
from edge.web.request_context import reported


class Dates:
    """Those in the address, or else the likeliest."""

    @cached_property
    def usual(self) -> Sequence[Days]:
        return usual_dates(reported().scope, reported().now)

    @cached_property
    def days(self) -> Days:
        return (
            (query.day("from"), query.day("to")) if query.text("from") or query.text("to") else self.usual[0]
        )

    def link(self, endpoint: str, **values: Any) -> str:
        return query.link(endpoint, start=self.days[0], end=self.days[1], **values)
