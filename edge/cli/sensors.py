"""`cpms sensors`."""

import sys
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace
from rich.text import Text

from edge import quality, times
from edge.actions.sensors import ChannelReading, read_sensors
from edge.cli.modbus_explorer import explore_options, refuse_without_explore, show_exploration
from edge.cli.options import config_option, db_option, format_option
from edge.cli.options.flags import Command
from edge.cli.output.terminal import show_json, show_table, styled
from edge.config.device import load
from edge.rules import phrases


@click.command("sensors", cls=Command)
@config_option
@db_option
@format_option
@explore_options
def command(config_path: Path, db: Path, form: str, url: str | None, **exploring: Any) -> None:
    """Read each channel once: raw value, engineering value and diagnosis.

    While a recorder is running on --db, this shows its latest scan and leaves the buses alone.
    Exits 1 if a channel has a fault.

    With --explore it needs no configuration. It shows a few registers of one Modbus device in every type and
    order, so that you can pick the one that matches the device's display. It only reads. For example:

    \b
    cpms sensors --explore tcp://192.0.2.10 --register 100 --display 812.3
    """
    if url is not None:
        show_exploration(url, config_path, db, form, **exploring)
        return
    refuse_without_explore(exploring)
    config = load(config_path)
    found, cautions = read_sensors(config, db), config.cautions()
    if found.age is not None:
        click.echo(f"From the running recorder's scan of {times.spoken(found.age)} ago.", err=True)
    elif config.emulated:
        click.echo("These sensors are emulated.", err=True)
    if problem := found.uncorrected_because:
        click.echo(
            f"Values are shown without any correction, since the journal is of no use: {problem}", err=True
        )
    rows = [
        replace(row, diagnosis=f"{row.diagnosis} Warning: {cautions[row.channel]}".strip())
        if row.channel in cautions
        else row
        for row in found.channels
    ]
    if form == "json":
        show_json(rows)
    else:
        show_table(("Channel", ">Raw", ">Value", "Quality", "Diagnosis"), map(_cells, rows))
    if any(quality.is_fault(row.quality) for row in rows):
        sys.exit(1)


def _cells(row: ChannelReading) -> tuple[str | Text, ...]:
    raw = "" if row.raw is None else f"{row.raw:.6g} {row.raw_unit}"
    flag = styled(row.quality, quality.level(row.quality))
    return row.channel, raw, phrases.reading(row.value, row.unit), flag, row.diagnosis
