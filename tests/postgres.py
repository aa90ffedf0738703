"""A PostgreSQL server of our own, on loopback."""

import glob
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.mosquitto import Server, free_port, wait_for

PROGRAMS = next(iter(sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)), None)


class Postgres(Server):
    """`with Postgres() as server`. Anyone may log in as any role, without a password."""

    def __init__(self, *settings):
        # It refuses to run as root, and another user cannot enter pytest's folders.
        self._folder, port, self._names = (
            Path(tempfile.mkdtemp(prefix="cpms-pg-")),
            free_port(),
            itertools.count(),
        )
        as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * (os.geteuid() == 0)
        if as_user:
            shutil.chown(self._folder, "nobody")
        data = self._folder / "data"
        begin = [
            f"{PROGRAMS}/initdb",
            "--no-sync",
            "-A",
            "trust",
            "-U",
            "keeper",
            "-E",
            "UTF8",
            "--locale=C",
            data,
        ]
        subprocess.run([*as_user, *begin], check=True, capture_output=True, cwd="/")
        options = [
            f"--{each}" for each in ("listen_addresses=127.0.0.1", "unix_socket_directories=", *settings)
        ]
        command = [*as_user, f"{PROGRAMS}/postgres", "-D", data, "-p", str(port), *options]
        super().__init__(command, port, self._folder / "log")

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        super().start()
        ready = [f"{PROGRAMS}/pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "keeper"]
        wait_for(lambda: subprocess.run(ready).returncode == 0, explain=self.log.read_text)

    def crash(self):
        self.signal(signal.SIGQUIT)
        self.process.wait(60)

    def url(self, database="postgres", user="keeper"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        query(self.url(), f"CREATE DATABASE {(name := f'plant{next(self._names)}')}")
        return self.url(name)


def query(url, statement, *values):
    import psycopg

    with psycopg.connect(url, autocommit=True, options="-c TimeZone=UTC") as connection:
        cursor = connection.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else None
