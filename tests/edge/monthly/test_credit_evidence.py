"""Subpart XXXX's credit takes evidence, and taking favourable evidence away never helps a month."""

import random
from datetime import UTC, datetime

import pytest

from edge.records import Calibration
from edge.store.entering import enter
from tests.edge.monthly.test_residual import STRIPPER

DEVICE = """
site = "plant-1"
device = "rto-1"
timezone = "America/Chicago"
sample_period = "15min"
channels.t.unit = "degC"
channels.vel.unit = "fpm"
monitors.voc = { rule = "bbb-thermal", temperature = "t", baseline = { temperature = 815 } }
monitors.hap = { rule = "xxxx-thermal", temperature = "t", baseline = { temperature = 815 } }
monitors.booth = { rule = "xxxx-enclosure", velocity = "vel", baseline = { face_velocity = 210 } }
monitors.fan = { rule = "site-specific", period = "24h", minimum = "vel", baseline = { vel = 210 } }
facilities.f = { operation = "tire-production", standard = "hap-constituent", control = "ox" }
[monthly.controls.ox]
capture_percent = 100
efficiency_percent = 98
"""
BOTH = 'monitors = ["hap", "booth"]'
STATED = 'capture_monitoring = "Fan suction"'


def inspect(db, day, passed, month=4, channel="vel"):
    at = datetime(2026, month, day, 14, tzinfo=UTC)
    enter(
        db,
        [
            Calibration(
                channel=channel, at=at, by="tech-12", activity="inspection", passed=passed, note="Seen"
            )
        ],
    )


def judge(office, control, *dbs, days=30, hexane=0.15):
    """100 kg of cement a day. At 15 % hexane that is 150,000 g/Mg, and 3,000 with all its credit."""
    usage = "date,facility,material,mass_kg\n"
    usage += "\n".join(f"2026-04-{day:02},f,C,{100 * (day <= days)}" for day in range(1, 31))
    return office.row(
        DEVICE + control, *(f"--db={db}" for db in dbs), usage=usage, haps=f"C,hexane,{hexane},no"
    )


@pytest.fixture
def april(office):
    return lambda t=820, vel=230: office.replay(
        DEVICE + BOTH, "j", "2026-04-01", 30, t=lambda _: t, vel=lambda _: vel
    )


def test_a_subpart_bbb_monitor_earns_no_credit(office, april):
    db = april(t=795)
    row = judge(office, f'monitors = ["voc"]\n{STATED}', db)
    assert (row["value"], row["verdict"]) == (150_000, "insufficient") and "Add an xxxx-thermal" in row[
        "reason"
    ]
    assert judge(office, f'monitors = ["hap"]\n{STATED}', db)["verdict"] == "deviation"
    assert judge(office, 'monitors = ["voc"]', db, hexane=0.01)["verdict"] == "ok"  # it needs no credit


def test_capture_is_monitored_or_the_plant_says_how(office, april):
    db = april(vel=20)
    row = judge(office, 'monitors = ["hap"]', db)
    assert (row["value"], row["verdict"]) == (150_000, "insufficient") and "capture_monitoring" in row[
        "reason"
    ]
    named = judge(office, BOTH, db)
    assert (named["value"], named["verdict"]) == (150_000, "deviation")
    stated = judge(office, f'monitors = ["hap"]\n{STATED}', db)
    assert (stated["value"], stated["verdict"], stated["notes"][0][-11:]) == (3000, "ok", "Fan suction")


def test_a_monitor_serves_for_the_device_or_for_capture_but_not_for_both(office, april):
    db = april()
    inspect(db, 3, True)
    assert [
        judge(office, control, db)["verdict"]
        for control in (
            'monitors = ["booth"]',
            'monitors = ["fan"]',
            'monitors = ["hap"]\ncapture_monitors = ["fan"]',
        )
    ] == ["insufficient", "insufficient", "ok"]


def test_an_enclosure_needs_a_passed_inspection_each_month(office, april):
    db = april()
    assert "cpms calibrate inspect" in judge(office, BOTH, db)["reason"]
    inspect(db, 15, True, month=3)
    inspect(db, 2, True, month=5)
    assert judge(office, BOTH, db)["lost_credit"][0]["day"] == "2026-04-16"
    inspect(db, 20, True)
    assert judge(office, BOTH, db)["value"] == 3000


def test_a_failed_inspection_ends_the_credit_until_one_passes(office, april):
    db = april()
    inspect(db, 2, False)
    row = judge(office, BOTH, db)
    assert (row["value"], row["verdict"]) == ((29 * 150_000 + 3000) / 30, "deviation")
    assert row["lost_credit"][0]["day"] == "2026-04-02"
    inspect(db, 4, True)
    assert [each["day"][-2:] for each in judge(office, BOTH, db)["lost_credit"]] == ["02", "03", "04"]


