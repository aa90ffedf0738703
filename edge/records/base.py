"""What all records share."""

from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Generic, TypeVar

import msgspec


class Record(msgspec.Struct, frozen=True):
    """The `data` of a journal record. Fields may be added later, with defaults; none may change or go."""

    kind: ClassVar[str]


R = TypeVar("R", bound=Record)
R_co = TypeVar("R_co", bound=Record, covariant=True)


@dataclass(frozen=True, slots=True)
class Entry(Generic[R_co]):
    """A record in its place in a journal. `time` is in whole seconds."""

    seq: int
    time: datetime
    data: R_co
