"""What keeps a part 63 report from saying that there were no deviations, and what it must hold."""

import json
from datetime import UTC, date, datetime

import msgspec
import pytest

from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Calibration
from edge.reports.periodic import build_report
from edge.reports.render import as_csv, as_html
from edge.store.entering import enter
from tests.edge.monthly.test_credit_evidence import BOTH, DEVICE, STATED, inspect

SITE = 'site = "plant-1"\ndevice = "rto-1"\ntimezone = "America/Regina"\nsample_period = "15min"\n'
INCINERATOR = SITE + 'channels.t.unit = "degC"\n[monitors.inc]\nrule = "u-thermal"\ntemperature = "t"\n'
INCINERATOR += "baseline = { temperature = 760 }\n"
OXIDIZER = INCINERATOR.replace("u-thermal", "xxxx-thermal")
CLEAN = "There were no deviations and no monitor downtime."


def report(*dbs, first="2026-04-01", last="2026-04-06"):
    journals = [Journal.open(db) for db in dbs]
    try:
        for journal in journals:
            verify(journal)
        days = (date.fromisoformat(first), date.fromisoformat(last))
        return build_report(journals, *days, datetime(2026, 12, 1, tzinfo=UTC), charts=False)
    finally:
        for journal in journals:
            journal.close()


def listed(made):
    return [(each.start.day, each.kind, each.excused) for each in made.failures]


def dead(time):
    """One valid hour on the 2nd and the 4th, 17 on the 3rd, and none on the 5th."""
    lost = {2: "Bad" * bool(time.hour), 4: "No Data" * bool(time.hour), 5: "Bad"}.get(time.day)
    return "" if time.day == 3 and time.hour < 7 else lost or 790


@pytest.mark.parametrize("store", [(), ("--store", "office.db")])
def test_a_dead_day_is_an_excursion_unless_a_person_states_a_breakdown(office, cpms, store):
    dbs = [office.replay(INCINERATOR, "j", "2026-04-01", 6, t=dead)]
    made = report(*dbs)
    assert listed(made) == [(2, "data", True), (3, "data", False), (4, "data", False), (5, "data", False)]
    assert "4 excursions, with 1 excused" in made.statement and made.allowances[0].quarterly_reports
    assert "Excused excursion" in as_html(made) and "under 5 %" not in as_html(made)
    dbs += [office.folder / name for name in store[1:]]
    state = ("annotate", "downtime", "--db", dbs[0], *store, "--by", "eng-1")
    cpms(*state, "--at", "2026-04-02T12:00", "--cause", "other_equipment")
    cpms(*state, "--at", "2026-04-04T12:00", "--cause", "monitor_fault")
    made = report(*dbs)
    assert listed(made) == [(2, "data", True), (3, "data", False)]
    assert not made.complete  # The 5th is no excursion, but nor is there a reading to judge it by.
    cpms("annotate", "withdraw", made.annotations[-1].label, *(f"--db={db}" for db in dbs), "--by", "eng-1")
    assert len(report(*dbs).failures) == 4


@pytest.mark.parametrize(
    ("since", "excused"), [("2026-04-01", 6), ("2025-10-01", 5), ("2024-04-01", 2), ("2020-04-01", 1)]
)
def test_six_excursions_are_excused_at_first_and_one_in_the_end(office, since, excused):
    config = f"plant.subpart_u_from = {since}\n{INCINERATOR}"
    db = office.replay(config, "j", "2026-04-01", 8, t=lambda _: 700)
    assert [each.excused for each in report(db, last="2026-04-08").failures] == [True] * excused + [False] * (
        8 - excused
    )
    assert sum(each.excused for each in report(db, first="2026-04-03", last="2026-04-08").failures) == max(
        0, excused - 2
    )
    assert [str(each.date) for each in report(db, last="2026-09-30").due] == ["2026-11-29"]


def test_several_parameters_make_one_excursion_a_day(office):
    config = SITE + 'channels.a.unit = "degC"\nchannels.b.unit = "degC"\n[monitors.c]\nrule = "u-control"\n'
    config += 'minimum = ["a", "b"]\nbaseline = { a = 10, b = 10 }'
    made = report(
        office.replay(config, "j", "2026-04-01", 1, a=lambda _: 1, b=lambda _: ""), last="2026-04-01"
    )
    assert listed(made) == [(1, "limit", True)] and made.monitors[0].full_report_required


def test_a_day_short_of_data_is_a_deviation_under_subpart_xxxx(office):
    made = report(office.replay(OXIDIZER, "j", "2026-04-01", 6, t=dead))
    assert [(each.start.day, each.term) for each in made.failures] == [
        (day, "deviation") for day in (2, 3, 4, 5)
    ]


