"""The part of Sparkplug B's Protocol Buffers messages that an edge node of plain numbers needs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

# Data types: Sparkplug 3.0, section 6.4.16.
INT32, INT64, DOUBLE, BOOLEAN, STRING = 3, 4, 10, 11, 12
BAD, GOOD, STALE = 0, 192, 500
REBIRTH = "Node Control/Rebirth"

_VALUE_FIELDS = {INT32: "int_value", INT64: "long_value", DOUBLE: "double_value", BOOLEAN: "boolean_value"}
# Each field's number and type. A name in brackets is repeated.
_MESSAGES = {
    "Payload": {"timestamp": (1, "uint64"), "[metrics]": (2, "Metric"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "string"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
    },
    "PropertySet": {"[keys]": (1, "string"), "[values]": (2, "PropertyValue")},
    "PropertyValue": {"type": (1, "uint32"), "int_value": (3, "uint32"), "string_value": (8, "string")},
}


class Tag(NamedTuple):
    """One metric as it is sent."""

    name: str
    datatype: int
    value: float | None
    properties: tuple[tuple[str, int | str], ...] = ()


def _payload_class() -> Any:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for key, (number, kind) in fields.items():
            label = kinds.LABEL_REPEATED if key.startswith("[") else kinds.LABEL_OPTIONAL
            field = message.field.add(name=key.strip("[]"), number=number, label=label)
            if kind in _MESSAGES:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def encode(tags: Sequence[Tag], time_ms: int, seq: int | None) -> bytes:
    """Every metric has its type, also in NDATA, since Eclipse's own JavaScript decoder finds no value without it."""
    payload = _Payload(timestamp=time_ms, seq=seq)
    for tag in tags:
        value = {"is_null": True} if tag.value is None else {_VALUE_FIELDS[tag.datatype]: tag.value}
        metric = payload.metrics.add(name=tag.name, timestamp=time_ms, datatype=tag.datatype, **value)
        for key, each in tag.properties:
            metric.properties.keys.append(key)
            if isinstance(each, str):
                metric.properties.values.add(type=STRING, string_value=each)
            else:
                metric.properties.values.add(type=INT32, int_value=each)
    return bytes(payload.SerializeToString())


def asks_for_rebirth(command: bytes) -> bool:
    try:
        return any(
            each.name == REBIRTH and each.boolean_value for each in _Payload.FromString(command).metrics
        )
    except (DecodeError, UnicodeDecodeError):
        return False
