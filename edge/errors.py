"""Errors that a person can act on. The command line prints them without a traceback."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from string import Formatter

from calibration.errors import CalibrationError


class CpmsError(Exception):
    """The message names what is wrong and what to do next."""


class ConfigError(CpmsError):
    """A mistake in the configuration file."""


class InputError(CpmsError):
    """A mistake in an argument or a data file."""


class FieldError(InputError):
    """A mistake in one of the values that a person gave. A terminal calls it by a flag, and a page by a form field.

    The message is a template, such as "{end} must come after {start}." Each name in braces that is not among
    `values` is a field. A person's own text goes in `values`, never in the template.
    """

    def __init__(self, field: str, template: str, /, **values: object) -> None:
        self.field, self._template, self._values = field, template, values
        super().__init__(self.words(lambda name: f"`{name}`"))

    def __reduce__(self) -> tuple[Callable[..., "FieldError"], tuple[str, str]]:
        """So that it can be handed from one process to another."""
        return partial(FieldError, **self._values), (self.field, self._template)

    def words(self, name_of: Callable[[str], str]) -> str:
        fields = {name: name_of(name) for _, name, _, _ in Formatter().parse(self._template) if name}
        return self._template.format_map(fields | self._values)


class JournalError(CpmsError):
    """A journal cannot be opened, read or written."""


class DamagedJournal(JournalError):
    """The file is, or was, a journal, but what it holds cannot be trusted."""


class JournalBusy(JournalError):
    """Another process is the journal's one writer."""


@contextmanager
def refusals_as_input_errors() -> Iterator[None]:
    """For calls to the calibration model, which knows no error of ours. It also serves as a decorator."""
    try:
        yield
    except CalibrationError as error:
        raise InputError(str(error)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    word = word.casefold()[:100]
    begun = [name for name in folded if word and name.startswith(word)]
    if close := begun if len(begun) == 1 else get_close_matches(word, folded, n=1, cutoff=0.7):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."
