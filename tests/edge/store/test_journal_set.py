"""Several journals read as one record."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from edge.config.device import load
from edge.errors import DamagedJournal, InputError
from edge.journal.reader import Journal
from edge.records import Baseline, Calibration
from edge.reports.render import as_html
from edge.store.recovery import replace_damaged, restore
from tests.reporting import COLD, GOOD, QUARTERLY, codes, copy_of, figures, record, report
from tests.rig import Rig, at

FIRST = [(0, 3, GOOD), (3, 6, COLD), (6, 10.5, GOOD)]


def restored(tmp_path):
    """A journal that dies at 10:30, and its successor from 14:00."""
    old = record(tmp_path / "old", *FIRST)
    (tmp_path / "new").mkdir()
    with Journal.open(old) as journal:
        history, _ = restore(journal, tmp_path / "new/journal.db", at(14))
    return history, record(tmp_path / "new", (14, 25, GOOD))


def test_a_predecessor_is_found_and_the_time_between_is_an_outage_from_its_open_hour(tmp_path):
    made = report(restored(tmp_path)[1], charts=True)
    assert figures(made) == (24, 3, 4)
    [outage] = made.monitors[0].outages
    assert (outage.start, outage.end, outage.gaps[0].start) == (at(10), at(14), at(10, 16))
    assert [(each.start, each.end) for each in made.monitors[0].unjudged] == [
        (at(9), at(10)),
        (at(10), at(14)),
        (at(14), at(15)),  # the one valid hour of a period whose other two were an outage
    ]
    assert (len(made.journals), made.not_covered) == (2, ())


def test_time_between_two_replays_is_downtime_as_in_one_journal_and_is_never_called_judged(tmp_path):
    stretches = (0, 6.25, GOOD), (17.75, 24, GOOD)
    apart = report(*(record(tmp_path / str(each[0]), each, source="replay") for each in stretches))
    whole = report(record(tmp_path / "whole", *stretches, source="replay"))
    # The hours from 06:00 and from 17:00 each have operated quarters without a reading.
    assert figures(apart) == figures(whole) == (24, 0, 12)
    assert codes(apart) == codes(whole) == ["not_judged"]
    assert "cannot state that there were no deviations" in apart.statement


def test_a_missing_predecessor_is_named(tmp_path):
    history, new = restored(tmp_path)
    history.unlink()
    made = report(new)
    assert (figures(made), codes(made)) == ((10, 0, 0), ["not_covered", "not_judged", "missing_journal"])
    assert history.name.split(".")[1] in made.concerns[2].message


def test_copies_backups_and_repeats_count_once_and_a_copy_gives_the_same_figures(tmp_path):
    rig = Rig(tmp_path, QUARTERLY)
    rig.hold(at(0), at(7), 900, firebox=COLD)
    rig.stop()
    early = copy_of(rig.path, tmp_path / "early.db")
    record(tmp_path, (9, 25, GOOD))
    copy, alone = copy_of(rig.path, tmp_path / "copy.db"), report(rig.path)
    assert figures(alone) == (24, 6, 2)
    for paths in ([copy], [early, rig.path], [rig.path, early, copy, rig.path]):
        made = report(*paths)
        assert (made.monitors, made.journals, made.concerns) == (
            alone.monitors,
            alone.journals,
            alone.concerns,
        )


def test_forks_count_once_in_either_order_and_scans_go_before_a_gap(tmp_path):
    one = record(tmp_path / "one", (0, 6, GOOD))
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    record(tmp_path / "one", (6, 12, GOOD), (12, 15, COLD), (15, 16.5, GOOD))
    two = record(tmp_path / "two", (12, 25, GOOD))
    assert report(one, two).monitors == report(two, one).monitors
    assert (figures(report(one, two)), codes(report(one, two))) == ((24, 3, 0), ["overlapping_journals"])


def test_two_replays_of_the_same_rows_count_once(tmp_path):
    made = report(*(record(tmp_path / name, (0, 24, COLD), source="replay") for name in "ab"))
    assert (figures(made), len(made.monitors[0].deviations[0].periods)) == ((24, 24, 0), 8)


def test_what_was_carried_over_is_listed_once(tmp_path):
    rig = Rig(tmp_path, QUARTERLY)
    rig.hold(at(0), at(4), 900, firebox=GOOD)
    rig.enter(at(4), Calibration(channel="firebox", at=at(3), by="tech-12", passed=False))
    rig.enter(
        at(4), Baseline(monitor="rto", check="temperature", value=820, unit="degC", effective=at(1), by="e")
    )
    rig.stop()
    with Journal.open(rig.path) as journal:
        restore(journal, tmp_path / "next.db", at(5))
    made = report(tmp_path / "next.db")
    assert (len(made.calibrations), len(made.baselines), len(made.out_of_control)) == (1, 1, 1)


def damaged(tmp_path, harm):
    path = record(tmp_path, *FIRST)
    replace_damaged(load(tmp_path / "cpms.toml"), path, at(14), "It was damaged.")
    harm(next(tmp_path.glob("journal.damaged-*.db")))
    return record(tmp_path, (14, 25, GOOD))


def test_a_damaged_predecessor_gives_what_is_sound_and_the_rest_is_an_outage(tmp_path):
    def alter_an_hour(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute("DROP TRIGGER records_are_not_edited")
            db.execute("UPDATE records SET data = replace(data, '815', '816') WHERE start LIKE '%T07:%'")

    made = report(damaged(tmp_path, alter_an_hour), charts=True)
    assert figures(made) == (24, 3, 4 + 1)
    assert "damaged_journal" in codes(made)


@pytest.mark.parametrize("kept", [0, 0.1, 0.5, 0.7, 0.9])
def test_a_predecessor_that_was_cut_short_never_stops_the_report(tmp_path, kept):
    def cut(path):
        whole = path.read_bytes()
        path.write_bytes(whole[: int(len(whole) * kept)])

    made = report(damaged(tmp_path, cut), charts=True)
    assert {"damaged_journal", "missing_journal"} & set(codes(made))
    assert "Incomplete record" in as_html(made)


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        (QUARTERLY.replace("rto-1", "rto-2"), "live", "one device at a time"),
        (QUARTERLY, "simulated", "real ones"),
    ],
)
def test_other_devices_and_simulated_readings_are_never_merged(tmp_path, text, source, message):
    with pytest.raises(InputError, match=message):
        report(
            record(tmp_path / "a", (0, 1, GOOD)),
            record(tmp_path / "b", (2, 3, GOOD), text=text, source=source),
        )


def test_an_unreadable_figure_in_a_journal_in_use_is_named_and_not_passed_over(tmp_path):
    path = record(tmp_path, (0, 25, GOOD))
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("DROP TRIGGER records_are_not_edited")
        [(seq,)] = db.execute(
            "SELECT seq FROM records WHERE kind = 'hour' AND start LIKE '%T12:%'"
        ).fetchall()
        db.execute("UPDATE records SET data = json_remove(data, '$.valid') WHERE seq = ?", (seq,))
    with pytest.raises(DamagedJournal, match=f"Record {seq} cannot be read"):
        report(path)
