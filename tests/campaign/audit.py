"""Living through one mix of faults, and holding the journal against the truth."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from edge.errors import JournalError
from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.records import Average, Hour, Readings
from edge.records.notice import Notice
from edge.rules.timeline import Timeline
from tests.campaign.plant import CYCLE_S, REGENERATION_S, Plant

FAULTS_IN_A_MIX = 10


def audit(seed, faults=FAULTS_IN_A_MIX, memory=None):
    """Gives what was found wrong, what happened, and how much of each thing there was."""
    with TemporaryDirectory(dir=memory) as folder:
        plant = Plant(Path(folder), seed, faults)
        try:
            plant.live()
        except Exception as error:
            return [f"the recorder ends with {error!r}"], plant.story, Counter()
        with Journal.open(plant.db) as journal:
            counts = Counter(plant.counts)
            return list(findings(journal, plant, counts)), plant.story, counts


def findings(journal, plant, counts):
    truth = plant.truth
    try:
        verify(journal)
    except JournalError as error:
        yield f"verify fails: {error}"
    held = [
        round(number) for entry in journal.walk(Readings) for number in entry.data.channels["serial"].values
    ]
    if lost := truth.held - set(held):
        yield f"committed scans are lost: {sorted(lost)[:5]}"
    if len(held) != len(set(held)):
        yield "scans are held twice"
    if len(list(plant.folder.glob("*.damaged-*.db"))) != plant.counts["journal damaged"]:
        yield "a sound journal was set aside"
    if unheard := set(plant.alarms_owed) - {entry.data.code for entry in journal.walk(Notice)}:
        yield f"no alarm: {unheard}"
    for readings in (entry.data for entry in Timeline(journal).readings()):
        for index, number in enumerate(readings.channels["serial"].values):
            counts["readings that count"] += 1
            if abs(readings.scan_time(index).timestamp() - truth.scans[round(number)][0]) > 1:
                yield f"scan {number:g} counts at {readings.scan_time(index)}, which is not when it was taken"
    # The run state of a scan holds until the next one is due.
    powered = {time // 60 + later for time, _ in truth.scans.values() for later in range(6)}
    for hour in (entry.data for entry in journal.figures(Hour) if entry.data.valid):
        first = int(hour.start.timestamp()) // 60
        running = {first + minute for minute, letter in enumerate(hour.minutes) if letter == "R"}
        if not running or not running <= powered:
            yield f"the hour from {hour.start} is valid on time without power"
    for period in (entry.data for entry in journal.figures(Average)):
        if period.monitor != "rto":
            counts["other periods ok"] += period.verdict == "ok"
            if period.verdict == "ok" and not is_borne_out(period, truth):
                yield f"the {period.monitor} period from {period.start} is wrongly ok"
            continue
        passes = truth.passes(int(period.start.timestamp()))
        counts[f"periods {period.verdict}"] += 1
        counts["periods truly ok"] += passes
        if period.verdict == "ok" and not passes:
            yield f"the period from {period.start} is wrongly ok"


def is_borne_out(period, truth):
    """Less than the whole rule: a day must have had power for 75 % of it, and a regeneration must have happened."""
    start_s, end_s = period.start.timestamp(), period.end.timestamp()
    if period.cycle:
        began_s = period.cycle.began.timestamp()
        return start_s <= began_s < end_s and began_s % CYCLE_S < REGENERATION_S
    times = [time for time, _ in truth.scans.values()]
    hours = {time // 3600 for time in times if start_s <= time < end_s}
    return end_s <= max(times) + 3600 and len(hours) >= 0.75 * ((end_s - max(start_s, min(times))) // 3600)
