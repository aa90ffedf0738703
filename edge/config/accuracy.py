"""The keys of `[channels.NAME]` that bear on calibration."""

from typing import Annotated

import msgspec

import hal
from calibration import allowances
from calibration.due_dates import NEVER
from calibration.schedule import Interval
from edge.config.quantities import in_unit
from edge.config.toml_table import Table, keys_of
from edge.records.configuration import Accuracy, ChannelInfo

# These say how a value is fetched, and cannot change it.
_TRANSPORT = ("url", "baud", "parity", "stop_bits", "pause", "mains_hz", "fault_values")


def read_accuracy(channel: Table, unit: str) -> Accuracy | None:
    if "accuracy" not in channel.values:
        return None
    if not isinstance(channel.values["accuracy"], dict):
        raise channel.error("accuracy", "is a table. Write it like { percent = 0.75, absolute = 2.2 }")
    table = in_unit(channel.table("accuracy"), unit, differences=["absolute"])
    table.allow(keys_of(Accuracy))
    if not table.values:
        raise channel.error("accuracy", f"is empty. Give one or more of {', '.join(keys_of(Accuracy))}")
    if "percent_of_span" in table.values and "range" not in channel.values:
        raise table.error("percent_of_span", "needs the channel's range. Add one such as range = [0, 200]")
    return Accuracy(**{key: table.get(key, Annotated[float, msgspec.Meta(gt=0)]) for key in table.values})


def check_plan(table: Table, channel: ChannelInfo) -> None:
    rule, plan = allowances.by_rule(channel.unit), allowances.by_plan(channel)
    if rule and plan and plan.tolerances[0].is_looser_than(rule.tolerances[0]):
        raise table.error(
            "accuracy", f"is looser than the rule, which allows {rule.words}. Tighten or remove it."
        )
    for key in ("check_every", "inspect_every", "compare_every"):
        text = getattr(channel, key)
        if text not in (None, NEVER) and Interval.parse(text) is None:
            raise table.error(key, f'cannot be {text[:60]!r}. Write it like "30d" or "6mo", or "never".')


def signal_of(word: str, sensor: hal.SensorSettings, unit: str) -> str:
    """Defaults are left out, so that a setting added by a later version does not look like a new sensor."""
    settings = [
        f"{field.name}={getattr(sensor, field.name)}"
        for field in msgspec.structs.fields(sensor)
        if field.name not in _TRANSPORT and getattr(sensor, field.name) != field.default
    ]
    # Where the unit is only a label on a scaled number, another label makes it another quantity.
    return " ".join([word, *sorted(settings), *([] if sensor.unit else [f"unit={unit}"])])
