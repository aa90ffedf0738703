"""`[scada.modbus]`, `[scada.sparkplug]` and `scada_slot`: what the control room is offered."""

import ipaddress
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from edge.config.toml_table import Table, keys_of
from edge.records import Check
from mqtt import naming
from mqtt.settings import BrokerSettings, SettingsError

SLOT_KEY = "scada_slot"
SLOTS = {"channels": 100, "monitors": 50}
CHECKS_A_SLOT = 10

_OWN_KEYS = ("group", "node", "primary_host")
# What says nothing about a connection, and so has no meaning for Sparkplug.
_NOT_FOR_SPARKPLUG = (
    *("topic_prefix", "retain", "flat", "expect_collector", "confirm_within_s"),
    *("live_every_s", "backfill_bytes_per_s", "max_message_bytes", "messages_per_s"),
)


@dataclass(frozen=True)
class ModbusSettings:
    """Where the server listens, and for how many."""

    host: str
    port: int
    max_connections: int = 16


@dataclass(frozen=True)
class SparkplugSettings:
    """An edge node's names, and its broker."""

    group: str
    node: str
    primary_host: str | None
    broker: BrokerSettings


@dataclass(frozen=True)
class ScadaSettings:
    """Slots are by name, and count from 0."""

    modbus: ModbusSettings | None = None
    sparkplug: SparkplugSettings | None = None
    channel_slots: Mapping[str, int] = field(default_factory=dict)
    monitor_slots: Mapping[str, int] = field(default_factory=dict)


def read_scada(
    root: Table, device: str, mqtt: BrokerSettings | None, checks: Sequence[Check]
) -> ScadaSettings:
    table = root.table("scada")
    table.allow(("modbus", "sparkplug"))
    if "modbus" in table.values:
        require_room(root, checks)
    return ScadaSettings(
        modbus=_modbus(table.table("modbus")) if "modbus" in table.values else None,
        sparkplug=_sparkplug(table.table("sparkplug"), device, mqtt) if "sparkplug" in table.values else None,
        channel_slots=_slots(root, "channels"),
        monitor_slots=_slots(root, "monitors"),
    )


def require_room(root: Table, checks: Sequence[Check]) -> None:
    for monitor, count in Counter(check.monitor for check in checks).items():
        if count > CHECKS_A_SLOT:
            raise root.table("monitors").error(
                monitor, f"judges {count} channels, and a Modbus slot holds {CHECKS_A_SLOT}. Split it in two."
            )


def _slots(root: Table, key: str) -> dict[str, int]:
    """Each has its place in the file, unless it is pinned or a pinned one has taken that place."""
    tables, count = dict(root.tables(key, SLOTS[key])), SLOTS[key]
    owners: dict[int, str] = {}
    for name, table in tables.items():
        if (slot := table.get(SLOT_KEY, Annotated[int, Meta(ge=0, lt=count)], None)) is not None:
            if slot in owners:
                raise table.error(SLOT_KEY, f"{owners[slot]} has slot {slot} already. Choose another.")
            owners[slot] = name
    unpinned = [(place, name) for place, name in enumerate(tables) if name not in owners.values()]
    displaced = [name for place, name in unpinned if owners.setdefault(place, name) != name]
    owners |= zip((slot for slot in range(count) if slot not in owners), displaced, strict=False)
    return {name: slot for slot, name in sorted(owners.items())}


def _modbus(table: Table) -> ModbusSettings:
    table.allow(("listen", "max_connections"))
    host, _, port = table.get("listen", str).rpartition(":")
    try:
        address = ipaddress.ip_address(
            "127.0.0.1" if host == "localhost" else host.removeprefix("[").removesuffix("]")
        )
    except ValueError:
        address = None
    if address is None or not re.fullmatch("[0-9]{1,5}", port) or not 0 < int(port) < 65536:
        raise table.error(
            "listen",
            'must be one of this device\'s addresses and a port, such as "192.168.1.20:502". For every network '
            'that it is on, write "0.0.0.0:502".',
        )
    return ModbusSettings(
        str(address), int(port), table.get("max_connections", Annotated[int, Meta(ge=1, le=256)], 16)
    )


def _sparkplug(table: Table, device: str, mqtt: BrokerSettings | None) -> SparkplugSettings:
    broker_keys = [key for key in keys_of(BrokerSettings) if key not in _NOT_FOR_SPARKPLUG]
    table.allow((*_OWN_KEYS, *broker_keys))
    group, node = (
        _name(table, "group", table.get("group", str)),
        _name(table, "node", table.get("node", str, device)),
    )
    primary_host = (
        _name(table, "primary_host", table.get("primary_host", str))
        if "primary_host" in table.values
        else None
    )
    try:
        if "url" in table.values:
            broker = table.build(BrokerSettings)
        elif mqtt is None:
            raise table.error(
                "url", "is missing, and there is no [mqtt] table to take it from. Name the broker."
            )
        elif stray := next((key for key in broker_keys if key in table.values and key != "client_id"), None):
            raise table.error(stray, "applies only to a broker of its own. Add url here, or remove this key.")
        else:
            # Under the recorder's own id, each would throw the other off.
            derived = mqtt.client_id and f"{mqtt.client_id}-sparkplug"
            broker = replace(mqtt, topic_prefix=None, client_id=table.get("client_id", str, derived))
        # A Sparkplug message is never retained, and that goes for its will.
        broker = replace(
            broker, retain=False, client_id=naming.client_id(broker, "cpms-sparkplug", group, node)
        )
    except SettingsError as error:
        raise table.error(error.key, error.message) from None
    if mqtt and (broker.url, broker.client_id) == (mqtt.url, mqtt.client_id):
        raise table.error(
            "client_id", "is that of [mqtt], so each would throw the other off. Choose another."
        )
    return SparkplugSettings(group, node, primary_host, broker)


def _name(table: Table, key: str, name: str) -> str:
    if not (0 < len(name) <= 64 and name.isprintable() and not set(name) & set("+#/")) or name == "STATE":
        raise table.error(key, "goes into a topic. Use 1 to 64 printable characters, but no '+', '#' or '/'.")
    return name
