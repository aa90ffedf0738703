"""`cpms collect`."""

import logging
import re
import signal
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from edge.errors import InputError
from mqtt import topics
from mqtt.settings import BrokerSettings, SettingsError

_KEY = re.compile(
    r"\b(url|username|password_file|password_credential|ca_file|cert_file|key_file|timeout_s)\b"
)


@click.command("collect")
@click.option("--broker", "url", required=True, metavar="URL", help="mqtt://HOST:PORT, or mqtts:// for TLS.")
@click.option(
    "--dir", "root", required=True, type=click.Path(file_okay=False, path_type=Path), help="For the copies."
)
@click.option(
    "--only", multiple=True, metavar="SITE[/DEVICE]", help="Collect just this part of the fleet. Repeatable."
)
@click.option("--username", metavar="NAME", help="Who to log in as.")
@click.option("--password-file", metavar="FILE", help="Holds the password, on one line.")
@click.option(
    "--password-credential", metavar="NAME", help="The password's name in systemd's LoadCredential=."
)
@click.option(
    "--ca-file", metavar="FILE", help="Who signed the broker's certificate, if the system does not know."
)
@click.option("--cert-file", metavar="FILE", help="A client certificate.")
@click.option("--key-file", metavar="FILE", help="The client certificate's key.")
@click.option("--timeout-s", type=float, metavar="SECONDS", help="How long the broker may take to answer.")
def command(root: Path, only: Sequence[str], **broker: Any) -> None:
    """Keep a copy of every device's journals, until stopped by SIGTERM or Ctrl-C."""
    from edge.collector.service import Collector, Service
    from mqtt.subscriber import Subscriber

    subscriber = Subscriber(_settings(broker), _filters(only))
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("cpms").setLevel(logging.INFO)
    with Collector(root, subscriber.acknowledge) as collector:
        service = Service(collector, subscriber)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: service.stop())
        service.run()


def _settings(given: dict[str, Any]) -> BrokerSettings:
    from mqtt import credentials

    try:
        settings = BrokerSettings(**{key: value for key, value in given.items() if value is not None})
        credentials.check(settings)
    except SettingsError as error:
        raise InputError(f"{_KEY.sub(_flag, str(error)).replace('the key', 'the option')}.") from None
    return settings


def _flag(key: re.Match[str]) -> str:
    return "--broker" if key[0] == "url" else f"--{key[0].replace('_', '-')}"


def _filters(only: Sequence[str]) -> list[str]:
    try:
        return [
            each for part in dict.fromkeys(only) for each in topics.collector_filters(*part.split("/", 1))
        ]
    except ValueError as error:
        raise InputError(f"--only takes SITE or SITE/DEVICE: {error}.") from None
