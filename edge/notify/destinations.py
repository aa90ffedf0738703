"""Where messages go. A URL can hold a password, so none is ever logged, stored or shown."""

import logging
from dataclasses import dataclass
from typing import Any

import apprise

from edge.config.alarms import Target
from edge.errors import ConfigError, InputError
from edge.importing.text import decode_text
from edge.notify.messages import Message

MAX_URLS = 20
_MAX_FILE_BYTES = 65_536
_TYPES = {"alarm": "failure", "warning": "warning", "cleared": "success", "info": "info"}

# Their messages quote URLs and what servers answer.
for _library in ("apprise", "urllib3", "requests", "oauthlib", "requests_oauthlib"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Destination:
    """One URL of a target."""

    target: Target
    number: int  # among the target's URLs, from 1
    service: Any

    @property
    def key(self) -> str:
        """It outlasts a corrected URL, so that what waits is then sent."""
        return f"{self.target.name}/{self.number}"

    @property
    def name(self) -> str:
        return f"URL {self.number} of {self.target.url_file.name} ({self.service.service_name})"

    def send(self, message: Message) -> bool:
        """It blocks for as long as the service's own time limits allow."""
        sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, app_id="cpms", app_desc="cpms"))
        sender.add(self.service)
        try:
            return bool(sender.notify(message.body, message.title, _TYPES[message.tone], body_format="text"))
        except Exception:  # A plugin raises what it likes, and its words may hold the URL.
            return False


def destinations_of(target: Target) -> list[Destination]:
    file = target.url_file
    try:
        with file.open("rb") as stream:
            data = stream.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise ConfigError(f"{file} is over 64 KiB, so it cannot be a list of URLs. Check url_file.")
        text = decode_text(data, str(file))
    except OSError as error:
        raise ConfigError(
            f"Cannot read {file}, the URLs of notify.{target.name}: {error.strerror}."
        ) from None
    except InputError:
        raise ConfigError(f"{file} is not plain text. Save it as UTF-8, with one URL a line.") from None
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1)]
    urls = {line: number for number, line in lines if line and not line.startswith("#")}
    if not 0 < len(urls) <= MAX_URLS:
        raise ConfigError(
            f"{file} must hold 1 to {MAX_URLS} URLs, one a line, such as mailto://mail.example.com?to=..."
        )
    return [
        Destination(target, number, _service(url, f"{file}, line {line}"))
        for number, (url, line) in enumerate(urls.items(), 1)
    ]


def _service(url: str, where: str) -> Any:
    try:
        service: Any = apprise.Apprise.instantiate(
            url, asset=apprise.AppriseAsset(app_id="cpms", app_desc="cpms")
        )
    except Exception:  # as above
        service = None
    if service is None:
        raise ConfigError(
            f"{where} is not a URL that Apprise understands. Compare it with the examples in the manual."
        )
    public = url.lower().startswith("ntfy") and service.mode == "cloud"
    if public and "ntfy.sh" not in url and "mode=cloud" not in url:
        raise ConfigError(
            f"{where} names no server, so alarms would go to the public ntfy.sh, where anyone can read them. "
            "Write ntfy://SERVER/TOPIC, or add ?mode=cloud if that is meant."
        )
    return service
