"""Read the password and certificates. This is done for each connection, so renewing one needs no restart."""

import os
import ssl
from pathlib import Path

from mqtt.settings import BrokerSettings, SettingsError

_MAX_PASSWORD_BYTES = 65535  # MQTT 5, section 1.5.6


def check(settings: BrokerSettings) -> None:
    """Raise SettingsError now for a file that would stop every connection later."""
    password(settings)
    proxy_password(settings)
    tls_context(settings)


def password(settings: BrokerSettings) -> str | None:
    if settings.password_file:
        return _read_password("password_file", Path(settings.password_file))
    if not settings.password_credential:
        return None
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if not folder:
        raise SettingsError(
            "password_credential",
            "systemd passed no credentials; add LoadCredential=NAME:PATH to the unit, or use password_file",
        )
    return _read_password("password_credential", Path(folder, settings.password_credential))


def proxy_password(settings: BrokerSettings) -> str | None:
    file = settings.proxy_password_file
    return _read_password("proxy_password_file", Path(file)) if file else None


def tls_context(settings: BrokerSettings) -> ssl.SSLContext | None:
    """Checks the broker's chain and host name. There is no way to turn that off."""
    if not settings.address.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise _unusable("ca_file", f"{settings.ca_file}", error, "the authority's certificate") from None
    if settings.alpn:
        context.set_alpn_protocols([settings.alpn])
    if settings.cert_file:
        try:
            # With no password given, OpenSSL would stop to ask the terminal about an encrypted key.
            context.load_cert_chain(settings.cert_file, settings.key_file, password=b"")
        except OSError as error:
            files = " with ".join(filter(None, [settings.cert_file, settings.key_file]))
            raise _unusable("cert_file", files, error, "a certificate and its own unencrypted key") from None
    return context


def _unusable(key: str, files: str, error: OSError, wanted: str) -> SettingsError:
    cause = "wrong contents" if isinstance(error, ssl.SSLError) else error.strerror
    return SettingsError(key, f"cannot load {files} ({cause}); give {wanted}, in PEM form")


def _read_password(key: str, path: Path) -> str:
    # The path is left out of messages, in case the password itself was typed in its place.
    try:
        with path.open("rb") as file:
            secret = file.read(_MAX_PASSWORD_BYTES + 1)
    except OSError as error:
        raise SettingsError(
            key, f"cannot read the file ({error.strerror}); check its path and permissions"
        ) from None
    lines = secret.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n").splitlines()
    if len(lines) != 1 or len(secret) > _MAX_PASSWORD_BYTES:
        raise SettingsError(key, "the file must hold the password on one line, and nothing else")
    try:
        return lines[0].decode()
    except UnicodeDecodeError:
        raise SettingsError(key, "the file is not text; save it as UTF-8") from None
