"""Why a connection failed, in words fit for status. None of them ever holds a secret."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from mqtt.settings import Address

# Reason codes: MQTT 5, section 2.4.
_UNSUPPORTED_VERSION = 0x84
_LOGIN_REFUSED = (0x86, 0x87, 0x8A, 0x8C)
_NOT_AUTHORIZED = 0x87
_BAD_CLIENT_ID = 0x85
_TAKEN_OVER = 0x8E
_NO_RETAIN = 0x9A
PACKET_TOO_LARGE = 0x95


class LinkDown(Exception):
    """The connection could not be made, or is over."""


class Refused(LinkDown):
    """A login or certificate is wrong, so trying again at once will not help."""


class WrongVersion(LinkDown):
    """The broker does not speak this version of MQTT."""


class HungUp(LinkDown):
    """The broker closed the connection without saying why."""


class NoRetain(LinkDown):
    """The broker keeps no retained messages, and so refuses a retained will."""


class BadClientId(Refused):
    """The broker does not allow this client id."""


class TakenOver(LinkDown):
    """Another client has logged in under our id."""


def in_words(error: Exception) -> str:
    return str(error) if isinstance(error, LinkDown) else f"MQTT failed unexpectedly ({error!r})"


def unreachable(at: Address, error: OSError) -> LinkDown:
    if isinstance(error, ssl.SSLCertVerificationError):
        return Refused(
            f"the certificate of the broker at {at} is not trusted ({error.verify_message.rstrip('.')}); "
            "check ca_file, the host name in url, and this machine's clock"
        )
    if isinstance(error, ssl.SSLError | ConnectionResetError) and at.tls:
        return LinkDown(
            f"TLS with the broker at {at} failed ({getattr(error, 'reason', None) or error.strerror}); "
            "check that the port speaks TLS, and cert_file if the broker asks for one"
        )
    if isinstance(error, socket.gaierror):
        return LinkDown(f"cannot look up the broker at {at} ({error.strerror}); check url and DNS")
    return LinkDown(f"cannot reach the broker at {at} ({error.strerror or 'timed out'})")


def proxy_failed(proxy: Address, at: Address, error: OSError) -> LinkDown:
    return LinkDown(f"the proxy at {proxy} did not connect us to the broker at {at} ({error}); check proxy")


def no_websocket(at: Address) -> LinkDown:
    return LinkDown(f"the server at {at} did not open a WebSocket; check the port and the path in url")


def not_greeted(at: Address, socket_error: str) -> LinkDown:
    # Under TLS 1.3 a client's certificate is rejected only after the handshake has seemed to succeed.
    if "alert" in socket_error:
        alert = socket_error.partition("] ")[2].partition(" (")[0]
        return Refused(f"the broker at {at} refused our certificate ({alert}); check cert_file and key_file")
    remedy = "it may have refused our certificate; check cert_file" if at.tls else "for TLS, use mqtts://"
    return HungUp(
        f"the broker at {at} hung up before the login; {remedy}; if it retains no messages, set retain = false"
    )


def turned_away(at: Address, reason: ReasonCode) -> LinkDown:
    if reason.value == _UNSUPPORTED_VERSION:
        return WrongVersion(f"the broker at {at} speaks neither MQTT 5 nor 3.1.1")
    if reason.value == _NO_RETAIN:
        return NoRetain(f"the broker at {at} retains no messages")
    if reason.value == _BAD_CLIENT_ID:
        return BadClientId(f"the broker at {at} refused our client id; set client_id to one that it allows")
    if reason.value in _LOGIN_REFUSED:
        return Refused(f"the broker at {at} refused the login ({reason}); check the username and password")
    return LinkDown(f"the broker at {at} refused the connection ({reason})")


def closed(at: Address, reason: ReasonCode | None) -> LinkDown:
    if reason is None:
        return LinkDown(f"lost the connection to the broker at {at}")
    if reason.value == _TAKEN_OVER:
        return TakenOver(f"another client of the broker at {at} has the same site and device; rename one")
    return LinkDown(f"the connection to the broker at {at} ended ({reason})")


def denial(action: str, reason: ReasonCode) -> str:
    remedy = "; allow it in the broker's ACL" if reason.value == _NOT_AUTHORIZED else ""
    return f"the broker refused {action} ({reason}){remedy}"
