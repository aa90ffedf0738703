"""A journal has one writer at a time. The kernel frees the lock however that process ends."""

import fcntl
import os
import time
from pathlib import Path

from edge.errors import JournalBusy, JournalError
from edge.journal.connection import beside


def acquire(path: Path) -> int:
    """Returns a descriptor; closing it frees the lock."""
    try:
        descriptor = os.open(beside(path, ".lock"), os.O_RDONLY | os.O_CREAT, 0o644)
    except OSError as error:
        raise JournalError(f"Cannot write beside {path}: {error.strerror}. Check its folder.") from None
    for _ in range(10):  # `is_held` takes the lock for an instant
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        else:
            return descriptor
    os.close(descriptor)
    raise JournalBusy(f"Another recorder is already writing {path}. Stop it first, or name another --db.")


def is_held(path: Path) -> bool:
    try:
        with beside(path, ".lock").open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
