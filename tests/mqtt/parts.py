"""A journal and a collector that keep everything in memory."""

import hashlib
import json
import threading

from mqtt.settings import BrokerSettings
from mqtt.subscriber import Ack, Subscriber
from tests.mosquitto import wait_for

JOURNAL = "5e" * 16


class MemoryOutbox:
    journal_id = JOURNAL

    def __init__(self, count=0, size_bytes=0):
        self.entries = []
        self.hashes = {}
        self.add(count, size_bytes=size_bytes)

    def add(self, count=1, kind="readings", size_bytes=0):
        for _ in range(count):
            seq = len(self.entries) + 1
            self.hashes[seq] = hashlib.sha256(str(seq).encode()).hexdigest()
            record = {"journal": JOURNAL, "seq": seq, "data": "x" * size_bytes, "hash": self.hashes[seq]}
            self.entries.append((seq, kind, json.dumps(record).encode()))

    def ack(self, seq):
        return Ack(JOURNAL, seq, self.hashes.get(seq))

    def head(self):
        return len(self.entries)

    def messages(self, after, limit):
        return self.entries[after : after + limit]

    def hash_at(self, seq):
        return self.hashes.get(seq)

    def urgent(self, after):
        return [entry for entry in self.entries[after:] if entry[1] == "deviation"]


class MemoryCollector:
    """Does the two things that `mqtt.ack` asks of a collector, and nothing else."""

    def __init__(self, url, held=None, wanted=lambda seq: True, **settings):
        self.held = {} if held is None else held
        self.subscriber = Subscriber(BrokerSettings(url=url, **settings))
        self._wanted = wanted
        self._through = 0
        self._done = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self.subscriber.start()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()
        self.subscriber.stop(0.2)

    def copy(self):
        return [self.held[seq] for seq in sorted(self.held)]

    def _run(self):
        while not self._done:
            owed = set()
            for message in self.subscriber.take(timeout_s=0.05):
                body = json.loads(message.payload)
                if message.topic.stream == "records":
                    if not self._wanted(body["seq"]):
                        continue
                    self.held[body["seq"]] = (body["seq"], message.topic.kind, message.payload)
                elif not body["online"]:
                    continue
                owed.add((message.topic.site, message.topic.device, body["journal"]))
            while self._through + 1 in self.held:
                self._through += 1
            digest = json.loads(self.held[self._through][2])["hash"] if self._through else None
            for site, device, journal in owed:
                self.subscriber.acknowledge(site, device, Ack(journal, self._through, digest))


def problem_of(publisher, words):
    """Wait until the link's problem holds these words, and return the whole of it."""

    def found():
        problem = publisher.link().problem or ""
        return words in problem and problem

    return wait_for(found, explain=publisher.link)
