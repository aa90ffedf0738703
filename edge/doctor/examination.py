"""Every check in turn. One that cannot be made never stops the others."""

from collections.abc import Callable, Iterator

from edge.doctor import broker, buses, configuration, machine, permissions, records, sensors
from edge.doctor.installation import Finding, Installation, Skipped
from edge.errors import CpmsError

EXAMINATIONS: dict[str, Callable[[Installation], Iterator[Finding]]] = {
    "configuration": configuration.check_configuration,
    "review": configuration.check_review,
    "permissions": permissions.check_permissions,
    "buses": buses.check_buses,
    "sensors": sensors.check_sensors,
    "clock": machine.check_clock,
    "disk": machine.check_disk,
    "journal": records.check_journal,
    "broker": broker.check_broker,
    "services": machine.check_services,
}


def examine(installation: Installation, check: str) -> Iterator[Finding]:
    try:
        yield from EXAMINATIONS[check](installation)
    except Skipped as reason:
        yield Finding("skipped", str(reason))
    except CpmsError as error:
        yield Finding("failed", str(error))
    except OSError as error:
        yield Finding(
            "failed",
            f"{error.filename or installation.db}: {error.strerror}. Check its path and permissions.",
        )
