"""Errors that a person can act on. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class CpmsError(Exception):
    """The message names what is wrong and what to do next."""


class ConfigError(CpmsError):
    """A mistake in the configuration file."""


class InputError(CpmsError):
    """A mistake in an argument or a data file."""


class JournalError(CpmsError):
    """A journal cannot be opened, read or written."""


class DamagedJournal(JournalError):
    """The file is, or was, a journal, but what it holds cannot be trusted."""


class JournalBusy(JournalError):
    """Another process is the journal's one writer."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    word = word.casefold()[:100]
    begun = [name for name in folded if word and name.startswith(word)]
    if close := begun if len(begun) == 1 else get_close_matches(word, folded, n=1, cutoff=0.7):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."
