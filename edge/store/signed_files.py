"""Putting a signed file into a journal, and taking it out unchanged."""

import hashlib

from edge.errors import DamagedJournal
from edge.records.signature import PART_BYTES, FilePart, Signature
from edge.rules.history import History


def as_parts(content: bytes) -> list[FilePart]:
    return [FilePart(content=content[at : at + PART_BYTES]) for at in range(0, len(content), PART_BYTES)]


def signed_file(history: History, signature: Signature) -> bytes:
    content = b"".join(history.get(FilePart, seq).data.content for seq in signature.parts)
    if hashlib.sha256(content).hexdigest() != signature.sha256:
        raise DamagedJournal(
            f"The file that {signature.by} signed no longer has its hash. Take it from a backup or a copy."
        )
    return content
