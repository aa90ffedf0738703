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
# `TagQuality` and `IQuality` are plain `quality`.
_PLAIN = re.compile(
    r"(?:[inv]|tag|val|value|signal|point|pv|reading|sample|item|var|opc(?:ua)?|ua|data)?"
    r"(?:(quality)(?:flags?|id|string|text|name|status)?|(qual|statuscode|status|validity|flags?|qc))\d*"
)
MAY_BE_QUALITY = re.compile(
    "qual|calidad|g[uü]e?te|valid|status|sts$|flag|integrity|questionable|substitut|health|^(?:is)?(?:good|bad|ok)$"
    r"|qc|(?:^|\d)qf?$|^(?:err(?:or)?|fault)(?:code)?$"
)
# Under these headings a word may be about the process, such as RUN or ALARM, rather than the reading.
VAGUE_NAMES = ("status", "sts", "flag", "flags")
_YES_MEANS_GOOD = ("validity", "valid", "isgood")

_OPC_GOOD = range(192, 220)
_GOOD = re.compile("good.*|ok|okay|valid|normal|g|pass(?:ed)?|")
_BAD = re.compile(
    "not?(?:good|ok|valid)|bad|uncertain|questionable|doubtful|suspect|invalid|iotimeout|stale|burnout|nodata|sensor"
)
# Said of the whole row, these may be a burner's fault, and a flag must never hide a real upset.
# The letters are FactoryTalk's: disabled, error, stale and uninitialized.
_FAULT = re.compile("err|comm|[desu]$|.*(?:error|fail|(?<!de)fault|timeout)")
_CODE = re.compile(r"0x[0-9a-f]{1,8}\b|(?<![\w.])-?[0-9]{1,10}\b", re.IGNORECASE)
_MAX_CODES = 256


def kind_of(word: str) -> str:
    """A column's name, as one of QUALITY_NAMES if it is another way to write that."""
    if word in QUALITY_NAMES or not (match := _PLAIN.fullmatch(word)):
        return re.sub(r"\d+$", "", word)
    return match[1] or match[2]


def is_verdict(cell: str) -> bool:
    """Whether it says by itself that a reading is good or bad."""
    word = key(_CODE.sub("", cell))
    return cell == str(_OPC_GOOD.start) or bool(
        word and len(word) < 40 and (_GOOD.fullmatch(word) or _BAD.match(word))
    )


class QualityColumn:
    """`own` says that the column is about one channel's readings, by its name or by being in long form."""

    def __init__(
        self, heading: Heading, column: int, kind: str, good: tuple[str, ...], notes: Notes, *, own: bool
    ) -> None:
        self._about_readings = own or kind not in VAGUE_NAMES
        self.column = column
        self._heading = heading
        self._kind = kind
        self._good = {code.strip().casefold() for code in good}
        self._notes = notes
        self.name = quoted(heading.names[column])
        self._flags: dict[str, str] = {}

    def flag(self, cell: str) -> str:
        if (flag := self._flags.get(cell)) is None:
            flag = self._judge(cell.strip())
            if len(self._flags) < _MAX_CODES:
                self._flags[cell] = flag
        return flag

    def _judge(self, text: str) -> str:
        code = _code(text)
        if text.casefold() in self._good or (code is not None and code in map(_code, self._good)):
            return OK
        # In `OK (0x0)`, the word decides.
        word = key(text) if code is not None else key(_CODE.sub("", text)) or key(text)
        if _GOOD.fullmatch(word) and (word or not text or not self._good):
            return OK
        saturated = flag_of_text(text)
        # High and Low are alarms on a good reading.
        if saturated in (OVER_RANGE, UNDER_RANGE) and self._about_readings and word[:2] not in ("hi", "lo"):
            return saturated
        if self._good or _BAD.match(word) or (self._about_readings and _FAULT.match(word)):
            return BAD
        if self._kind in (*_YES_MEANS_GOOD, "questionable"):
            return OK if (word in ("1", "true", "yes")) == (self._kind in _YES_MEANS_GOOD) else BAD
        if self._about_readings and code is not None:
            return OK if self._is_good(code) else BAD
        if self._kind not in VAGUE_NAMES:
            return BAD
        file = self._heading.grid.name
        self._notes.count(
            f"Warning: {file}: marks in {self.name} that were not taken as faults", quoted(text)
        )
        return OK

    @property
    def says_nothing(self) -> bool:
        """Whether all that it ever holds of a quality is one code, which nobody has explained."""
        if self._good or self._kind in _YES_MEANS_GOOD:
            return False
        return len({_code(cell) for cell in self._cells} - {None}) == 1 and not (
            self._is_opc or any(map(is_verdict, self._cells))
        )

    @cached_property
    def _cells(self) -> list[str]:
        """The first few that differ, as far as a good code of OPC."""
        cells: dict[str, None] = {}
        for row in self._heading.grid.rows(self._heading.last_line):
            if (cell := row.cell(self.column)) and cell not in cells:
                cells[cell] = None
                if _code(cell) in _OPC_GOOD or len(cells) == _MAX_CODES:
                    break
        return list(cells)

    @property
    def _is_opc(self) -> bool:
        named = self._kind in ("opcquality", "qualitydetail", "dataintegrity")
        return named or any(_code(cell) in _OPC_GOOD for cell in self._cells)

    def _is_good(self, code: int) -> bool:
        """0 is bad in classic OPC and good in OPC UA and PI, and a sensor can be dead for a whole file."""
        if self._is_opc:
            return code in _OPC_GOOD
        raise InputError(
            f"{self._heading.grid.name}: column {self.name} holds the codes {listed(sorted(self._cells), 10)}, and "
            "makers differ on which are good. Give each good one with --good-quality CODE, or if the column is "
            "not about these readings give --quality-column none."
        )


def _code(text: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text, re.IGNORECASE):
        return int(text, 16)
    match = re.fullmatch(r"(-?[0-9]{1,10})(?:[.,]0*)?", text)
    return int(match[1]) if match else None
