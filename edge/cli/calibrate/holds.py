"""`cpms calibrate hold` and `release`."""

import sys
from datetime import timedelta

import click

from calibration.wording import command as how
from edge import times
from edge.actions import calibration
from edge.actions.installed_channel import InstalledChannel
from edge.cli.calibrate import prompts as given
from edge.cli.output.calibration import show_result
from edge.cli.output.terminal import say


@click.command()
@given.on_channel
@given.by_option
@click.option("--reason", type=given.WORDS, help="Why it is held.")
@click.option(
    "--for",
    "expected_s",
    type=given.SECONDS,
    default="4h",
    show_default=True,
    help="Raise the alarm if it lasts longer.",
)
def hold(tested: InstalledChannel, by: str | None, reason: str | None, expected_s: float) -> None:
    """Hold a channel out of the averages for maintenance.

    Recording goes on, flagged. The hold lasts until it is released. Run this again to give it more time.
    """
    by, reason = given.technician(by), given.required(reason, "--reason", "Reason", given.WORDS)
    held = calibration.hold(tested, by, reason, timedelta(seconds=round(expected_s)))
    say(f"{tested.name} is held out of the averages. End the hold with {how('release', tested.name)}.")
    say(f"The alarm is raised if it lasts past {times.local(held.until, tested.config.zone)}.")


@click.command()
@given.on_channel
@given.by_option
def release(tested: InstalledChannel, by: str | None) -> None:
    """End a hold: the sensor is back in the process.

    If a check was broken off after a point had failed, it goes on record as failed.
    """
    tested.open_hold()
    failure = calibration.release(tested, given.technician(by))
    if failure:
        show_result(tested, None, failure)
    show_release(tested)
    if failure:
        sys.exit(1)


def show_release(tested: InstalledChannel) -> None:
    counting = "It is still out of control" if tested.afresh().history.failure else "Its readings count again"
    say(f"The hold on {tested.name} is released. {counting}.")


COMMANDS = (hold, release)
