"""A first configuration while a person answers its questions. It starts as an example, without what was made up."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import tomlkit
from msgspec import inspect

import hal
from edge.config.device import Config, from_table
from edge.config.toml_table import Table
from edge.installing.initial_config import UNREVIEWED, render

# The rest of a sensor's keys are seldom needed, and keep their defaults.
_RARE = ("opposite_pin", "pause", "bit", "offset", "fault_values", "byte_order", "divider", "stop_bits")
_BLANK_BASELINE = re.compile(
    r"^# baseline = .*\n(?=(#.*\n|\n)*baseline = )", re.MULTILINE
)  # once it is given


class Key(NamedTuple):
    """A setting of a sensor."""

    name: str
    default: object  # None if it must be given
    choices: tuple[object, ...] = ()


class DraftConfig:
    """Comments stay with their keys."""

    def __init__(self, path: Path, kind: str, identity: Mapping[str, str], *, emulated: bool) -> None:
        lines = render(kind, identity, emulated=emulated).splitlines(keepends=True)
        self._path = path
        self._document: Any = tomlkit.parse(
            "".join(each for each in lines if not each.startswith(UNREVIEWED))
        )
        self._example = tomlkit.parse(render(kind, {}, emulated=True)).unwrap()

    @property
    def text(self) -> str:
        return _BLANK_BASELINE.sub("", tomlkit.dumps(self._document))

    def config(self) -> Config:
        """Raises ConfigError while something in it is wrong."""
        return from_table(Table(self._path, (), self._document.unwrap()))

    def get(self, *path: str) -> Any:
        value = self._document.unwrap()
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def put(self, value: object, *path: str) -> None:
        """None removes the key."""
        table = self._document
        for key in path[:-1]:
            if key not in table and value is None:
                return
            table = table.setdefault(key, tomlkit.inline_table() if key == "baseline" else tomlkit.table())
        if value is not None and value != table.get(path[-1]):
            table[path[-1]] = value
        elif value is None and path[-1] in table:
            del table[path[-1]]

    def about(self, channel: str) -> str:
        """What the example says that it is."""
        return str(self._example["channels"][channel].get("description", ""))

    def choose_sensor(self, channel: str, sensor: str) -> None:
        """The keys of the sensor that it had go with it."""
        if (old := self.get("channels", channel, "sensor")) != sensor:
            for field in msgspec.structs.fields(hal.SENSORS[old]):
                if field.name != "range":
                    self.put(None, "channels", channel, field.name)
            del self._document["channels"][channel]["sensor"]  # with its comment
            self.put(sensor, "channels", channel, "sensor")


def keys_of_sensor(sensor: str) -> list[Key]:
    described = inspect.type_info(hal.SENSORS[sensor])
    assert isinstance(described, inspect.StructType)
    return [
        Key(
            field.name,
            None if field.required else field.default,
            field.type.values if isinstance(field.type, inspect.LiteralType) else (),
        )
        for field in described.fields
        if field.name not in (*_RARE, "range")
    ]
