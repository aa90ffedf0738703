from datetime import UTC, date, datetime
from fractions import Fraction

import pytest

from edge.errors import InputError
from edge.importing.conventions import Conventions
from edge.importing.tables import open_table

COLUMNS = {"date": [], "material": [], "volume_l": ["volume"], "voc_fraction": ["voc"]}
HEADER = "date,material,volume_l,voc_fraction\n"
CLEAN = HEADER + "2026-03-01,Total Bond,1234.5,0.45\n2026-03-14,cement,0.1,0.045\n"
ROWS = [
    (date(2026, 3, 1), "Total Bond", Fraction(2469, 2), Fraction(45, 100)),
    (date(2026, 3, 14), "cement", Fraction(1, 10), Fraction(45, 1000)),
]


def rows(path, **conventions):
    table = open_table(path, COLUMNS, conventions=Conventions(**conventions))
    columns = (
        table.dates("date"),
        table.texts("material"),
        table.numbers("volume_l"),
        table.fractions("voc_fraction"),
    )
    return list(zip(*columns, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        "Usage, March\n\n" + CLEAN + "Total,,1234.6,\n,,,\nSigned: tech-12\n",
        CLEAN + ",Total,1234.6,\n",
        CLEAN.replace("\n", "\n,,L,g/g\n", 1),
        "DATE;Material ;Volume (L);VOC %\n01.03.26;Total  Bond;1.234,5;45\n14.03.26;cement;0,1;4,5\n",
        HEADER + '3/1/2026,Total Bond,"1,234.50",45%\n3/14/2026,cement,.1,4.5 %\n',
        HEADER + "46082,Total Bond,1234.5,0.45\n46095,cement,1E-1,0.045\n",
    ],
)
def test_a_twin_gives_the_same_exact_rows(save, content):
    assert rows(save(content)) == ROWS


def test_a_workbook_gives_the_decimals_that_it_shows(workbook):
    sheet = [
        list(COLUMNS),
        [datetime(2026, 3, 1, tzinfo=UTC), "Total Bond", 1234.5, 0.45],
        ["14/03/2026", "cement", 0.30000000000000004 / 3, 0.045],
    ]
    assert rows(workbook(Notes=[["none"]], Usage=sheet)) == ROWS


def test_a_workbook_fraction_under_a_percent_heading_is_not_divided_twice(workbook):
    with pytest.raises(InputError, match=r"row 2: 'VOC %' holds 0\.45"):
        rows(workbook(Usage=[["date", "material", "volume", "VOC %"], ["2026-03-01", "cement", 1, 0.45]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("volume_l", "amount"), "no column 'volume_l'.*'date', 'material', 'amount'"),
        (CLEAN.replace("0.1,", "n/a,"), "line 3: 'volume_l' holds 'n/a', which is not a number"),
        (CLEAN.replace("03-14", "02-30"), "line 3: 'date' holds '2026-02-30', which is not a date"),
        (CLEAN.replace("2026-03-14", ""), "line 3: 'date' is empty"),
        (CLEAN.replace("2026-03-01", ""), "line 2: 'date' is empty"),
        (CLEAN.replace("1234.5", "1,234.5"), "line 2: it has 5 cells"),
        (HEADER + "03/04/2026,a,1,1\n", "line 2.*--date-order dmy for 3 April 2026 or --date-order mdy"),
        (HEADER + '2026-03-04,a,"1,234",1\n', "line 2.*--decimal"),
    ],
)
def test_a_fault_is_refused_with_its_line(save, content, message):
    with pytest.raises(InputError, match=message):
        rows(save(content))


def test_the_flags_settle_what_the_table_leaves_open(save):
    path = save(HEADER + '03/04/2026,a,"1,234",1\n')
    assert rows(path, date_order="mdy", decimal="point") == [(date(2026, 3, 4), "a", 1234, 1)]


def test_units_and_optional_columns_are_exposed(save):
    table = open_table(save("Volume (gal),mass\n,[lb]\n1,2\n"), {"volume": [], "mass": []}, {"note": []})
    assert (table.unit("volume"), table.unit("mass"), "note" in table, table.texts("note")) == (
        "gal",
        "lb",
        False,
        [""],
    )


def test_a_month_alone_is_its_first_day_where_that_is_allowed(save):
    table = open_table(save("month,count\n2026-03,1\nMar-26,1\n3/2026,1\nMarch 2026,1\n"), {"month": []})
    assert table.dates("month", months=True) == [date(2026, 3, 1)] * 4
    with pytest.raises(InputError, match="not a date"):
        table.dates("month")
