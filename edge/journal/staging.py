"""The open minute as it is committed: sealed to the chain, so that it is covered like a record."""

import hashlib

import msgspec
from msgspec.structs import asdict

from edge.errors import DamagedJournal
from edge.records import Readings


class Staged(Readings, frozen=True, kw_only=True):
    """Releases before method 2 wrote it without a seal."""

    after: int = 0  # the journal's last record when it was committed
    seal: str = ""

    @property
    def readings(self) -> Readings:
        return Readings(**{name: getattr(self, name) for name in Readings.__struct_fields__})


class AlteredStaging(DamagedJournal):
    """The open minute is not as the recorder left it."""

    def __init__(self, readings: Readings) -> None:
        super().__init__("The readings of the open minute were altered or inserted: their seal is wrong.")
        self.readings = readings


def sealed(readings: Readings, after: int, prev: bytes) -> Staged:
    return Staged(**asdict(readings), after=after, seal=seal_of(readings, prev))


def seal_of(readings: Readings, prev: bytes) -> str:
    return hashlib.sha256(prev + msgspec.json.encode(readings)).hexdigest()
