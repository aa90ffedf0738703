"""What a technician types, as a flag or at a prompt. At a prompt, a mistake asks again."""

import functools
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

import click

from edge.calibrating.subject import MAX_POINTS, Subject, look_up
from edge.cli.options import config_option, db_option
from edge.config.device import load
from edge.errors import InputError
from edge.recorder.flagging import LARGEST_VALUE
from edge.times import parse_duration

T = TypeVar("T")
Command = Callable[..., None]

_NUMBER = re.compile(r"[+-]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d)?", re.ASCII)
_LONGEST_WAIT_S = 366 * 86_400


@dataclass(frozen=True)
class Pair:
    reference: Decimal
    reading: Decimal | None


class Typed(click.ParamType, Generic[T]):  # type: ignore[type-arg]  # it is not generic in click 8.3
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
    def parse(text: str) -> str:
        words = " ".join(text.split())
        if not (0 < len(words) <= longest and words.isprintable()):
            raise InputError(f"Write 1 to {longest} printable characters.")
        return words

    return parse


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a date. Write it like 2027-03-08.") from None


def _seconds(text: str) -> float:
    seconds = parse_duration(text)
    if not seconds or seconds > _LONGEST_WAIT_S:
        raise InputError(f"{text[:40]!r} is not a duration of up to a year. Write it like 30s, 15min or 4h.")
    return seconds


NUMBER, SIZE, PAIR = Typed("number", number), Typed("number", _size), Typed("pair", _pair)
NAME, WORDS = Typed("text", _text(200)), Typed("text", _text(1000))
DAY, SECONDS = Typed("date", _day), Typed("duration", _seconds)

by_option = click.option("--by", type=NAME, metavar="NAME", help="The technician.")
note_option = click.option("--note", type=WORDS, help="Anything else for the record.")
prompt_option = click.option(
    "--no-prompt", is_flag=True, help="Ask nothing, as when standard input is not a terminal."
)


def options(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda function: functools.reduce(
        lambda inner, outer: outer(inner), reversed(decorators), function
    )


reference_options = options(
    click.option("--reference", type=NAME, metavar="ID", help="The reference instrument."),
    click.option("--uncertainty", type=SIZE, help="The reference's, in the channel's unit."),
    click.option("--expires", type=DAY, help="The last day of the reference's certificate."),
)


def on_channel(function: Command) -> Command:
    """Turns CHANNEL, --config and --db into the function's first argument, a Subject."""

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


def require_few(subject: Subject, references: list[Decimal]) -> None:
    if len(references) > MAX_POINTS:
        raise InputError(f"A check has at most {MAX_POINTS} points. Split it up.")
    for reference in references:
        subject.require_possible(reference)
