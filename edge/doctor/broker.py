"""Whether the broker can be reached, without disturbing a recorder's session or its retained status."""

import os
import secrets
from collections.abc import Iterator

from edge.doctor.installation import Finding, Installation, Skipped
from mqtt.causes import LinkDown
from mqtt.connection import connect
from mqtt.link import Link
from mqtt.settings import BrokerSettings
from mqtt.waiting import Bell

_MAX_PACKET_BYTES, _KEEPALIVE_S = 4096, 30
_WHAT_TO_TRY = "Recording does not depend on it. Check [mqtt], the network and the broker's log."


def check_broker(installation: Installation) -> Iterator[Finding]:
    if (settings := installation.config.mqtt) is None:
        raise Skipped("The configuration has no [mqtt] table, so nothing is published.")
    if installation.recording:
        # Some brokers take the user name for the client's id, so any second login would evict the recorder.
        yield _from_recorder(installation.glance.link)
    elif settings.password_credential and "CREDENTIALS_DIRECTORY" not in os.environ:
        raise Skipped("Only the service has the password. Start it, and run this again.")
    else:
        installation.config.require_credentials()
        yield _log_in(settings)


def _from_recorder(link: Link | None) -> Finding:
    if link is None:
        return Finding(
            "failed", "The recorder was started without [mqtt], and is not publishing. Restart it."
        )
    if link.problem or not link.connected:
        problem = link.problem or "it has not connected yet"
        return Finding("failed", f"The recorder is not getting through: {problem}. {_WHAT_TO_TRY}")
    return Finding("ok", f"The recorder is connected, with {link.backlog:,} records waiting.")


def _log_in(settings: BrokerSettings) -> Finding:
    """With no will, and under an id of its own unless one is set. Nothing is published, so the ACL goes untested."""
    try:
        client_id = settings.client_id or f"cpms-doctor-{secrets.token_hex(4)}"
        connection = connect(settings, client_id, Bell(), _MAX_PACKET_BYTES, _KEEPALIVE_S)
    except LinkDown as error:
        return Finding("failed", f"No login: {error}. {_WHAT_TO_TRY}")
    connection.close(politely=True)
    return Finding("ok", f"The broker at {settings.address} took a login, with MQTT {connection.protocol}.")
