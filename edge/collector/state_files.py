"""What the collector leaves for `cpms status --dir`. Losing it loses no record, so it is not synced."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec

from mqtt.status import Status

T = TypeVar("T")
Instant = Annotated[datetime, msgspec.Meta(tz=True)]

HEARTBEAT_EVERY = timedelta(seconds=10)


class Heartbeat(msgspec.Struct, frozen=True):
    """The collector's own state."""

    time: Instant
    connected_since: Instant | None
    problem: str | None


class NotifierNote(msgspec.Struct, frozen=True):
    """What a notifier on this folder says of itself."""

    failing: dict[str, str]  # why, by target


class MirrorNote(msgspec.Struct, frozen=True):
    """What a mirror of this folder says of itself."""

    time: Instant
    problem: str | None


class Contact(msgspec.Struct, kw_only=True, gc=False):
    """What was last heard of a device. Times are by the collector's clock."""

    heard: Instant | None = None  # a retained message or a will is not the device speaking
    online: bool = False  # as the latest status has it
    status_received: Instant | None = None
    status_heard: Instant | None = None
    status: Status | None = None  # the latest that was more than a will
    standing: msgspec.Raw = msgspec.Raw(b"null")  # all of that payload, for the recorder's part of it
    confirmed_moved: Instant | None = None  # when the device last said that acks had got it further
    current: str | None = None  # the file name of the copy that it is adding to
    trouble: str | None = None  # why that cannot be written
    refusal: str | None = None  # why a message was last refused
    refused_at: Instant | None = None
    expected: bool = False  # a person has listed it
    twin_until: Instant | None = None  # two devices are taken to share its name until then


def save(path: Path, note: msgspec.Struct) -> None:
    replace_file(path, msgspec.json.encode(note))


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{path.name}.new")
    scratch.write_bytes(content)
    scratch.replace(path)


def load(path: Path, kind: type[T]) -> T | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, msgspec.MsgspecError, ValueError, RecursionError):
        return None
