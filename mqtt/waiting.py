"""Sleeping until there is something to do, so that an idle link costs next to nothing."""

import contextlib
import random
import select
import socket
import time
import weakref

TICK_S = 1.1
"""The longest sleep. Every timer here is coarse enough for it, and it never ends just before a 1 Hz scan rings."""


class Bell:
    """Any thread can ring it, without blocking, to end the network thread's sleep."""

    def __init__(self) -> None:
        self._heard, self._rung = ends = socket.socketpair()
        for end in ends:
            end.setblocking(False)
            # Closed with the last reference, since a late ring must not write to a reused descriptor.
            weakref.finalize(self, end.close).atexit = False

    def ring(self) -> None:
        with contextlib.suppress(OSError):  # A full buffer has rung already.
            self._rung.send(b"!")

    def wait(self, timeout_s: float, descriptor: int | None = None, writing: bool = False) -> None:
        """Sleep until a ring, the time-out, or the descriptor being ready."""
        poll = select.poll()
        poll.register(self._heard, select.POLLIN)
        if descriptor is not None:
            poll.register(descriptor, select.POLLIN | (select.POLLOUT if writing else 0))
        poll.poll(min(max(timeout_s, 0), TICK_S) * 1000)
        with contextlib.suppress(BlockingIOError):
            self._heard.recv(4096)


class Retry:
    """When to connect again. Delays count from the start of an attempt, so a long connection earns none."""

    _FIRST_S = 0.25
    _UNREACHABLE_S = 4.0  # Catching up must begin within 10 s of the broker's return.
    _REFUSED_S = 60.0  # A refusal needs a person, and each TLS handshake costs cellular data.

    def __init__(self) -> None:
        self._delay_s = self._FIRST_S
        self._began = self._due = time.monotonic()

    def begin(self) -> None:
        self._began = time.monotonic()

    def failed(self, refused: bool) -> None:
        longest_s = self._REFUSED_S if refused else self._UNREACHABLE_S
        if time.monotonic() - self._began > self._REFUSED_S:
            self._delay_s = self._FIRST_S
        # The spread keeps a fleet from returning all at once.
        self._due = self._began + min(self._delay_s, longest_s) * random.uniform(0.7, 1)
        self._delay_s = min(self._delay_s * 2, longest_s)

    def remaining_s(self) -> float:
        return self._due - time.monotonic()
