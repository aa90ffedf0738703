"""What systemd hears from the recorder: sd_notify(3). Outside a unit, nothing is sent."""

import contextlib
import os
import socket


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)


def still_working() -> None:
    """For a long job outside the loop, which is no stall."""
    notify("WATCHDOG=1\nEXTEND_TIMEOUT_USEC=60000000")
