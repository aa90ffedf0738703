"""A journal has one writer at a time. The kernel frees the lock however that process ends."""

import fcntl
import os
import time
from pathlib import Path
from typing import Self

from edge.errors import JournalBusy, JournalError
from edge.journal.connection import beside


class Lock:
    """The right to write one journal, held until it is released."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = os.fdopen(os.open(beside(path, ".lock"), os.O_RDONLY | os.O_CREAT, 0o644), "rb")
        except OSError as error:
            raise JournalError(f"Cannot write beside {path}: {error.strerror}. Check its folder.") from None
        for _ in range(10):  # `is_held` takes the lock for an instant
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
            else:
                return
        self.release()
        raise JournalBusy(f"Another recorder is already writing {path}. Stop it first, or name another --db.")

    def release(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def is_held(path: Path) -> bool:
    try:
        with beside(path, ".lock").open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
