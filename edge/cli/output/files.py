"""Writing a report or an export to a file, or to standard output."""

import secrets
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from edge.errors import InputError

_BINARY = ("pdf", "xlsx")


def form_of(form: str | None, output: Path | None, endings: Sequence[str], default: str) -> str:
    """The one that was asked for, or that the file's ending gives."""
    if output is None:
        if form in _BINARY and sys.stdout.isatty():
            raise InputError(f"A terminal cannot show this. Name a file with --output FILE.{form}.")
        return form or default
    ending = output.suffix.lower().removeprefix(".")
    if ending not in endings or form not in (None, ending):
        # This also keeps a slip from overwriting a journal or a configuration.
        known = " or ".join(f".{each}" for each in endings)
        wanted = f".{form}" if form in endings else f"{known}, with no other --format"
        raise InputError(f"--output names {output}. Give a file that ends in {wanted}.")
    return ending


def write_out(chunks: Iterable[bytes], output: Path | None) -> None:
    """A file appears whole or not at all, so that a part of an export never passes for all of it."""
    if output is None:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    target = output.resolve()
    scratch = target.with_name(f".{secrets.token_hex(4)}.partial")
    try:
        with scratch.open("xb") as file:
            file.writelines(chunks)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}. Check its folder.") from None
    finally:
        scratch.unlink(missing_ok=True)