def test_a_failed_or_missed_inspection_and_an_overdue_check_are_deviations(office, cpms):
    db = office.replay(OXIDIZER, "j", "2026-04-01", 45, t=lambda _: 790)

    def may():
        return report(db, first="2026-05-01", last="2026-05-15")

    assert report(db, last="2026-04-30").statement == CLEAN
    assert listed(may()) == [(1, "inspection_missed", False)] and "no deviations" not in may().statement
    inspect(db, 20, True, channel="t")
    assert may().statement == CLEAN and "No monitor was out of control" in may().out_of_control_statement
    inspect(db, 3, False, month=5, channel="t")
    inspect(db, 5, True, month=5, channel="t")
    assert [(each.kind, each.hours) for each in may().failures] == [("inspection_failed", 48)]
    assert len(may().unexplained) == 1
    cause = ("--cause", "other_known", "--note", "Corroded", "--during", "normal", "--by", "eng-1")
    cpms("annotate", "deviation", "--db", db, "--at", "2026-05-04", *cause)
    assert (may().unexplained, may().failures[0].causes[0].during) == ((), "normal")
    point = {"reference": "800", "reading": "800", "error": "0", "allowance": 8, "passed": True}
    for activity in ("check", "validation"):
        work = {
            "channel": "t",
            "at": "2025-11-10T06:00:00Z",
            "by": "tech-12",
            "activity": activity,
            "passed": True,
        }
        enter(db, [msgspec.convert(work | {"points": [point], "unit": "degC"}, Calibration)])
    assert (may().failures[-1].kind, may().failures[-1].hours) == ("check_overdue", 6 * 24)


def store(office, config, usage, *flags, haps="C,hexane,0.15,no"):
    usage = "date,facility,material,mass_kg\n" + "\n".join(usage)
    office.run(config, "--store", office.folder / "o.db", "--by", "eng-1", *flags, usage=usage, haps=haps)
    return office.folder / "o.db"


def test_a_deviation_has_its_estimate_and_the_source_its_choices(office):
    db = office.replay(
        DEVICE + BOTH,
        "j",
        "2026-04-01",
        31,
        t=lambda time: 800 if time.day in (2, 3) else 820,
        vel=lambda _: 230,
    )
    inspect(db, 1, True)
    months = store(
        office, f"{DEVICE}{BOTH}\n{STATED}", [f"2026-04-{day:02},f,C,100" for day in range(1, 31)], "--db", db
    )
    made = report(db, months, last="2026-04-30")
    # 2 x 15 kg + 28 x 0.3 kg = 38.4 kg, where 3 Mg of cement allow 30 kg.
    month, day, _ = (each for each in made.failures if each.kind in ("monthly", "limit"))
    assert month.excess_kg == pytest.approx(8.4) and "(12800 - 10000) g/Mg x 3 Mg" in month.excess
    assert "14.7 kg of HAP" in day.excess and "8.4 kg over the limit" in day.excess
    page = as_html(made)
    for words in (
        "Option 1, HAP constituent",
        "with an add-on control device",
        "Fan suction",
        "CEDRI",
        "not that template",
    ):
        assert words in page
    assert as_csv(made).count("\npart_63,") == len(made.failures)


def test_a_plant_with_no_monitors_states_no_deviations_from_its_months(office, facility, cpms):
    config = f'{SITE}plant.company = "Example Tire"\n' + facility("tire-production", "purchase")
    usage, half = (
        [f"2026-0{month},f,C,100" for month in range(1, 7)],
        {"first": "2026-01-01", "last": "2026-06-30"},
    )
    db = store(office, config, usage[:5], haps="C,toluene,0.005,no")
    assert not report(db, **half).complete and not report(db, first="2026-05-01", last="2026-06-05").complete
    store(office, config, usage, haps="C,toluene,0.005,no")
    made = report(db, **half)
    assert made.complete and made.statement.startswith("There were no deviations.")
    assert (made.plant.company, made.timezone, made.sources[0].materials) == (
        "Example Tire",
        "America/Regina",
        ("C",),
    )
    assert "certifies that each met" in as_html(made)
    store(office, config, usage, haps="C,toluene,0.011,no")
    made = json.loads(cpms("report", "--db", db, "--half", "2026-H1", "--format", "json").stdout)
    assert (made["sources"][0]["materials_comply"], made["failures"][0]["excess_kg"]) == (False, 0.1)
    store(
        office,
        config + facility("sidewall", "cap", name="g"),
        usage,
        "--facility=f",
        haps="C,toluene,0.005,no",
    )
    assert [each.code for each in report(db, **half).concerns] == ["months_missing"]


def test_months_that_rely_on_a_control_do_not_stand_without_its_journal(office):
    db = store(office, DEVICE + BOTH, ["2026-04,f,C,100"], haps="C,hexane,0.001,no")
    assert "no_monitors" in [each.code for each in report(db, last="2026-04-30").concerns]
