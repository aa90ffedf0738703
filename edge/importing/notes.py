"""What a reader detected, assumed or left out, kept short however large the files are."""

from collections.abc import Iterable, Iterator
from itertools import islice

_WARNING = "Warning: "
_MAX_NOTES = 60
_MAX_EXAMPLES = 12


def quoted(cell: str) -> str:
    """A user's text, safe and short enough for a message."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 80 else cell[:77] + "...")


def listed(names: Iterable[str], most: int = 80) -> str:
    remaining = iter(names)
    shown = ", ".join(map(quoted, islice(remaining, most)))
    more = sum(1 for _ in remaining)
    return f"{shown} and {more:,} more" if more else shown


class Notes:
    """Sentences for the user. One that recurs is given once, with a count and the first examples."""

    def __init__(self) -> None:
        self.voided: dict[
            str, dict[str, None]
        ] = {}  # by channel, the first qualities that voided its readings
        self._counts: dict[str, int] = {}
        self._examples: dict[str, list[str]] = {}

    def add(self, sentence: str) -> None:
        self._counts.setdefault(sentence, 0)

    def count(self, sentence: str, example: str, times: int = 1) -> None:
        self._counts[sentence] = self._counts.get(sentence, 0) + times
        examples = self._examples.setdefault(sentence, [])
        if len(examples) < _MAX_EXAMPLES and example not in examples:
            examples.append(example)

    def __iter__(self) -> Iterator[str]:
        # Warnings come last, where the eye lands, and are the last to be cut.
        sentences = sorted(self._counts, key=lambda sentence: sentence.startswith(_WARNING))
        if len(sentences) > _MAX_NOTES:
            yield f"{len(sentences) - _MAX_NOTES:,} more notes are not shown."
        yield from (self._in_full(sentence, _MAX_EXAMPLES) for sentence in sentences[-_MAX_NOTES:])

    def warnings(self) -> list[str]:
        """In brief, and without the word."""
        found = [sentence for sentence in self._counts if sentence.startswith(_WARNING)]
        more = [f"{len(found) - _MAX_NOTES:,} more warnings are not shown."] * (len(found) > _MAX_NOTES)
        return [self._in_full(sentence, 2).removeprefix(_WARNING) for sentence in found[:_MAX_NOTES]] + more

    def _in_full(self, sentence: str, most: int) -> str:
        if not (examples := self._examples.get(sentence)):
            return sentence
        more = "; ..." if most <= len(examples) and most < self._counts[sentence] else "."
        return f"{sentence} ({self._counts[sentence]:,}): {'; '.join(examples[:most])}{more}"
