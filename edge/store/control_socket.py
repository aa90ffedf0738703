"""The socket beside the journal, through which commands reach a running recorder.

Its file permissions are its only guard. A request is one line of JSON, and so is the reply.
"""

import contextlib
import os
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from edge import quality
from edge.alarms.health import Standing
from edge.errors import CpmsError, JournalError
from edge.journal.connection import beside
from edge.records import Event
from edge.records.alarm import Alarm
from edge.records.live import Live
from mqtt.link import Link

T = TypeVar("T")

# The commands. A new `cpms` may meet an old recorder, so these words never change.
ENTER, GLANCE, ATTEND, PROBE = "enter", "glance", "attend", "probe"
NOTIFYING = "notifying"  # a notifier says that it runs, and which targets fail. The answer is a glance
CATCH_UP = "catch_up"  # for a collector: write what it has spooled of one device
BEAT_S = 5.0  # how often a terminal says that it is still there

MAX_REQUEST_BYTES = 2**20
_MAX_CLIENTS = 16
_CLIENT_PATIENCE_S = 5.0


class NoRecorder(JournalError):
    """Nothing is listening."""


class NotAllowed(JournalError):
    """This user may not use the socket."""


class Request(msgspec.Struct, frozen=True):
    """One command for the recorder."""

    command: str
    arguments: Any = None


class _Reply(msgspec.Struct, frozen=True):
    result: Any = None
    error: str | None = None


class Diagnosis(msgspec.Struct, frozen=True):
    """What a sensor gave in the latest scan, before any conversion."""

    raw: float | None
    raw_unit: str
    detail: str


class RecorderState(msgspec.Struct, frozen=True, kw_only=True):
    """A recorder's answer to the `glance` command, which never waits for its loop."""

    live: Live | None = None
    diagnoses: dict[str, Diagnosis] = {}
    link: Link | None = None
    troubles: list[Event] = []  # of the recorder itself, such as a full disk
    standing: Standing | None = None  # while it has records that the disk has not taken
    alarms: list[Alarm] | None = None  # None from a recorder that keeps no list


class Probe(msgspec.Struct, frozen=True):
    """A reading with no correction and no imposed flag."""

    time_s: float
    value: float | None
    quality: str
    detail: str

    @property
    def usable(self) -> float | None:
        return self.value if self.quality in quality.COUNTING else None


def path_of(journal: Path) -> Path:
    return beside(journal, ".sock")


def recorder_state(journal: Path, within_s: float = 30) -> RecorderState:
    return ask(journal, GLANCE, None, RecorderState, within_s)


def ask(journal: Path, command: str, arguments: object, reply: type[T], within_s: float = 30) -> T:
    request = msgspec.json.encode(Request(command, arguments)) + b"\n"
    if len(request) > MAX_REQUEST_BYTES:
        raise JournalError("This is over 1 MiB, which is more than a record may hold. Split it up.")
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(within_s)
        try:
            with _address(journal) as address:
                connection.connect(address)
        except PermissionError:
            raise NotAllowed(
                f"You may not command the recorder of {journal}. Join its group, or use sudo."
            ) from None
        except OSError:
            raise NoRecorder(f"No recorder is answering for {journal}. Start one with `cpms run`.") from None
        try:
            connection.sendall(request)
            with connection.makefile("rb") as stream:
                answer = msgspec.json.decode(stream.readline(), type=_Reply)
        except (OSError, msgspec.MsgspecError):
            raise JournalError(
                f"The recorder of {journal} did not answer. See whether it acted before you try again."
            ) from None
    if answer.error:
        raise CpmsError(answer.error)
    return msgspec.convert(answer.result, reply)


class ControlServer:
    """Each client has a thread, so that a slow one holds up neither the others nor the recorder."""

    def __init__(self, journal: Path, answer: Callable[[Request], object]) -> None:
        self._path, self._answer = path_of(journal), answer
        self._room = threading.BoundedSemaphore(_MAX_CLIENTS)
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)  # the caller holds the journal's lock, so it is a dead one's
            with _address(journal) as address:
                self._socket.bind(address)
            self._path.chmod(0o660)
            self._socket.listen()
        except OSError as error:
            self._socket.close()
            raise JournalError(f"Cannot create {self._path}: {error.strerror or error}.") from None
        threading.Thread(target=self._accept, name="control", daemon=True).start()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while self._room.acquire():
                client = self._socket.accept()[0]
                threading.Thread(
                    target=self._serve, args=(client,), name="control client", daemon=True
                ).start()

    def _serve(self, client: socket.socket) -> None:
        client.settimeout(_CLIENT_PATIENCE_S)
        try:
            with client, client.makefile("rb") as stream, contextlib.suppress(OSError):
                client.sendall(msgspec.json.encode(self._reply(stream.readline(MAX_REQUEST_BYTES))) + b"\n")
        finally:
            self._room.release()

    def _reply(self, line: bytes) -> _Reply:
        try:
            return _Reply(result=self._answer(msgspec.json.decode(line, type=Request)))
        except CpmsError as error:
            return _Reply(error=str(error))
        except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
            return _Reply(
                error=f"The recorder did not understand the request ({error}). Is it another version?"
            )


@contextlib.contextmanager
def _address(journal: Path) -> Iterator[str]:
    """A socket's path may have only about 100 bytes, so a deep folder is reached through a descriptor."""
    path = path_of(journal)
    if len(bytes(path)) < 100:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)
