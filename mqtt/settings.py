"""The `[mqtt]` table: where the broker is and how to log in. It says where secrets are, and holds none."""

import math
import re
from typing import NamedTuple
from urllib.parse import urlsplit

import msgspec

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_FORM = "write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"
_TLS_KEYS = ("ca_file", "cert_file", "key_file")
_PASSWORD_KEYS = ("password_file", "password_credential")


class SettingsError(Exception):
    """A key is wrong. Not a ValueError, which msgspec would rewrap and so lose the key."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class Address(NamedTuple):
    """Where a broker is, and whether it takes TLS."""

    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class BrokerSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Field names are the keys of `[mqtt]`."""

    url: str
    username: str | None = None
    password_file: str | None = None
    password_credential: str | None = None
    """The name given to systemd's LoadCredential=."""
    ca_file: str | None = None
    """The authority that signed the broker's certificate. Without it, the system's are trusted."""
    cert_file: str | None = None
    key_file: str | None = None
    backfill_bytes_per_s: int | None = None
    """Limits a backlog and resends. Live values, status and recent deviations are not held back."""
    timeout_s: float = 7.0
    """How long the broker may take to answer before the connection is dropped and made again.

    The default lets catching up begin within 10 s of the end of a silent stall.
    """

    def __post_init__(self) -> None:
        for key in ("username", *_PASSWORD_KEYS, *_TLS_KEYS):
            text = getattr(self, key)
            if text is not None and not (0 < len(text) <= 4096 and text.isprintable()):
                raise SettingsError(key, "must be one line of text; give a value or remove the key")
        self._check_tls()
        self._check_login()
        if self.backfill_bytes_per_s is not None and not 100 <= self.backfill_bytes_per_s <= 10**12:
            raise SettingsError(
                "backfill_bytes_per_s", "must be from 100 to 10^12; remove the key for no limit"
            )
        if not (math.isfinite(self.timeout_s) and 1 <= self.timeout_s <= 600):
            raise SettingsError("timeout_s", "must be from 1 to 600 seconds; remove the key for 7")

    @property
    def address(self) -> Address:
        return _parse_url(self.url)

    def _check_tls(self) -> None:
        tls = self.address.tls
        for key in _TLS_KEYS:
            if getattr(self, key) and not tls:
                raise SettingsError(key, "has no effect without TLS; begin url with mqtts://")
        if self.key_file and not self.cert_file:
            raise SettingsError("key_file", "needs the certificate that goes with it; set cert_file")

    def _check_login(self) -> None:
        if self.password_file and self.password_credential:
            raise SettingsError("password_credential", "cannot be used with password_file; keep one of them")
        for key in _PASSWORD_KEYS:
            if getattr(self, key) and not self.username:
                raise SettingsError(key, "needs a user to log in as; set username")
        if self.password_credential and not re.fullmatch(r"\w[\w.-]*", self.password_credential):
            raise SettingsError(
                "password_credential", "is not a name; give the NAME of LoadCredential=NAME:PATH"
            )


def _parse_url(url: str) -> Address:
    # No message repeats any of the URL: a mistyped one may hold a password anywhere.
    if "@" in url:
        raise SettingsError(
            "url", "must not hold a login; set username, and password_file or password_credential"
        )
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise SettingsError("url", f"has a bad host or port; {_URL_FORM}") from None
    if parts.scheme not in _DEFAULT_PORTS:
        raise SettingsError("url", f"is not an MQTT address; {_URL_FORM}")
    if not host or not re.fullmatch(r"[\w.:%-]+", host) or port == 0:
        raise SettingsError("url", f"has a bad host or port; {_URL_FORM}")
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise SettingsError("url", f"must end after the port; {_URL_FORM}")
    return Address(host, port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts")
