"""`cpms sensors`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Any

import click
import msgspec
from rich.text import Text

from edge import quality, times
from edge.calibrating.dossier import Dossiers
from edge.cli.modbus_explorer import explore_device, explore_options, refuse_without_explore
from edge.cli.options import config_option, db_option, format_option
from edge.cli.output.terminal import show_json, show_table, styled
from edge.config.device import Config, load
from edge.errors import JournalError
from edge.journal import lock
from edge.journal.reader import Journal
from edge.journal.writer import is_vacant
from edge.publishing.payloads import GLANCE, Diagnosis, LiveValue, RecorderState
from edge.recorder.calibration_monitor import overrides_of
from edge.recorder.fault_events import describe
from edge.recorder.flagging import CalibrationOverride, QualityFlagger
from edge.recorder.sensors import Sensors
from edge.recorder.status_output import diagnoses_of, latest_values
from edge.rules import phrases
from edge.store import control_socket
from edge.store.session import require_own


class _Row(msgspec.Struct, frozen=True):
    channel: str
    raw: float | None
    raw_unit: str
    value: float | None
    unit: str
    quality: str
    diagnosis: str


@click.command("sensors")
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
        explore_device(url, config_path, db, form, **exploring)
        return
    refuse_without_explore(exploring)
    config = load(config_path)
    cautions = config.cautions()
    values, diagnoses = _ask_recorder(db) if lock.is_held(db) else _read(config, db)
    rows = []
    for name, latest in values.items():
        seen = diagnoses.get(name, Diagnosis(None, "", ""))
        words = seen.detail
        if latest.quality != quality.OK and not words and name in config.channels:
            words = describe(config.channels[name], latest.quality)
        if name in cautions:
            words = f"{words} Warning: {cautions[name]}".strip()
        rows.append(_Row(name, seen.raw, seen.raw_unit, latest.value, latest.unit, latest.quality, words))
    if form == "json":
        show_json(rows)
    else:
        show_table(("Channel", ">Raw", ">Value", "Quality", "Diagnosis"), map(_cells, rows))
    if any(quality.is_fault(row.quality) for row in rows):
        sys.exit(1)


def _ask_recorder(db: Path) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    glance, now = control_socket.ask(db, GLANCE, None, RecorderState), times.now()
    if glance.live is None or now > glance.live.stale_at:
        raise JournalError(f"The recorder of {db} has no recent scan. Try again, or look at its log.")
    click.echo(f"From the running recorder's scan of {times.spoken(now - glance.live.time)} ago.", err=True)
    return glance.live.channels, glance.diagnoses


def _read(config: Config, db: Path) -> tuple[dict[str, LiveValue], dict[str, Diagnosis]]:
    config.require_sensors()
    if config.emulated:
        click.echo("These sensors are emulated.", err=True)
    with closing(Sensors(config)) as instruments:
        samples = instruments.read()
        columns = QualityFlagger(config, replay=False).apply(
            instruments.batch(0, samples), _terms(config, db)
        )
    return latest_values(config, columns), diagnoses_of(samples)


def _terms(config: Config, db: Path) -> dict[str, CalibrationOverride]:
    """The corrections and flags that a recorder would apply. Wiring can be tested without a usable journal."""
    try:
        if is_vacant(db):
            return {}
        with Journal.open(db) as journal:
            require_own(journal, config.site, config.device, config.source)
            return overrides_of(
                Dossiers(journal), {name: each.info for name, each in config.channels.items()}
            )
    except (JournalError, OSError) as error:
        click.echo(
            f"Values are shown without any correction, since the journal is of no use: {error}", err=True
        )
        return {}


def _cells(row: _Row) -> tuple[str | Text, ...]:
    raw = "" if row.raw is None else f"{row.raw:.6g} {row.raw_unit}"
    flag = styled(row.quality, quality.level(row.quality))
    return row.channel, raw, phrases.reading(row.value, row.unit), flag, row.diagnosis
