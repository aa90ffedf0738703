"""Calling an action's fields by their flags, in the errors that a command passes on."""

from typing import Any

import click

from edge.errors import FieldError, InputError

# Every other field has a flag of its own name.
_FLAGS = {
    "start": "from",
    "end": "to",
    "points": "point",
    "channels": "channel",
    "monitors": "monitor",
    "root": "dir",
    "url": "explore",
}


def flag_of(field: str) -> str:
    """What the terminal calls a field of an action."""
    return f"--{_FLAGS.get(field, field).replace('_', '-')}"


class Command(click.Command):
    """A command that runs an action."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FieldError as error:
            raise InputError(error.words(flag_of)) from None


class Group(Command, click.Group):
    """Several such commands under one name."""
