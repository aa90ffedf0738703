"""The flags that settle what a CSV file or workbook leaves open, shared by the commands that read them."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from edge.importing.conventions import Conventions, DateOrder, DecimalMark, is_encoding


def _text_encoding(context: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
    if name is not None and not is_encoding(name):
        raise click.BadParameter(f"{name!r} is not a known encoding. Try cp1250, cp932 or utf-8.")
    return name


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, which receives them as one argument, `conventions`."""

    @click.option(
        "--date-order",
        type=click.Choice(get_args(DateOrder)),
        help="Order of day, month and year, if dates such as 03/04/2026 leave it open.",
    )
    @click.option(
        "--decimal",
        type=click.Choice(get_args(DecimalMark)),
        help="The decimal mark, if numbers such as 1,234 leave it open.",
    )
    @click.option(
        "--encoding",
        metavar="NAME",
        callback=_text_encoding,
        help="The text encoding, if it is not UTF-8, UTF-16 or Windows-1252.",
    )
    @click.option("--sheet", metavar="NAME", help="The sheet to read, if several in a workbook fit.")
    @functools.wraps(command)
    def with_conventions(
        *arguments: Any,
        date_order: DateOrder | None,
        decimal: DecimalMark | None,
        encoding: str | None,
        sheet: str | None,
        **options: Any,
    ) -> None:
        command(*arguments, conventions=Conventions(date_order, decimal, encoding, sheet), **options)

    return with_conventions
