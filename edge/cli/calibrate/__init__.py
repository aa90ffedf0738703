"""`cpms calibrate`."""

import click

from edge.cli.calibrate import history, holds, live, manual, references
from edge.cli.options.flags import Group


class _InOrder(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("calibrate", cls=_InOrder)
def command() -> None:
    """Check and adjust sensors, hold them out of the averages, and see what is due.

    A failed check exits 1, and puts its channel out of control until a check passes.
    """


for _module in (live, holds, manual, references, history):
    for _command in _module.COMMANDS:
        command.add_command(_command)
