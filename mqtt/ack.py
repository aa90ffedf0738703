"""The collector's acknowledgement, and the protocol around it.

A broker confirms records that it later drops, so only a collector can say that a record has arrived.

A collector subscribes to `records/+` and `status`, and publishes an `Ack` to the device's `ack` topic at
QoS 1, not retained:

1. After it has dealt with records, even duplicates and ones out of order. One ack may cover many, but
   send it within a second: a device paces its backlog to stay `COLLECTOR_WINDOW` records ahead at most.
2. In answer to every `status` that says `online`, retained or not, for the `journal` that the status names,
   with `seq` 0 if it holds nothing of that journal. A status whose `journal` is null needs no answer.

That is all. A collector keeps no timers and never asks for a resend; the device works it out:

- An ack that does not advance, `PATIENCE_S` or more after the broker took the next record, means that the
  record was lost. The device resends from there. If that does not help, it offers only that one record,
  until an ack advances.
- When acks stop short of what was sent, the device repeats its status a few times, to draw one.
- Only an ack starts a resend, so a device without a collector sends each record once.
- The latest ack counts even if it is lower, so a collector that lost its disk gets everything again.
  For that reason only one collector may acknowledge a device; any others must only listen.
- An ack for another journal is ignored. One past the journal's end, or with the wrong hash, is ignored
  and shown as the link's problem and the status's `dispute`. No ack excuses a record from being published
  for the first time.

Records arrive in any order and may arrive twice. A collector may drop one that it has no room for.
One that is too large for the broker comes on `parts`, as `mqtt.parts` describes.
"""

from typing import Annotated

import msgspec

COLLECTOR_WINDOW = 256
"""Well inside the 1,000 messages that a stock Mosquitto queues for a subscriber before it drops them."""

PATIENCE_S = 2.0
MAX_ACK_BYTES = 1024


class Ack(msgspec.Struct, frozen=True):
    """Every record of `journal` from 1 through `seq` is committed to the collector's disk."""

    journal: str
    seq: Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
    hash: str | None = None
    """The `hash` of record `seq`. Not looked at when `seq` is 0."""
    twin: bool | msgspec.UnsetType = msgspec.UNSET
    """True while the collector hears two devices under this name."""

    def encode(self) -> bytes:
        return msgspec.json.encode(self)

    @staticmethod
    def decode(payload: bytes) -> "Ack | None":
        """None for anything that is not an ack. Unknown fields are allowed."""
        try:
            return msgspec.json.decode(payload, type=Ack) if len(payload) <= MAX_ACK_BYTES else None
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return None


class Dispute(msgspec.Struct, frozen=True):
    """The collector holds a history that is not the device's, as when an old journal file was put back."""

    rejected: Ack
    """The latest ack, which names a record that the device does not have."""
    resume: Ack
    """The device's own record at the last place that was confirmed to it. It can resend from there."""
