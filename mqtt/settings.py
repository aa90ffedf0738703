"""The `[mqtt]` table: where the broker is and how to log in. It says where secrets are, and holds none."""

import re
from typing import Literal, NamedTuple
from urllib.parse import SplitResult, urlsplit

import msgspec

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_URL_FORM = "write mqtt://HOST:PORT, or mqtts:// for TLS, or ws:// or wss:// for WebSockets"
_PROXY_PORTS = {"http": 3128, "socks5": 1080}
_PROXY_FORM = "write http://HOST:PORT or socks5://HOST:PORT"
_TLS_KEYS = ("ca_file", "cert_file", "key_file", "alpn")
_PASSWORD_KEYS = ("password_file", "password_credential")
_PROXY_KEYS = ("proxy", "proxy_username", "proxy_password_file")
_PREFIX = r"[A-Za-z0-9_.-]+(/[A-Za-z0-9_.-]+)*"
# The least, the most, and what holds without the key.
_RANGES = {
    "backfill_bytes_per_s": (100, 10**12, "no limit"),
    "timeout_s": (1, 600, "7"),
    "max_message_bytes": (1024, 2**28, "what the broker announces"),
    "messages_per_s": (1, 10**6, "no limit"),
    "live_every_s": (1, 900, "every scan"),
    "confirm_within_s": (5, 7 * 86400, "600"),
}
MAX_CLIENT_ID_BYTES = 128  # AWS IoT's limit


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
    protocol: Literal["5", "3.1.1"] | None = None
    """Without it, 5 is tried first."""
    alpn: str | None = None
    proxy: str | None = None
    proxy_username: str | None = None
    proxy_password_file: str | None = None
    client_id: str | None = None
    topic_prefix: str | None = None
    """Levels that go before `cpms/`."""
    escape_dots: bool = False
    """Write each dot of a name as `~`, in topics and in the client id."""
    retain: bool = True
    """False for a broker that retains nothing and does not announce it."""
    max_message_bytes: int | None = None
    """Anything larger goes in parts."""
    messages_per_s: float | None = None
    live_every_s: float | None = None
    flat: bool = False
    expect_collector: bool = False
    confirm_within_s: float = 600.0

    def __post_init__(self) -> None:
        for key in ("username", "client_id", *_PASSWORD_KEYS, *_TLS_KEYS, *_PROXY_KEYS):
            text = getattr(self, key)
            if text is not None and not (0 < len(text) <= 4096 and text.isprintable()):
                raise SettingsError(key, "must be one line of text; give a value or remove the key")
        self._check_tls()
        self._check_login()
        self._check_proxy()
        self._check_names()
        for key, (least, most, otherwise) in _RANGES.items():
            if (number := getattr(self, key)) is not None and not least <= number <= most:
                raise SettingsError(
                    key, f"must be from {least:,} to {most:,}; remove the key for {otherwise}"
                )

    @property
    def address(self) -> Address:
        parts, host, port = _split("url", self.url, _DEFAULT_PORTS, _URL_FORM)
        return Address(host, port, parts.scheme in ("mqtts", "wss"))

    @property
    def websocket_path(self) -> str | None:
        """None unless the URL is one of WebSockets."""
        parts = urlsplit(self.url)
        return (parts.path or "/mqtt") if parts.scheme in ("ws", "wss") else None

    @property
    def proxy_address(self) -> Address | None:
        if self.proxy is None:
            return None
        _, host, port = _split("proxy", self.proxy, _PROXY_PORTS, _PROXY_FORM)
        return Address(host, port, tls=False)

    def _check_proxy(self) -> None:
        if self.proxy_address is None and self.proxy_username:
            raise SettingsError("proxy_username", "has no effect without a proxy; set proxy")
        if bool(self.proxy_username) != bool(self.proxy_password_file):
            raise SettingsError("proxy_password_file", "goes with proxy_username; set both or neither")

    def _check_names(self) -> None:
        if self.client_id and len(self.client_id.encode()) > MAX_CLIENT_ID_BYTES:
            raise SettingsError("client_id", f"is over {MAX_CLIENT_ID_BYTES} bytes; shorten it")
        if self.alpn and not (self.alpn.isascii() and len(self.alpn) <= 255):
            raise SettingsError("alpn", "is not the name of a protocol; AWS IoT wants x-amzn-mqtt-ca")
        prefix = self.topic_prefix
        if prefix is not None and not (len(prefix) <= 100 and re.fullmatch(_PREFIX, prefix)):
            raise SettingsError(
                "topic_prefix",
                "must be up to 100 letters, digits, '_', '.' and '-', with '/' only between levels, as in acme/ohio",
            )

    def _check_tls(self) -> None:
        tls = self.address.tls
        for key in _TLS_KEYS:
            if getattr(self, key) and not tls:
                raise SettingsError(key, "has no effect without TLS; begin url with mqtts:// or wss://")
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


def _split(key: str, url: str, ports: dict[str, int], form: str) -> tuple[SplitResult, str, int]:
    # No message repeats any of the URL: a mistyped one may hold a password anywhere.
    if "@" in url:
        login = "username, and password_file or password_credential"
        login = login if key == "url" else "proxy_username and proxy_password_file"
        raise SettingsError(key, f"must not hold a login; set {login}")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise SettingsError(key, f"has a bad host or port; {form}") from None
    if parts.scheme not in ports:
        raise SettingsError(key, f"is not {'an MQTT address' if key == 'url' else 'that of a proxy'}; {form}")
    if not host or not re.fullmatch(r"[\w.:%-]+", host) or port == 0:
        raise SettingsError(key, f"has a bad host or port; {form}")
    has_path = parts.scheme in ("ws", "wss")
    if not re.fullmatch(r"[!-~]*" if has_path else "/*", parts.path) or parts.query or parts.fragment:
        raise SettingsError(key, f"must end after the {'path' if has_path else 'port'}; {form}")
    return parts, host, port or ports[parts.scheme]
