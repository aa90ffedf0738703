"""JSON Schemas of the payloads, made from the types that write them."""

from typing import Any

import msgspec

from edge.journal.payload_decoder import Envelope
from edge.publishing.flat import FlatMinute, FlatVerdict
from edge.publishing.payloads import DeviceStatus
from edge.records import KINDS
from edge.records.live import Live
from mqtt.ack import Ack
from mqtt.parts import Part
from mqtt.status import Status

Schema = dict[str, Any]

# A type's docstring becomes its description. These were published without one, and stay so.
_UNDESCRIBED = (
    *(
        "Acknowledgement",
        "Amount",
        "ChannelInfo",
        "Doubt",
        "Facility",
        "GradeLevel",
        "HapContent",
        "LiveValue",
    ),
    *("MonthInputs", "Notice", "Outlook", "Reference", "Result", "Sample", "Sensor"),
)


def schemas() -> dict[str, Schema]:
    made = {"record": _record(), "live": _of(Live), "status": _status(), "ack": _of(Ack)}
    made |= {"part": _of(Part), "minute": _of(FlatMinute), "verdict": _of(FlatVerdict)}
    for schema in made.values():
        for name in schema["$defs"].keys() & _UNDESCRIBED:
            del schema["$defs"][name]["description"]
    return {
        name: {"$schema": "https://json-schema.org/draft/2020-12/schema", **_standard(schema)}
        for name, schema in made.items()
    }


def _standard(schema: Any) -> Any:
    """Without msgspec's own format `decimal`, for which a strict validator refuses the whole schema."""
    if isinstance(schema, list):
        return [_standard(each) for each in schema]
    if isinstance(schema, dict):
        return {
            key: _standard(value) for key, value in schema.items() if (key, value) != ("format", "decimal")
        }
    return schema


def _of(kind: type) -> Schema:
    _, definitions = msgspec.json.schema_components([kind])
    return {**definitions.pop(kind.__name__), "$defs": definitions}


def _record() -> Schema:
    """A kind that is not listed passes, so that an older schema accepts a newer device."""
    kinds = sorted(KINDS)
    references, definitions = msgspec.json.schema_components([KINDS[kind] for kind in kinds])
    schema = _of(Envelope)
    schema["properties"]["data"] = {"type": "object"}
    cases = [
        {"if": {"properties": {"kind": {"const": kind}}}, "then": {"properties": {"data": reference}}}
        for kind, reference in zip(kinds, references, strict=True)
    ]
    return schema | {"allOf": cases, "$defs": definitions}


def _status() -> Schema:
    """Only `online` is required, since a will has nothing of the recorder's part."""
    link, recorder = _of(Status), _of(DeviceStatus)
    return link | {key: link[key] | recorder[key] for key in ("properties", "$defs")}
