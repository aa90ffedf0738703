import shlex
import subprocess

from tests.edge.web.parts import Visitor


def test_the_demos_last_lines_write_a_report_and_serve_its_day(cpms, tmp_path):
    story = cpms("demo", "--db", "my day.db").stdout
    report, web = (line.strip() for line in story.splitlines()[-3::2])
    subprocess.run(report, shell=True, cwd=tmp_path, check=True, capture_output=True)
    assert "mark-deviation" in (tmp_path / "my day-report.html").read_text()
    assert shlex.split(web)[1:] == ["web", "--db", "my day.db", "--port", "8080"]
    assert "mark-deviation" in Visitor(tmp_path / "my day.db").get("/trends").text
