"""A historian's own verdict on each reading, in a column beside it."""

import re
from functools import cached_property

from edge.errors import InputError
from edge.importing.headings import Heading
from edge.importing.labels import key
from edge.importing.markers import flag_of_text
from edge.importing.notes import Notes, listed, quoted
from edge.quality import BAD, OK, OVER_RANGE, UNDER_RANGE

# The most telling first: Wonderware exports all of the first three.
QUALITY_NAMES = (
    "opcquality", "qualitydetail", "quality", "dataquality", "qualitycode", "dataintegrity", "validity",
    "valid", "isgood", "questionable", "qual", "statuscode", "status", "sts", "qc", "flag", "flags",
)  # fmt: skip
# Under these headings a word may be about the process, such as RUN or ALARM, rather than the reading.
_VAGUE_NAMES = ("status", "sts", "flag", "flags")
_YES_MEANS_GOOD = ("validity", "valid", "isgood")

_OPC_GOOD = range(192, 220)
_GOOD = re.compile("good.*|ok|okay|valid|normal|g|pass(?:ed)?|")
_BAD = re.compile("bad|uncertain|questionable|doubtful|suspect|invalid|iotimeout|stale|burnout|nodata|sensor")
# Said of the whole row, these may be a burner's fault, and a flag must never hide a real upset.
# The letters are FactoryTalk's: disabled, error, stale and uninitialized.
_FAULT = re.compile("err|comm|[desu]$|.*(?:error|fail|(?<!de)fault|timeout)")
_MAX_CODES = 256


class QualityColumn:
    """`own` says that the column is about one channel's readings, by its name or by being in long form."""

    def __init__(
        self, heading: Heading, column: int, kind: str, good: tuple[str, ...], notes: Notes, *, own: bool
    ) -> None:
        self._about_readings = own or kind not in _VAGUE_NAMES
        self.column = column
        self._heading = heading
        self._kind = kind
        self._good = {code.strip().casefold() for code in good}
        self._notes = notes
        self._flags: dict[str, str] = {}

    def flag(self, cell: str) -> str:
        if (flag := self._flags.get(cell)) is None:
            flag = self._judge(cell.strip())
            if len(self._flags) < _MAX_CODES:
                self._flags[cell] = flag
        return flag

    def _judge(self, text: str) -> str:
        word = key(text)
        if text.casefold() in self._good or (_GOOD.fullmatch(word) and (word or not text or not self._good)):
            return OK
        saturated = flag_of_text(text)
        # High and Low are alarms on a good reading.
        if saturated in (OVER_RANGE, UNDER_RANGE) and self._about_readings and word[:2] not in ("hi", "lo"):
            return saturated
        if self._good or _BAD.match(word) or (self._about_readings and _FAULT.match(word)):
            return BAD
        if self._kind in (*_YES_MEANS_GOOD, "questionable"):
            return OK if (word in ("1", "true", "yes")) == (self._kind in _YES_MEANS_GOOD) else BAD
        if self._about_readings and (code := _code(text)) is not None:
            return OK if code in self._good_codes else BAD
        if self._kind not in _VAGUE_NAMES:
            return BAD
        name = quoted(self._heading.names[self.column])
        self._notes.count(
            f"{self._heading.grid.name}: marks in {name} that were not taken as faults", quoted(text)
        )
        return OK

    @cached_property
    def _good_codes(self) -> set[int]:
        """0 is bad in classic OPC and good in OPC UA and PI, so the file's other codes must decide."""
        codes: set[int] = set()
        for row in self._heading.grid.rows(self._heading.last_line):
            if (code := _code(row.cell(self.column))) is not None and len(codes) < _MAX_CODES:
                if code in _OPC_GOOD:
                    return set(_OPC_GOOD)
                codes.add(code)
        grid, name = self._heading.grid, quoted(self._heading.names[self.column])
        if self._kind in ("opcquality", "qualitydetail", "dataintegrity"):
            return set(_OPC_GOOD)
        if len(codes) == 1:
            self._notes.add(f"{grid.name}: {name} is {min(codes)} throughout, which is taken to mean good.")
            return codes
        raise InputError(
            f"{grid.name}: column {name} holds the codes {listed(map(str, sorted(codes)), 10)}, and "
            "makers differ on which are good. Give each good one with --good-quality CODE."
        )


def _code(text: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text, re.IGNORECASE):
        return int(text, 16)
    match = re.fullmatch(r"(-?[0-9]{1,10})(?:[.,]0*)?", text)
    return int(match[1]) if match else None
