"""`cpms calibrate`."""

import click

from edge.cli import calibrate_by_hand, calibrate_holds, calibrate_live, calibrate_views


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("calibrate", cls=_InOrder)
def command() -> None:
    """Check and adjust sensors, hold them out of the averages, and see what is due.

    A failed check exits 1, and puts its channel out of control until a check passes.
    """


for _module in (calibrate_live, calibrate_holds, calibrate_by_hand, calibrate_views):
    for _command in _module.COMMANDS:
        command.add_command(_command)
