"""What to record under when the configuration file does not load."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge.config.device import Config, from_table
from edge.config.toml_table import Table
from edge.errors import ConfigError, JournalError
from edge.journal.reader import Journal
from edge.records import Event, Setup

FELL_BACK = "configuration_refused"


def fall_back(path: Path, db: Path, refusal: ConfigError) -> tuple[Config, Event]:
    """With the alarm that goes with it. Raises the refusal if there is nothing to fall back on."""
    for table, what in _candidates(path, db):
        with suppress(ConfigError):
            config = from_table(table)
            config.require_sensors()
            message = (
                f"The configuration cannot be used, so cpms records {what}. {refusal} Then restart cpms."
            )
            return config, Event(code=FELL_BACK, level="alarm", message=message)
    raise refusal


def _candidates(path: Path, db: Path) -> Iterator[tuple[Table, str]]:
    recorded = []
    with suppress(JournalError), Journal.open(db) as journal:
        recorded = [entry.data.settings for entry in journal.walk(Setup, backward=True)]
    for settings in recorded:
        yield Table(path, (), settings), "under the last one that worked"
    with suppress(ConfigError):
        table = Table.read(path)
        values = {
            key: value
            for key, value in table.values.items()
            if key not in ("mqtt", "notify", "scada", "replay")
        }
        yield replace(table, values=values), "without publishing"
