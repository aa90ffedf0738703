import json
import os
import resource
import select
import socket
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from edge.errors import JournalError
from edge.recorder import pipeline
from tests.conftest import CPMS
from tests.mosquitto import Listener, Mosquitto, wait_for
from tests.rig import EMULATED, Rig, Running, at


@pytest.fixture
def small_disk(tmp_path, tool):
    """A 4 MiB file system of its own, seen by commands that are run with `.prefix`, and here at `.outside`."""
    folder = tmp_path / "disk"
    folder.mkdir()
    script = 'mount -t tmpfs -o size=4m none "$0" && echo ready && read line'
    command = [tool("unshare"), "--map-root-user", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if holder.stdout.readline() != b"ready\n":
            pytest.skip("this user may not make a mount namespace")
        holder.prefix = [
            tool("nsenter"),
            "--target",
            str(holder.pid),
            "--user",
            "--mount",
            "--preserve-credentials",
        ]
        holder.inside, holder.outside = folder, Path(f"/proc/{holder.pid}/root{folder}")
        yield holder


class Watched:
    """A recorder on the small disk, watched through MQTT and as systemd would."""

    def __init__(self, tmp_path, disk, broker):
        self.disk, self.log = disk, tmp_path / "run.log"
        (tmp_path / "cpms.toml").write_text(f'{EMULATED}[mqtt]\nurl = "{broker.url}"')
        self.bench = Running(tmp_path, (tmp_path / "cpms.toml").read_text()).bench
        self.systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.systemd.bind("")
        self.systemd.settimeout(60)

    def __enter__(self):
        address = "@" + self.systemd.getsockname()[1:].decode()
        with self.log.open("a") as log:
            command = self.command("run", "--config", self.log.with_name("cpms.toml"))
            self.process = subprocess.Popen(command, stderr=log, env={**os.environ, "NOTIFY_SOCKET": address})
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait(60)
        self.systemd.close()

    def command(self, *words):
        return [*self.disk.prefix, CPMS, *words, "--db", self.disk.inside / "journal.db"]

    def expect(self, word):
        wait_for(lambda: self.systemd.recv(100) == word, explain=self.log.read_text)

    def expect_fresh_feed(self):
        while select.select([self.systemd], [], [], 0)[0]:
            self.systemd.recv(100)
        self.expect(b"WATCHDOG=1")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log.read_text()

    def export(self, what):
        return json.loads(subprocess.check_output(self.command("export", what, "--format", "json")))


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk.outside / "junk").write_bytes(bytes(5 * 2**20))


def remount(disk, mode):
    subprocess.run([*disk.prefix, "mount", "-o", f"remount,bind,{mode}", disk.inside], check=True)


def concerns(heard):
    return {each["code"] for status in heard.payloads("/status")[-1:] for each in status.get("concerns", [])}


TROUBLES = {
    "fills up": (None, fill, lambda disk: (disk.outside / "junk").unlink()),
    "is full at the start": (fill, None, lambda disk: (disk.outside / "junk").unlink()),
    "is read-only at the start": (lambda disk: remount(disk, "ro"), None, lambda disk: remount(disk, "rw")),
}


@pytest.mark.parametrize(("before", "during", "mend"), TROUBLES.values(), ids=TROUBLES)
def test_scans_and_alarms_go_on_and_nothing_is_lost_when_the_disk(
    tmp_path, tool, small_disk, before, during, mend
):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        with Watched(tmp_path, small_disk, broker) as recorder:
            recorder.expect(b"READY=1")
            wait_for(lambda: "disk_low" in concerns(heard))
            recorder.stop()
        if before:
            before(small_disk)
        with Watched(tmp_path, small_disk, broker) as recorder:
            recorder.expect(b"READY=1")
            if during:
                during(small_disk)
            recorder.bench(firebox="open")
            wait_for(lambda: {"disk_refused", "fault"} <= concerns(heard), explain=recorder.log.read_text)
            recorder.expect_fresh_feed()
            assert "fault" not in [event["data"]["code"] for event in heard.payloads("/records/event")]
            mend(small_disk)
            wait_for(
                lambda: (
                    "disk_refused_ended"
                    in [each["data"]["code"] for each in heard.payloads("/records/event")]
                )
            )
            recorder.stop()
    assert {live["time"] for live in heard.payloads("/live")} <= {
        row["time"] for row in recorder.export("readings")
    }
    assert "fault" in [event["code"] for event in recorder.export("events")]
    subprocess.run(recorder.command("verify"), check=True)
    assert "Traceback" not in recorder.log.read_text()


def test_recording_starts_on_a_disk_that_has_room_but_fails_its_writes(tmp_path, cpms):
    with Running(tmp_path) as earlier:
        earlier.stop()

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))

    command = [CPMS, "run", "--config", earlier.config, "--db", earlier.db]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=limit_files) as recorder:
        try:
            assert any("Records wait in memory" in line for line in recorder.stderr)
            resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        finally:
            recorder.terminate()
        assert recorder.wait(60) == 0
    assert cpms("export", "events", "--db", earlier.db).stdout.count(",started,") == 2
    cpms("verify", "--db", earlier.db)


def test_what_does_not_fit_in_memory_becomes_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "MAX_WAITING_BYTES", 130_000)
    rig = Rig(tmp_path)
    rig.hold(at(0), at(0, 10), firebox=700)
    rig.recorder.save()
    with closing(sqlite3.connect(rig.path)) as other:
        rig.journal.query("PRAGMA busy_timeout = 0")
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(JournalError):
            rig.recorder.save()
        rig.hold(at(0, 10), at(9), firebox=700)
        assert rig.recorder.session.pending.size_bytes < 135_000
    rig.recorder.save()
    rig.hold(at(9), at(12), firebox=800)
    [gap] = rig.events("gap")
    assert "lost while the disk refused them" in gap.message
    assert at(3) < gap.start < at(4)
    assert gap.end == at(9)
    assert [each.verdict for each in rig.averages()] == ["deviation", "insufficient", "insufficient", "ok"]


def test_after_a_kill_and_a_boot_on_a_read_only_disk_status_says_so_and_writing_resumes(
    tmp_path, tool, small_disk
):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        with Watched(tmp_path, small_disk, broker) as recorder:
            recorder.expect(b"READY=1")
            wait_for(lambda: recorder.export("readings"))
        remount(small_disk, "ro")
        with Watched(tmp_path, small_disk, broker) as recorder:
            wait_for(lambda: "disk_refused" in concerns(heard), explain=recorder.log.read_text)
            assert b"ALARM   The recorder does not answer" in subprocess.check_output(
                recorder.command("status")
            )
            refused = {live["time"] for live in heard.payloads("/live")[-1:]}
            remount(small_disk, "rw")
            wait_for(lambda: b"ALARM" not in subprocess.check_output(recorder.command("status")))
            recorder.stop()
    assert refused and refused <= {row["time"] for row in recorder.export("readings")}
    subprocess.run(recorder.command("verify"), check=True)
