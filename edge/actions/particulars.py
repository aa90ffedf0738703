"""Entering what a report says of the plant and of who answers for it."""

from collections.abc import Mapping

from edge.actions import fields
from edge.actions.reports import named_settings
from edge.actions.scope import Scope
from edge.config.particulars import LONGEST_TEXT, TEXTS
from edge.records.plant import EnteredParticulars
from edge.reports.periodic import particulars_of
from edge.store.entering import enter


def list_particulars(scope: Scope) -> dict[str, str]:
    """Those that can be entered here, as they stand. Each device has a process unit of its own."""
    with scope.open() as sets:
        own = [particulars_of(each, named_settings(scope.config)) for each in sets]
    return {
        key: "; ".join(dict.fromkeys(filter(None, (getattr(each, key) for each in own))))
        for key in TEXTS
        if not (scope.whole_site and key == "unit")
    }


def enter_particulars(scope: Scope, typed: Mapping[str, str], *, by: str) -> bool:
    """Records those that differ from what stands, and says whether any did."""
    standing = list_particulars(scope)
    given = {key: fields.words(key, typed[key], LONGEST_TEXT) for key in standing if key in typed}
    if changed := {key: text for key, text in given.items() if text != standing[key]}:
        with scope.open() as sets:
            store, device = scope.ready_store(sets[0]), None if scope.whole_site else sets[0].origin.device
        enter(store, [EnteredParticulars(values=changed, by=fields.name("by", by), device=device)])
    return bool(changed)
