"""Payloads made by the documented recipe, a collector fed by hand, and a real `cpms collect`."""

import hashlib
import json
import sqlite3
import subprocess
from contextlib import closing

from edge.collector.service import Collector
from edge.journal.reader import Journal
from edge.publishing.outbox import JournalOutbox
from mqtt import topics
from mqtt.inbox import Message
from tests.conftest import CPMS
from tests.mosquitto import wait_for
from tests.rig import at

ID = "5e" * 16
NOW = at(hours=12)
TIME = "2026-06-01T00:00:00Z"


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def record(seq, kind, data, prev, journal=ID, source="live", time=TIME):
    """`data` is a value, or JSON text."""
    head = compact({"journal": journal, "source": source, "seq": seq, "kind": kind, "time": time})[:-1]
    body = f'{head},"data":{data if isinstance(data, str) else compact(data)},"prev":"{prev}"}}'
    return f'{body[:-1]},"hash":"{hashlib.sha256(body.encode()).hexdigest()}"}}'.encode()


def hash_of(payload):
    return payload[-66:-2].decode()


def origin(journal=ID, site="plant-1", device="rto-1", **more):
    data = {"id": journal, "format": 1, "site": site, "device": device, "source": "live", "software": "cpms"}
    return record(1, "journal", data | more, "0" * 64, journal)


def extend(payloads, count=1, kind="event", data=None, words="note"):
    payloads, journal = list(payloads), json.loads(payloads[0])["journal"]
    for _ in range(count):
        content = data or {"code": "note", "level": "info", "message": words}
        payloads.append(record(len(payloads) + 1, kind, content, hash_of(payloads[-1]), journal))
    return payloads


def history(count, **origin_fields):
    return extend([origin(**origin_fields)], count - 1)


def published(path):
    with Journal.open(path) as journal:
        return [payload for _, _, payload in JournalOutbox(journal).messages(0, 10**6)]


def stored(path):
    """By plain SQL, so that no code under test has a say."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute("SELECT seq, kind, time, data, hash FROM records ORDER BY seq").fetchall()


def message(payload, device="rto-1", site="plant-1", kind=None):
    return Message(topics.Topic(site, device, "records", kind or json.loads(payload)["kind"]), payload)


def status(head=None, device="rto-1", retained=False, **fields):
    body = {"online": True, "journal": ID, "head": head, "collector": head, "time": NOW.isoformat()}
    body |= {"source": "live", "concerns": [], "deviations": []}
    return Message(topics.Topic("plant-1", device, "status"), compact(body | fields).encode(), retained)


class Desk:
    """A collector with no network. Each ack is checked against the disk at the moment it is given."""

    def __init__(self, root):
        self.root, self.acks = root, []
        self.folder = root / "plant-1" / "rto-1"
        self.copy = self.folder / f"{ID}.db"
        self.collector = Collector(root, self._acknowledge)

    def send(self, *items, now=NOW):
        """The seq of the last ack that they drew, if any."""
        before = len(self.acks)
        self.collector.turn([message(each) if isinstance(each, bytes) else each for each in items], now)
        while self.collector.has_work:
            self.collector.turn([], now)
        return self.acks[-1].seq if len(self.acks) > before else None

    def restart(self):
        self.close()
        self.collector = Collector(self.root, self._acknowledge)

    def close(self):
        self.collector.__exit__()

    def aside(self):
        return {path.read_bytes() for path in self.root.glob("*/*/*.aside/*")}

    def _acknowledge(self, site, device, ack):
        self.acks.append(ack)
        if ack.seq:
            copies = [stored(path) for path in self.root.glob(f"{site}*/{device}*/{ack.journal}*.db")]
            assert any(rows[ack.seq - 1][4].hex() == ack.hash for rows in copies if len(rows) >= ack.seq)


class Collecting:
    """`with Collecting(folder, url) as collector`: a `cpms collect` process that has subscribed."""

    def __init__(self, folder, url, *flags, prefix=(), env=None):
        self.root, self._log, self._env = folder / "fleet", folder / "collect.log", env
        self._command = [*prefix, CPMS, "collect", "--broker", url, "--dir", self.root, *flags]
        self._log.touch()

    def __enter__(self):
        before = self.log().count("Connected")
        self.start()
        try:
            wait_for(lambda: self.log().count("Connected") > before, explain=self.log)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        assert "Traceback" not in self.log(), self.log()

    def start(self):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._env)

    def kill(self):
        self.process.kill()
        self.process.wait(60)

    def log(self):
        return self._log.read_text()

    def copies(self):
        return sorted(self.root.rglob("*.db"))

    def wait_to_hold(self, source, timeout_s=90):
        """The copy that has come to equal this journal."""

        def equal():
            rows = stored(source)
            return next((path for path in self.copies() if stored(path) == rows), None)

        return wait_for(equal, timeout_s, self.log)