def test_the_example_plant_has_the_evidence_for_its_credit(office, example, cpms):
    cpms("replay", example / "oxidizer.csv", "--config", example / "plant.toml", "--db", "o.db")
    tables = {
        kind: (example / f"{kind}.csv").read_text()
        for kind in ("usage", "production", "recovered", "haps", "samples")
    }
    rows = office.rows((example / "plant.toml").read_text(), "--db", office.folder / "o.db", **tables)
    assert {each["day"] for row in rows for each in row["lost_credit"]} == {"2026-03-10", "2026-03-19"}
    assert "insufficient" not in {row["verdict"] for row in rows} and "Warning" not in office.done.stderr


DAYS = range(1, 5)


def replayed(office, name, config, readings, without):
    """A journal for each day. `readings` maps a day and a quarter to its cells, of which `without` empties some."""

    def cell(channel):
        def read(time):
            at = time.day, time.hour * 4 + time.minute // 15
            return "" if ("reading", channel, *at) in without else readings[at][channel]

        return read

    cells = {channel: cell(channel) for channel in readings[1, 0]}
    kept = (day for day in DAYS if ("journal", day) not in without)
    return [office.replay(config, f"{name}-{day}", f"2026-04-0{day}", 1, **cells) for day in kept]


def removals(chance, readings, channel, is_good, *others):
    """Three sets of favourable evidence: runs of readings in range, a good day's journal, and `others`."""
    good_days = [
        day for day in DAYS if all(is_good(readings[day, quarter][channel]) for quarter in range(96))
    ]
    for _ in range(3):
        day, first = chance.choice(DAYS), chance.choice([0, 32, 33])
        quarters = range(first, min(96, first + chance.choice([1, 3, 30, 96])))
        run = {("reading", channel, day, each) for each in quarters if is_good(readings[day, each][channel])}
        choices = [run, *({("journal", each)} for each in good_days), *({each} for each in others)]
        yield set().union(*chance.sample(choices, min(len(choices), chance.choice([1, 1, 2]))))


@pytest.mark.parametrize("seed", range(12))
def test_less_evidence_never_earns_credit(office, seed):
    chance = random.Random(seed)
    cold = {day: chance.choice([0, 0, 4, 40]) for day in DAYS}
    readings = {
        (day, at): {"t": 700 if 32 <= at < 32 + cold[day] else 818, "vel": 230}
        for day in DAYS
        for at in range(96)
    }
    inspections = {day: chance.random() < 0.6 for day in chance.sample(DAYS, 2)}
    hexane = chance.choice([0.012, 0.02, 0.15])

    def row(name, without):
        dbs = replayed(office, name, DEVICE + BOTH, readings, without)
        for day, passed in inspections.items():
            if dbs and ("pass", day) not in without:
                inspect(dbs[-1], day, passed)
        return judge(office, BOTH, *dbs, days=4, hexane=hexane)

    whole, passes = row("whole", set()), [("pass", day) for day, passed in inspections.items() if passed]
    for number, without in enumerate(removals(chance, readings, "t", lambda t: t >= 815, *passes)):
        assert whole["verdict"] == "ok" or row(f"less{number}", without)["verdict"] != "ok", without


@pytest.mark.parametrize("seed", range(24))
def test_less_evidence_never_passes_a_stripper(office, seed):
    chance = random.Random(seed)
    low = {day: chance.choice([(), (), (34, 35), range(32, 40)]) for day in DAYS}
    readings = {
        (day, at): {"steam": 300 if at in low[day] else 510, "grade": 1} for day in DAYS for at in range(96)
    }
    made = {day: chance.choice([10, 100]) for day in DAYS if day == 4 or chance.random() < 0.7}
    samples = {day: chance.choice([0.05, 0.05, 0.9]) for day in made if chance.random() < 0.7}

    def passes(name, without):
        rows = office.rows(
            STRIPPER,
            *(f"--db={db}" for db in replayed(office, name, STRIPPER, readings, without)),
            production="date,facility,mass_mg,grade\n"
            + "\n".join(f"2026-04-0{day},f,{mg},A" for day, mg in made.items()),
            samples="date,facility,content_kg_per_mg,grade\n"
            + "\n".join(
                f"2026-04-0{day},f,{kg},A" for day, kg in samples.items() if ("sample", day) not in without
            ),
        )
        return all(row["verdict"] == "ok" for row in rows)

    whole, clean = passes("whole", set()), [("sample", day) for day, kg in samples.items() if kg < 0.4]
    for number, without in enumerate(removals(chance, readings, "steam", lambda steam: steam >= 500, *clean)):
        assert whole or not passes(f"less{number}", without), without
