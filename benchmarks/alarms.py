"""The alarms that an operator would have had from a logger's file, and how soon a message follows an alarm."""

import argparse
import statistics
import tempfile
import time
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import hal
from edge import times
from edge.actions.replay import read_files
from edge.config.device import Config, load
from edge.importing.logs import LogOptions
from edge.journal.reader import Journal
from edge.journal.writer import JournalWriter, first_row
from edge.recorder.alarm_panel import AlarmPanel
from edge.recorder.pipeline import Recorder, part_of
from edge.recorder.status_output import StatusOutput
from edge.records import Deviation, Entry, Record
from edge.records.alarm import AlarmChange, Answer
from edge.records.alarm_codes import FORETELLING
from tests.messaging import Notifying, Webhook
from tests.mosquitto import wait_for
from tests.rig import EMULATED, Running

ANSWERED_AFTER = timedelta(minutes=5)
DATA = Path(__file__).parents[2] / "shared" / "data"
FILES = {"kiln": {"time_column": "dt"}, "machine": {}}


def watch(config: Config, log: Path, options: dict[str, str], scratch: Path) -> list[Entry[Record]]:
    """Each row goes through the recorder's own alarm list. The operator acknowledges after five minutes."""
    found: list[Entry[Record]] = []

    def keep(entry: Entry[Record]) -> None:
        if isinstance(entry.data, AlarmChange | Deviation):
            found.append(entry)

    path = scratch / f"{log.stem}.db"
    rows = read_files(config, path, [log], lambda _: None, LogOptions(config.zone, **options))
    with JournalWriter.build(path, first_row(config.site, config.device, "replay", times.now())) as journal:
        recorder = Recorder(config, journal, keep)
        panel = AlarmPanel(recorder)
        output = StatusOutput(recorder, hal.Outputs(hal.OutputSettings(), None), panel)
        for batch in rows.batches(lambda _: None):
            for index, now in enumerate(map(times.from_ms, batch.times)):
                if recorder.engine.setup is None:
                    recorder.start(now, config.setup(now))
                recorder.record(part_of(batch, index, index + 1))
                output.show_scan(now, {})
                output.show_standing(now, panel.concerns(0))
                for alarm in panel.list.alarms:
                    if alarm.is_unanswered and now - alarm.sounded >= ANSWERED_AFTER:
                        panel.answer(Answer(alarm=alarm.id, answer="acknowledged", by="operator"), now)
    return found


def count(name: str, entries: list[Entry[Record]]) -> None:
    changes = [entry.data for entry in entries if isinstance(entry.data, AlarmChange)]
    sounded = [
        each.alarm
        for each in changes
        if each.change in ("raised", "returned", "worsened") and each.alarm.is_unanswered
    ]
    moments = [each.sounded for each in sounded]
    worst = max(sum(first <= each < first + times.HOUR for each in moments) for first in moments)
    hours = (entries[-1].time - entries[0].time) / times.HOUR
    print(
        f"{name}: {len(sounded)} alarms in {hours:,.0f} h, {len(sounded) / hours:.3f} an hour, {worst} at most"
    )
    print(
        "  "
        + ", ".join(f"{total} {code}" for code, total in Counter(each.code for each in sounded).most_common())
    )
    leads, unwarned, last_end = [], 0, None
    spans = _warnings(changes)
    for period in (entry.data for entry in entries if isinstance(entry.data, Deviation)):
        if last_end is None or period.start > last_end:  # the first of those that adjoin
            began = [start for start, end in spans if start < period.end and end > period.start]
            leads += [(period.end - min(began)) / times.MINUTE] if began else []
            unwarned += not began
        last_end = period.end
    print(
        f"  {len(leads) + unwarned} episodes of deviation, {unwarned} with no alarm before. The first alarm came "
        f"{min(leads):.0f} to {max(leads):.0f} min before, median {statistics.median(leads):.0f}"
    )


def _warnings(changes: list[AlarmChange]) -> list[tuple[datetime, datetime]]:
    """From when each alarm that foretells a deviation sounded until it had gone."""
    spans: dict[tuple[str, datetime], datetime] = {}
    for alarm in (each.alarm for each in changes if each.alarm.code in FORETELLING):
        key, over = (alarm.id, alarm.sounded), not alarm.holds or alarm.state == "ended"
        spans[key] = min(spans.get(key, times.LATEST), alarm.changed if over else times.LATEST)
    return [(sounded, end) for (_, sounded), end in spans.items()]


def latency(scratch: Path, rounds: int = 5) -> None:
    """From when a reader first sees the alarm's record until the webhook has the message."""
    seconds = []
    with Webhook() as hook:
        (scratch / "hook.url").write_text(hook.url)
        text = EMULATED + '[alarms]\ndelay = "1s"\n[notify.hook]\nurl_file = "hook.url"\n'
        with Running(scratch, text) as recorder, Journal.open(recorder.db, follow=True) as journal:
            for _ in range(rounds):
                with Notifying(scratch):
                    head, heard = journal.head(), len(hook.messages)
                    recorder.bench(firebox=700)
                    while not any(each.data.alarm.holds for each in journal.walk(AlarmChange, after=head)):
                        time.sleep(0.005)
                    committed = time.monotonic()
                    wait_for(lambda heard=heard: len(hook.messages) > heard)
                    seconds.append(hook.messages[heard]["at"] - committed)
                    recorder.bench(firebox=900)
                    wait_for(lambda heard=heard: len(hook.messages) > heard + 1)
    print(
        f"From an alarm's commit to a webhook: median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=DATA,
        help="holds kiln.csv and machine.csv, with their .toml files",
    )
    if not (folder := parser.parse_args().folder).is_dir():
        print(f"There is no {folder}, so no alarms are counted.")
    with tempfile.TemporaryDirectory() as scratch:
        for name, options in FILES.items() if folder.is_dir() else ():
            count(name, watch(load(folder / f"{name}.toml"), folder / f"{name}.csv", options, Path(scratch)))
        latency(Path(scratch))


if __name__ == "__main__":
    main()
