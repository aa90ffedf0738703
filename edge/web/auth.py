"""Who may see the page: anyone on this computer, and others only with a password."""

import hmac
import re
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path

from flask import request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import MisdirectedRequest, TooManyRequests, Unauthorized

from edge.errors import InputError

SHORTEST_PASSWORD = 8
_LONGEST_PASSWORD_BYTES = 1024
_GUESSES_A_MINUTE = 10
_GUESSES_REMEMBERED = 1000
_LOOPBACK = re.compile(r"(localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?", re.IGNORECASE)


@dataclass(frozen=True)
class Access:
    """The address that the page listens on, and its password if it has one."""

    address: IPv4Address | IPv6Address
    password: str | None = field(repr=False)

    @staticmethod
    def of(host: str, password_file: Path | None) -> "Access":
        try:
            address = ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            raise InputError(
                f"--host takes an IP address of this computer, or 0.0.0.0 for all of them, not {host!r}."
            ) from None
        if password_file is None and not address.is_loopback:
            raise InputError(
                f"Other computers can reach {address}, so the page needs a password. "
                "Put one in a file and name it with --password-file."
            )
        return Access(address, _read_password(password_file) if password_file else None)


class Authenticator:
    """Decides whether a request may see the page."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._wrong: deque[tuple[float, str | None]] = deque(maxlen=_GUESSES_REMEMBERED)
        self._lock = threading.Lock()

    def admit(self) -> None:
        # Another site can point a name of its own at 127.0.0.1, and would then read the page as its own.
        if self._access.address.is_loopback and not _LOOPBACK.fullmatch(request.headers.get("Host", "")):
            raise MisdirectedRequest(
                "This page answers only to 127.0.0.1 and localhost. Open it by one of those."
            )
        if self._access.password is not None and not self._knows(self._access.password):
            challenge = WWWAuthenticate("basic", {"realm": "cpms", "charset": "UTF-8"})
            raise Unauthorized("Give the page's password. Any user name will do.", www_authenticate=challenge)

    def _knows(self, password: str) -> bool:
        given = request.authorization.password if request.authorization else None
        if given is None:
            return False
        now, client = time.monotonic(), request.remote_addr
        with self._lock:
            if sum(who == client and now - when < 60 for when, who in self._wrong) >= _GUESSES_A_MINUTE:
                raise TooManyRequests("Too many wrong passwords. Wait a minute.", retry_after=60)
            right = hmac.compare_digest(given.encode(), password.encode())
            if not right:
                self._wrong.append((now, client))
        return right


def _read_password(path: Path) -> str:
    # The path is left out of messages, in case the password itself was typed in its place.
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_PASSWORD_BYTES + 1)
        password = content.decode("utf-8-sig").strip()
    except OSError as error:
        raise InputError(
            f"--password-file cannot be read: {error.strerror}. Check its path and owner."
        ) from None
    except UnicodeDecodeError:
        raise InputError("--password-file is not text. Save it as UTF-8.") from None
    if (
        len(content) > _LONGEST_PASSWORD_BYTES
        or len(password) < SHORTEST_PASSWORD
        or not password.isprintable()
    ):
        raise InputError(
            f"--password-file must hold a password of {SHORTEST_PASSWORD} characters or more, on one line, "
            "with no invisible characters and nothing else."
        )
    return password
