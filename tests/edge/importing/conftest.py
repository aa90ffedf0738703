import zipfile
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

import pytest

from edge.importing.conventions import Conventions
from edge.importing.logs import LogFiles, LogOptions


@dataclass
class Replayed:
    """Each row is a UTC time followed by each channel's value, or else its flag."""

    rows: list
    files: LogFiles

    @property
    def times(self):
        return [row[0] for row in self.rows]

    @property
    def values(self):
        return [row[1] for row in self.rows]

    @property
    def notes(self):
        return "\n".join(self.files.notes)


def utc_text(time_ms):
    return (
        datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(" ", "milliseconds")[:23].removesuffix(".000")
    )


@pytest.fixture
def save(tmp_path):
    def write(content, name="log.csv"):
        if not isinstance(content, str | bytes):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def read(save):
    def replay(*contents, units=None, zone="UTC", **options):
        settled = {field.name: options.pop(field.name, None) for field in fields(Conventions)}
        paths = [save(content, f"log{number or ''}.csv") for number, content in enumerate(contents)]
        zone = ZoneInfo(zone) if isinstance(zone, str) else zone
        units = units or {"firebox": "degC"}
        files = LogFiles(paths, units, LogOptions(zone, conventions=Conventions(**settled), **options))
        rows = []
        for batch in files.batches(lambda fraction: None):
            for at, time_ms in enumerate(batch.times):
                cells = [batch.values[name][at] for name in units]
                cells = [batch.flags[n][at] if c is None else c for n, c in zip(units, cells, strict=True)]
                rows.append((utc_text(time_ms), *cells))
        return Replayed(rows, files)

    return replay


def cell_xml(reference, value):
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    if isinstance(value, bool):
        return f'<c r="{reference}" t="b"><v>{int(value)}</v></c>'
    if isinstance(value, datetime):
        serial = (value - datetime(1899, 12, 30, tzinfo=UTC)).total_seconds() / 86400
        return f'<c r="{reference}" s="1"><v>{serial!r}</v></c>'
    return f'<c r="{reference}"><v>{value!r}</v></c>'


def sheet_xml(rows):
    """`rows` is a list of rows, or a dict from references such as B3 to values."""
    if isinstance(rows, list):
        rows = {f"{chr(65 + c)}{r}": v for r, row in enumerate(rows, 1) for c, v in enumerate(row)}
    lines = {}
    for reference, value in rows.items():
        if value is not None:
            lines.setdefault(reference.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), []).append(
                cell_xml(reference, value)
            )
    body = "".join(f'<row r="{number}">{"".join(cells)}</row>' for number, cells in lines.items())
    return f"<worksheet><sheetData>{body}</sheetData></worksheet>"


@pytest.fixture
def workbook(tmp_path):
    """Write the least that makes an .xlsx file, with a sheet for each keyword."""

    def write(**sheets):
        schemas = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        numbers = dict(enumerate(sheets, 1))
        listing = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbers.items())
        links = "".join(
            f'<Relationship Id="r{n}" Type="{schemas}/worksheet" Target="worksheets/sheet{n}.xml"/>'
            for n in numbers
        )
        book = f'<Relationship Id="r1" Type="{schemas}/officeDocument" Target="xl/workbook.xml"/>'
        with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as journal_set:
            journal_set.writestr("_rels/.rels", f"<Relationships>{book}</Relationships>")
            journal_set.writestr(
                "xl/workbook.xml", f'<workbook xmlns:r="{schemas}"><sheets>{listing}</sheets></workbook>'
            )
            journal_set.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
            journal_set.writestr(
                "xl/styles.xml",
                '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
            )
            for number, name in numbers.items():
                journal_set.writestr(f"xl/worksheets/sheet{number}.xml", sheet_xml(sheets[name]))
        return tmp_path / "book.xlsx"

    return write
