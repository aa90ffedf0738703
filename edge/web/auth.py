"""Who may see the page: anyone on this computer, and others only with a password or a login."""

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

from edge.actions.users import list_users, read_password
from edge.errors import FieldError, InputError

_GUESSES_A_MINUTE = 10
_GUESSES_REMEMBERED = 1000
_LOOPBACK = re.compile(r"(localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?", re.IGNORECASE)


@dataclass(frozen=True)
class LoginSettings:
    """Where the users are, and how their logins are treated."""

    users: Path
    idle_s: float = 1800
    open_view: bool = False  # anyone may look without a login
    behind_proxy: bool = False  # which gives HTTPS, and says whom each request is from


@dataclass(frozen=True)
class Access:
    """The address that the page listens on, and how it is guarded."""

    address: IPv4Address | IPv6Address
    password: str | None = field(repr=False)
    logins: LoginSettings | None = None
    tls: tuple[Path, Path] | None = None  # the certificate and its key

    @property
    def behind_proxy(self) -> bool:
        return bool(self.logins and self.logins.behind_proxy)

    @staticmethod
    def of(
        host: str,
        password_file: Path | None,
        logins: LoginSettings | None = None,
        tls: tuple[Path, Path] | None = None,
    ) -> "Access":
        try:
            address = ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            raise InputError(
                f"--host takes an IP address of this computer, or 0.0.0.0 for all of them, not {host!r}."
            ) from None
        if logins:
            _require_safe(logins, address, password_file, tls)
        elif password_file is None and not address.is_loopback:
            raise InputError(
                f"Other computers can reach {address}, so the page needs a password. "
                "Put one in a file and name it with --password-file, or give people logins with --users."
            )
        return Access(address, _shared_password(password_file) if password_file else None, logins, tls)


def _shared_password(path: Path) -> str:
    try:
        return read_password(path)
    except FieldError as error:
        raise InputError(error.words(lambda _: "--password-file")) from None


def _require_safe(
    logins: LoginSettings,
    address: IPv4Address | IPv6Address,
    password_file: Path | None,
    tls: tuple[Path, Path] | None,
) -> None:
    if password_file:
        raise InputError("Give --users for logins or --password-file for one shared password, not both.")
    if not (address.is_loopback or tls or logins.behind_proxy):
        raise InputError(
            f"Other computers can reach {address}, so passwords would cross the network in the clear. Give "
            "--cert-file and --key-file for HTTPS, or --behind-proxy if a proxy gives it."
        )
    if all(each.disabled for each in list_users(logins.users)):
        raise InputError(f"Nobody in {logins.users} can log in. Add a user with `cpms user add`.")


class Authenticator:
    """Decides whether a request may see the page."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._wrong: deque[tuple[float, str | None]] = deque(maxlen=_GUESSES_REMEMBERED)
        self._lock = threading.Lock()

    def admit(self) -> None:
        # Another site can point a name of its own at 127.0.0.1, and would then read the page as its own.
        is_local = self._access.address.is_loopback and not self._access.behind_proxy
        if is_local and not _LOOPBACK.fullmatch(request.headers.get("Host", "")):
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
