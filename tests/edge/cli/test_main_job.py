import csv
import json
import shlex
import subprocess

import pytest

from tests.edge.web.parts import Visitor


@pytest.mark.parametrize(("name", "flags"), [("kiln", ("--time-column", "dt")), ("machine", ())])
def test_a_real_logger_file_gives_every_independently_computed_period(cpms, real_data, name, flags):
    cpms("replay", real_data / f"{name}.csv", "--config", real_data / f"{name}.toml", "--db", "j.db", *flags)
    ours = {
        row["start"]: row
        for row in json.loads(cpms("export", "averages", "--db", "j.db", "--format", "json").stdout)
    }
    expected = list(csv.DictReader((real_data / f"{name}.expected.csv").read_text().splitlines()))
    assert len(expected) > 1800
    for row in expected:
        got = ours[row["start"]]
        assert got["mean"] == (pytest.approx(float(row["mean"]), abs=0.01) if row["mean"] else None), row
        assert all(str(got[key]) == row[key] for key in ("operating_hours", "valid_hours", "verdict")), row
    assert "(replay)" in cpms("verify", "--db", "j.db").stdout


def test_the_demo_tells_its_story_and_its_last_lines_work_on_a_journal_that_verifies(cpms, tmp_path):
    (tmp_path / "demo.db").write_text("an earlier one")
    story = cpms("demo").stdout
    labels = [line[7:20].strip() for line in story.splitlines() if line[2:3] == ":" and "(plant)" not in line]
    assert labels == [
        "ok",
        "idle",
        "ok",
        "FAULT",
        "recovered",
        "insufficient",
        "ok",
        "ALARM",
        "WARNING",
        "cleared",
        "DEVIATION",
        "ok",
        "ok",
    ]
    assert str(tmp_path / "demo-2.db") in story
    assert (tmp_path / "demo.db").read_text() == "an earlier one"
    assert "(simulated)" in cpms("verify", "--db", "demo-2.db").stdout
    report, web = (line.strip() for line in story.splitlines()[-3::2])
    subprocess.run(report, shell=True, cwd=tmp_path, check=True, capture_output=True)
    assert "mark-deviation" in (tmp_path / "demo-2-report.html").read_text()
    assert shlex.split(web)[1:] == ["web", "--db", "demo-2.db", "--port", "8080"]
    assert "mark-deviation" in Visitor(tmp_path / "demo-2.db").get("/trends").text
