"""What differs between two versions of a month, in words, for a deviation that the later one withdraws."""

from collections.abc import Iterator

from edge.records.monthly import Control, MonthInputs, Monthly, Result
from edge.rules.monthly.calculation_steps import shown

_PARTS = {
    "usage": "the usage rows",
    "production": "the production rows",
    "recovered": "the rows of recovered solvent",
    "samples": "the samples",
    "haps": "the HAP contents",
    "same_source": "the figures of the source's other facilities",
}


def withdrawn(earlier: Monthly, later: Monthly) -> list[Result]:
    still = {result.name for result in later.results if result.verdict == "deviation"}
    return [
        result for result in earlier.results if result.verdict == "deviation" and result.name not in still
    ]


def why_revised(earlier: Monthly, later: Monthly) -> str:
    old, new = earlier.inputs, later.inputs
    found = list(changed_settings(old, new))
    found += [
        f"{words} changed" for part, words in _PARTS.items() if getattr(old, part) != getattr(new, part)
    ]
    if earlier.method != later.method:
        found.append("an earlier release had judged it")
    elif (old.verdicts, old.operating_days) != (new.verdicts, new.operating_days):
        found.append("the journals' verdicts changed")
    words = "; ".join(found) or "it was computed again"
    return f"{words[0].upper()}{words[1:]}. {later.correction}".strip()


def changed_settings(old: MonthInputs, new: MonthInputs) -> Iterator[str]:
    for key in old.facility.__struct_fields__:
        if (before := getattr(old.facility, key)) != (after := getattr(new.facility, key)):
            both = isinstance(before, str) and isinstance(after, str) and before and after
            yield f"the facility's {key} changed" + f" from {before} to {after}" * bool(both)
    controls = {control.name: control for control in old.controls}
    for control in new.controls:
        if (was := controls.get(control.name)) is None:
            continue
        if _tested(was) != _tested(control):
            yield f"the tested figures of {control.name} changed from {_tested(was)} to {_tested(control)}"
        if set(was.monitors) != set(control.monitors):
            yield f"the monitors of {control.name} changed"


def _tested(control: Control) -> str:
    return ", then ".join(
        f"{shown(each.capture_percent)} % capture and {shown(each.efficiency_percent)} % efficiency"
        for each in control.tests or (control,)
    )
