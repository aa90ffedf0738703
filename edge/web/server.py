"""Listening, and stopping."""

import errno
import gc
import logging
import signal
import socket
import sys
from collections.abc import Callable

from flask import Flask
from waitress import create_server

from edge.errors import InputError
from edge.sd_notify import notify
from edge.web.auth import Access
from edge.web.downloads import AT_ONCE
from edge.web.jobs import MOST_RUNNING
from edge.web.uploads import LARGEST_BODY_BYTES

_THREADS = AT_ONCE + MOST_RUNNING + 4  # downloads, and programs that wait for a job, can never take them all
_BUFFER_BYTES = 2**20


def serve(app: Flask, access: Access, port: int, announce: Callable[[str], None]) -> None:
    """Until SIGTERM or Ctrl-C. `announce` is given the page's address once it can be opened."""
    # A page gives up the interpreter at each query. Beside a download, it would wait 5 ms to get it back each time.
    sys.setswitchinterval(0.0005)
    for name in app.jinja_env.list_templates():  # so that no page's first request waits for its template
        app.jinja_env.get_template(name)
    gc.freeze()
    with _listen(access, port) as listener:
        run = _with_tls(app, listener, access) if access.tls else _plain(app, listener, access)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: sys.exit(0))
        host = f"[{access.address}]" if access.address.version == 6 else access.address
        announce(f"http{'s' if access.tls else ''}://{host}:{listener.getsockname()[1]}/")
        notify("READY=1")
        run()


def _plain(app: Flask, listener: socket.socket, access: Access) -> Callable[[], None]:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        app,
        sockets=[listener],
        threads=_THREADS,
        ident="cpms",
        max_request_body_size=_largest_body(access),
        clear_untrusted_proxy_headers=not access.behind_proxy,
        # A slow download waits for its reader, and is never spooled to the recorder's disk.
        outbuf_high_watermark=_BUFFER_BYTES,
        outbuf_overflow=16 * _BUFFER_BYTES,
    )
    run: Callable[[], None] = server.run
    return run


def _with_tls(app: Flask, listener: socket.socket, access: Access) -> Callable[[], None]:
    from edge.web.https import HttpsServer

    assert access.tls
    return HttpsServer(app, listener, *access.tls, 2 * _THREADS, _largest_body(access)).run


def _largest_body(access: Access) -> int:
    """Well over the limit of an upload, so that one a little too large is refused by the page, in its own words."""
    return 2 * LARGEST_BODY_BYTES if access.logins else 1024


def _listen(access: Access, port: int) -> socket.socket:
    family = socket.AF_INET6 if access.address.version == 6 else socket.AF_INET
    try:
        return socket.create_server((str(access.address), port), family=family)
    except OSError as error:
        problem = {
            errno.EADDRINUSE: "another program is using it. Stop that one, or choose another --port",
            errno.EACCES: "only root may use it. Choose a --port above 1023",
            errno.EADDRNOTAVAIL: "this computer has no such address. Check --host",
        }.get(error.errno or 0, error.strerror)
        raise InputError(f"Cannot listen on port {port} of {access.address}: {problem}.") from None
