import csv
import io
import json

from hypothesis import example, given
from hypothesis import strategies as st

from edge.reports.export import as_csv, as_json

NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**9), 10**9)
TEXTS = st.sampled_from(["ok", "null", "", "°C"]) | st.text('ae10 =+-@,"[]{\t\r\n\\', max_size=3)
ROWS = st.lists(st.tuples(*[st.none() | st.booleans() | NUMBERS | TEXTS] * 2), max_size=2)


def expected(cell):
    if isinstance(cell, str):
        is_number = cell[:1] == "-" and cell[1:].isdigit()
        return f"'{cell}" if cell.lstrip(" ")[:1] in tuple("=+-@\t\r") and not is_number else cell
    return "" if cell is None else json.dumps(cell)


@given(ROWS)
@example([(0.00002, 1e16)])
@example([(None, "null"), ("a,null", -1.5)])
@example([("ok", " =1")])
def test_csv_is_what_the_csv_module_writes_with_no_formula_in_it(rows):
    text = io.StringIO()
    csv.writer(text).writerows([("a", "b"), *(map(expected, row) for row in rows)])
    assert "".join(as_csv(("a", "b"), rows)) == text.getvalue()


@given(ROWS)
def test_json_is_one_array_with_a_row_to_a_line(rows):
    text = "".join(as_json(("check", "by"), rows))
    assert json.loads(text) == [{"check": check, "by": by} for check, by in rows]
    assert text.count("\n") == (len(rows) + 2 if rows else 1)
