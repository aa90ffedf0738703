from datetime import date

from edge.actions.references import local_day
from tests.rig import THERMAL, Rig, at


def test_an_instrument_is_listed_until_it_is_retired_and_expires_by_the_plants_calendar(cpms, tmp_path):
    rig = Rig(tmp_path, THERMAL.replace("UTC", "America/Chicago"))
    rig.hold(at(0), at(0, 2), firebox=800)
    rig.stop()
    assert local_day(rig.path, at(4)) == date(2026, 5, 31)
    command, db = ("calibrate", "references"), ("--db", rig.path)
    cpms(*command, "add", "DB-1", "--uncertainty", "0.5 C", "--expires", "1/31/2026", "--by", "tech", *db)
    assert "±0.5 °C 2026-01-31 EXPIRED" in " ".join(cpms(*command, "list", *db).stdout.split())
    cpms(*command, "retire", "DB-1", "--by", "tech", *db)
    assert "DB-1" not in cpms(*command, "list", *db).stdout
