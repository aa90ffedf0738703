"""Serving over TLS, which waitress cannot do."""

import socket
import ssl
from pathlib import Path
from typing import Any

from cheroot import wsgi
from cheroot.ssl.builtin import BuiltinSSLAdapter
from flask import Flask

from edge.errors import InputError
from edge.web.login_pages import LARGEST_FORM_BYTES


class _Adapter(BuiltinSSLAdapter):
    def wrap(self, sock: Any) -> Any:
        """Cheroot shakes hands in the one thread that accepts, where a silent client would hold up everybody."""
        wrapped = self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        return wrapped, {"wsgi.url_scheme": "https", "HTTPS": "on"}


class HttpsServer(wsgi.Server):
    """It takes a socket that already listens."""

    def __init__(
        self,
        app: Flask,
        listener: socket.socket,
        certificate: Path,
        key: Path,
        threads: int,
        largest_body: int,
    ) -> None:
        super().__init__(
            listener.getsockname()[:2], app, numthreads=threads, server_name="cpms", request_queue_size=64
        )
        self._listener, self.software = listener, "cpms"
        self.max_request_body_size, self.max_request_header_size = largest_body, LARGEST_FORM_BYTES
        self.ssl_adapter = _load(certificate, key)

    def bind(self, *_: Any, **__: Any) -> socket.socket:
        self.socket = self._listener
        return self._listener

    def error_log(self, *_: Any, **__: Any) -> None:
        """A browser that does not trust the certificate yet breaks off many connections. Flask logs its own faults."""

    def run(self) -> None:
        try:
            self.start()
        finally:
            self.stop()


def _load(certificate: Path, key: Path) -> _Adapter:
    try:
        for path in (certificate, key):
            path.open("rb").close()
        return _Adapter(str(certificate), str(key), private_key_password="")
    except ssl.SSLError as error:
        why = (
            "they do not belong together"
            if error.reason == "KEY_VALUES_MISMATCH"
            else "one is not PEM, or the key has a password"
        )
        raise InputError(f"{certificate} and {key} cannot be used for HTTPS: {why}.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename}: {error.strerror}. Check its path and owner."
        ) from None
