"""How a command that runs until it is stopped hears of that."""

import signal
import threading
from collections.abc import Callable


def on_stop(stop: Callable[[], None]) -> None:
    """In a thread of its own, since the signal may come while the main one holds a lock that `stop` needs."""
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: threading.Thread(target=stop, daemon=True).start())
