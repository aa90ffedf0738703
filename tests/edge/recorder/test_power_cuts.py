import json
import multiprocessing
import os
import random
import re
import signal
import time
from datetime import UTC, datetime
from functools import partial

from edge.journal.reader import Journal
from edge.journal.verify import verify
from edge.publishing.outbox import JournalOutbox
from edge.records import Hour, Readings
from tests import simulated
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Running, at, configure


def scans_since(journal, start_s):
    start = datetime.fromtimestamp(start_s - start_s % 60, UTC)
    minutes = [*(entry.data for entry in journal.entries(Readings, start)), *filter(None, [journal.staged()])]
    times = [int(each.scan_time(i).timestamp()) for each in minutes for i in range(len(each.offsets_ms))]
    return [time for time in times if time >= start_s]


def test_200_kills_lose_nothing_committed_or_published_and_at_most_10_s_of_readings(tmp_path, tool):
    processes, dice = multiprocessing.get_context("forkserver"), random.Random(9)
    processes.set_forkserver_preload(
        ["tests.simulated", "mqtt.publisher", "adafruit_max31856", "sqlite_utils"]
    )
    start_s, head, last_hash, kept, losses = int(at(2, 50).timestamp()), 0, None, [], []
    with (
        Mosquitto(tool("mosquitto"), tmp_path) as broker,
        Listener(broker.port, "cpms/+/+/records/#") as heard,
    ):
        configure(tmp_path, EMULATED.replace("815.0", "850.0") + f'[mqtt]\nurl = "{broker.url}"')
        for _ in range(200):
            clock = simulated.ScriptedClock(datetime.fromtimestamp(start_s, UTC), 10**6, {}, True)
            recorder = processes.Process(target=partial(simulated.run, sync=True), args=(tmp_path, clock))
            recorder.start()
            if dice.random() < 0.8:  # the rest die while starting
                wait_for(lambda since=start_s: simulated.scans_taken(tmp_path)[-1:] >= [since])
            time.sleep(dice.uniform(0, 0.03))
            recorder.kill()
            recorder.join()
            assert recorder.exitcode == -signal.SIGKILL
            if not (tmp_path / "journal.db").exists():
                continue
            taken = [time for time in simulated.scans_taken(tmp_path) if time >= start_s]
            with Journal.open(tmp_path / "journal.db") as journal:
                verify(journal)
                assert journal.hash_at(head) == last_hash
                head, stored = journal.head(), scans_since(journal, start_s)
                last_hash = journal.hash_at(head)
            assert stored == taken[: len(stored)]
            kept += stored
            losses.append(len(taken) - len(stored))
            start_s = max(taken, default=start_s) + dice.choice([1, 2, 30, 400])
    with Journal.open(tmp_path / "journal.db") as journal:
        assert scans_since(journal, kept[0]) == kept
        assert len(list(journal.walk(Hour))) >= 3
        records = {seq: json.loads(payload) for seq, _, payload in JournalOutbox(journal).messages(0, 10**6)}
    assert 0 < max(losses) <= 10
    assert heard.seqs()
    assert all(records[published["seq"]] == published for published in heard.payloads("/records/"))


def test_a_record_is_published_only_after_its_sync_has_returned(tmp_path, tool):
    """A kill leaves the page cache whole, so this reads the system calls, with each sync slowed down."""
    trace = tmp_path / "trace"
    strace = [tool("strace"), "-f", "-y", "-s", "9000", "-o", trace, "--seccomp-bpf"]
    strace += [
        "-e",
        "trace=pwrite64,fsync,fdatasync,sendto",
        "-e",
        "inject=fsync,fdatasync:delay_enter=1200000",
    ]
    with Running(tmp_path) as recorder:
        recorder.stop()
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        text = f'{EMULATED}[mqtt]\nurl = "{broker.url}"'
        with Running(tmp_path, text, prefix=strace) as recorder:
            try:
                wait_for(heard.seqs)
                recorder.bench(firebox="open")
                wait_for(
                    lambda: any(each["data"].get("code") == "fault" for each in heard.payloads("/records/"))
                )
            finally:
                os.kill(int(trace.read_text().split()[0]), signal.SIGKILL)
                recorder.process.wait(60)
    calls = trace.read_text().splitlines()
    fault = r"\"code\":\"fault\""
    written = next(
        n for n, call in enumerate(calls) if "pwrite64(" in call and "-wal>" in call and fault in call
    )
    synced = next(
        n for n, call in enumerate(calls) if n > written and re.search(r"sync.*= 0 \(DELAYED\)", call)
    )
    published = next(n for n, call in enumerate(calls) if "records/event" in call and fault in call)
    assert written < synced < published
