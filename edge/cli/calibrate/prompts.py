"""What a technician types, as a flag or at a prompt. At a prompt, a mistake asks again."""

import contextlib
import functools
import re
import sys
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

import click

from edge.actions import fields
from edge.actions.calibration import LONGEST_NOTE, Pair
from edge.actions.installed_channel import look_up
from edge.cli.options import config_option, db_option, options
from edge.config.device import load
from edge.errors import FieldError, InputError
from edge.quality import LARGEST_VALUE
from edge.store.entry_checks import LONGEST_NAME
from edge.times import parse_duration

T = TypeVar("T")
Command = Callable[..., None]

_NUMBER = re.compile(r"[+-]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d)?", re.ASCII)
_LONGEST_WAIT_S = 366 * 86_400


class Typed(click.ParamType, Generic[T]):  # type: ignore[type-arg]  # it is not generic in click 8.3
    """A kind of value that is read in the same way from a flag and at a prompt."""

    def __init__(self, name: str, parse: Callable[[str], T]) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


def number(text: str) -> Decimal:
    """Exactly as typed."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(plain) or abs(Decimal(plain)) >= LARGEST_VALUE:
        raise InputError(
            f"{text[:40]!r} is not a usable number. Write one like 815.5, with a point and no unit."
        )
    return Decimal(plain)


def _size(text: str) -> Decimal:
    if (size := number(text.strip().removeprefix("±").removeprefix("+/-"))) <= 0:
        raise InputError("It must be above zero.")
    return size


def _pair(text: str) -> Pair:
    reference, colon, reading = text.partition(":")
    return Pair(number(reference), number(reading) if colon else None)


def _text(longest: int) -> Callable[[str], str]:
    """So that a prompt can ask again. The action would refuse the same."""

    def parse(text: str) -> str:
        with contextlib.suppress(FieldError):
            if words := fields.words("text", text, longest):
                return words
        raise InputError(f"Write 1 to {longest} printable characters.")

    return parse


def _day(text: str) -> date:
    return fields.day(text, "Write it like 2027-03-08.")


def _seconds(text: str) -> float:
    seconds = parse_duration(text)
    if not seconds or seconds > _LONGEST_WAIT_S:
        raise InputError(f"{text[:40]!r} is not a duration of up to a year. Write it like 30s, 15min or 4h.")
    return seconds


NUMBER, SIZE, PAIR = Typed("number", number), Typed("number", _size), Typed("pair", _pair)
NAME, WORDS = Typed("text", _text(LONGEST_NAME)), Typed("text", _text(LONGEST_NOTE))
DAY, SECONDS = Typed("date", _day), Typed("duration", _seconds)

by_option = click.option("--by", type=NAME, metavar="NAME", help="The technician.")
note_option = click.option("--note", type=WORDS, help="Anything else for the record.")
prompt_option = click.option(
    "--no-prompt", is_flag=True, help="Ask nothing, as when standard input is not a terminal."
)


reference_options = options(
    click.option("--reference", type=NAME, metavar="ID", help="The reference instrument."),
    click.option("--uncertainty", type=SIZE, help="The reference's, in the channel's unit."),
    click.option("--expires", type=DAY, help="The last day of the reference's certificate."),
)


def on_channel(function: Command) -> Command:
    """Turns CHANNEL, --config and --db into the function's first argument, a InstalledChannel."""

    @functools.wraps(function)
    def run(channel: str, config_path: Path, db: Path, **given: Any) -> None:
        function(look_up(load(config_path), db, channel), **given)

    return options(click.argument("channel"), config_option, db_option)(run)


def can_ask() -> bool:
    return sys.stdin.isatty() and not click.get_current_context().params.get("no_prompt")


def ask(
    question: str, parse: Callable[[str], T], default: object = None, *, optional: bool = False
) -> T | None:
    """None only for an empty answer to an optional question with no default."""
    while True:
        shown = "" if default is None else str(default)
        answer = click.prompt(question, default=shown, show_default=bool(shown), err=True)
        if optional and not answer.strip():
            return None
        try:
            return parse(answer)
        except InputError as error:
            click.echo(f"  {error}", err=True)


def _yes(text: str) -> bool:
    if (word := text.strip().casefold()) not in ("y", "yes", "n", "no"):
        raise InputError("Answer y or n.")
    return word.startswith("y")


def confirm(question: str, *, no_by_default: bool = False) -> bool:
    return bool(ask(f"{question} [y/{'N' if no_by_default else 'n'}]", _yes, optional=no_by_default))


def required(given: T | None, flag: str, question: str, kind: Typed[T], default: object = None) -> T:
    value = ask(question, kind.parse, default) if given is None and can_ask() else given
    if value is None:
        raise click.UsageError(f"Missing option '{flag}'.")
    return value


def technician(by: str | None) -> str:
    return required(by, "--by", "Technician", NAME)
