"""The real loop, drivers and journal, on a clock that the test sets."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.journal.writer import JournalWriter
from edge.records import Event, Hour, Readings
from edge.reports.export import EXPORTS, Selection
from edge.times import DAY, EPOCH, HOUR
from tests.rig import at
from tests.simulated import ScriptedClock, record

YEAR = 365 * DAY


class Recorded:
    def __init__(self, folder):
        with Journal.open(folder / "journal.db") as journal:
            verify(journal)
            minutes = [entry.data for entry in journal.walk(Readings)]
            self.hours = [entry.data for entry in journal.figures(Hour)]
            self.events = [entry.data for entry in journal.walk(Event)]
        self.times = [each.scan_time(i) for each in minutes for i in range(len(each.offsets_ms))]
        self.flags = [
            each.channels["firebox"].flag(i) for each in minutes for i in range(len(each.offsets_ms))
        ]
        self.clocks = {each.clock for each in minutes}

    def coded(self, code):
        return [event for event in self.events if event.code == code]


STEPS = [timedelta(seconds=20), timedelta(minutes=40), 5 * HOUR, YEAR, 12 * YEAR]


@pytest.mark.parametrize("step", [*STEPS, *(-step for step in STEPS)], ids=str)
def test_a_step_loses_no_reading_counts_none_twice_and_is_on_record(tmp_path, step):
    taken = record(tmp_path, at(0), 200, {70.5: step})
    journal = Recorded(tmp_path)
    assert len(journal.flags) == taken
    assert [event.end - event.start for event in journal.coded("clock_step")] == [step]
    closed = {hour.start: hour.count for hour in journal.hours}
    assert len(closed) == len(journal.hours) <= 9
    with Journal.open(tmp_path / "journal.db") as opened:
        rows = list(EXPORTS["readings"].rows(opened, Selection()))
    counting = [datetime.fromisoformat(time) for time, _, _, flag in rows if flag == "ok"]
    assert len(rows) == taken
    assert closed == {start: sum(start <= time < start + HOUR for time in counting) for start in closed}
    assert (closed[at(0)] == 60) == (abs(step) < HOUR / 6 or step in (-STEPS[1], -YEAR, -12 * YEAR))


def test_time_skipped_by_a_step_forward_is_a_gap_and_not_compliance(tmp_path):
    record(tmp_path, at(0), 130, {70.5: 5 * HOUR})
    journal = Recorded(tmp_path)
    assert [(event.start, event.end) for event in journal.coded("gap")] == [(at(1, 10), at(6, 10, 30))]
    assert [hour.valid for hour in journal.hours] == [False] * 6 + [True]


def test_counting_resumes_when_a_wrong_step_of_years_is_put_right(tmp_path):
    record(tmp_path, at(0), 245, {30.5: 3 * YEAR, 40.5: -3 * YEAR})
    journal = Recorded(tmp_path)
    assert [hour.count for hour in journal.hours if at(1) <= hour.start < at(4)] == [60, 60, 60]
    assert len(journal.hours) < 12


@pytest.mark.parametrize("booted", [EPOCH, at(-500), at(0, 20)], ids=["1970", "image date", "same hour"])
def test_readings_after_a_boot_into_the_past_are_kept_flagged_until_the_clock_is_set(tmp_path, booted):
    before = record(tmp_path, at(0), 50)
    after = record(tmp_path, booted, 130, {10: at(3) - booted - timedelta(minutes=10)})
    journal = Recorded(tmp_path)
    assert journal.flags == ["ok"] * before + ["clock"] * 10 + ["ok"] * (after - 10)
    assert [(hour.start, hour.count) for hour in journal.hours] == [
        (at(n), c) for n, c in enumerate([50, 0, 0, 60, 60])
    ]
    assert [len(journal.coded(code)) for code in ("clock_wrong", "clock_wrong_ended", "gap")] == [1, 1, 1]


def test_a_first_boot_in_1970_starts_the_record_when_the_clock_is_set(tmp_path):
    record(tmp_path, EPOCH, 75, {10: at(0) - EPOCH - timedelta(minutes=10)})
    journal = Recorded(tmp_path)
    assert [(hour.start, hour.valid) for hour in journal.hours] == [(at(0), True)]
    assert journal.coded("gap") == []


@pytest.mark.parametrize(("synchronized", "state"), [(True, "ok"), (False, "unsynced")])
def test_readings_say_whether_a_time_server_vouches_for_the_clock(tmp_path, synchronized, state):
    record(tmp_path, at(0), 3, synchronized=synchronized)
    assert Recorded(tmp_path).clocks == {state}


def test_scans_keep_to_a_grid_that_starts_with_each_local_hour(tmp_path):
    record(tmp_path, at(0, 3, 17), 45, period="7min", zone="Asia/Kolkata")
    assert Recorded(tmp_path).times == [
        at(0, 3, 17),
        *(at(0, minute) for minute in (5, 12, 19, 26, 30, 37, 44)),
    ]


@pytest.mark.parametrize("period_s", [1, 4, 7, 60])
def test_no_scan_waits_more_than_ten_seconds_for_its_commit(tmp_path, monkeypatch, period_s):
    commits, clocks, store = [], [], JournalWriter.store
    monkeypatch.setattr(ScriptedClock, "is_synchronized", lambda clock: clocks.append(clock))
    monkeypatch.setattr(
        JournalWriter,
        "store",
        lambda *arguments: (store(*arguments), clocks and commits.append(clocks[0].now_s())),
    )
    record(tmp_path, at(0), 3, period=f"{period_s}s")
    scans = [time.timestamp() for time in Recorded(tmp_path).times]
    # At a minute's end the commit comes before the scan of the same second.
    sealing = [
        commit - 0.001 if commit % 60 == 0 and commits.count(commit) == 1 else commit for commit in commits
    ]
    assert max(min(commit for commit in sealing if commit >= scan) - scan for scan in scans) <= 10
    assert len(commits) <= 3 * 8
    assert all(later - earlier <= period_s for earlier, later in pairwise(scans))
