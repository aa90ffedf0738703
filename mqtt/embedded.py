"""A broker inside this process, for the demo. It speaks MQTT 3.1.1, on loopback only, with no login."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future

from amqtt.broker import Broker

_START_S = 30.0
_STOP_S = 2.0


@contextlib.contextmanager
def broker() -> Iterator[str]:
    """Run a broker on a free port, and give its URL."""
    for name in ("amqtt", "transitions"):
        # It logs a traceback for each MQTT 5 login, and for each client that leaves abruptly.
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    started: Future[str] = Future()
    finished: Future[None] = Future()
    thread = threading.Thread(
        target=lambda: asyncio.run(_serve(started, finished)), name="mqtt-broker", daemon=True
    )
    thread.start()
    try:
        yield started.result(_START_S)
    finally:
        finished.set_result(None)
        thread.join(_STOP_S)


async def _serve(started: Future[str], finished: Future[None]) -> None:
    asyncio.get_running_loop().set_exception_handler(lambda _loop, _context: None)
    try:
        address = f"127.0.0.1:{_free_port()}"
        server = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": address}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await server.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result(f"mqtt://{address}")
    await asyncio.wrap_future(finished)
    with contextlib.suppress(Exception):
        await asyncio.wait_for(server.shutdown(), _STOP_S / 2)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
