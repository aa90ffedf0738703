import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from edge.cli import monthly, performance, replay

EXAMPLE = Path(__file__).parents[3] / "examples" / "plant"
HEADERS = {
    "usage": "date,facility,material,volume_l,density_g_per_l,voc_fraction",
    "production": "date,facility,count",
    "recovered": "date,facility,volume_l,density_g_per_l",
    "haps": "material,hap,fraction,listed",
    "samples": "date,facility,content_kg_per_mg",
}


def invoke(command, *arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


class Office:
    """Runs the commands in this process, on tables given as text. A table may leave out its usual header."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.write_text("\n".join(line.strip() for line in text.strip().splitlines()) + "\n", "utf-8")
        return path

    def arguments(self, config, **tables):
        arguments = ["--config", self.write("plant.toml", config)]
        for kind, text in tables.items():
            headed = text.strip().lower().startswith(("date,", "month,", "material,"))
            text = text if headed else f"{HEADERS[kind]}\n{text.strip()}"
            arguments += [f"--{kind}", self.write(f"{kind}.csv", text)]
        return arguments

    def run(self, config, *flags, **tables):
        self.done = invoke(monthly.command, *self.arguments(config, **tables), *flags)
        assert self.done.exit_code == 0, self.done.output
        return self.done.stdout

    def rows(self, config, *flags, **tables):
        return json.loads(self.run(config, "--format", "json", *flags, **tables))

    def row(self, config, *flags, **tables):
        (row,) = self.rows(config, *flags, **tables)
        return row

    def replay(self, config, name, first, days, every_min=15, **channels):
        """Each channel is a function of the site's standard time, which is six hours behind UTC."""
        start, lines = datetime.fromisoformat(f"{first}T00:00-06:00"), [",".join(["time", *channels])]
        for step in range(round(days * 1440 / every_min)):
            time = start + timedelta(minutes=every_min * step)
            lines.append(",".join([time.isoformat(), *(str(read(time)) for read in channels.values())]))
        log, db = self.write(f"{name}.csv", "\n".join(lines)), self.folder / f"{name}.db"
        done = invoke(replay.command, log, "--config", self.write(f"{name}.toml", config), "--db", db)
        assert done.exit_code == 0, done.output
        return db

    def performance(self, text, **tables):
        for name, table in tables.items():
            text = f'{name}_file = "{self.write(f"{name}.csv", table).name}"\n{text}'
        done = invoke(performance.command, self.write("test.toml", text), "--format", "json")
        report = json.loads(done.stdout)
        assert done.exit_code == (report["verdict"] != "ok")
        report["contents"] = {step["name"]: step["value"] for step in report["contents"]}
        report["results"] = {each["standard"]: each for each in report["results"]}
        return report


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture(scope="session")
def example():
    return EXAMPLE


@pytest.fixture(scope="session")
def facility():
    def toml(operation, standard, more="", name="f"):
        return f'[facilities.{name}]\noperation = "{operation}"\nstandard = "{standard}"\n{more}\n'

    return toml
