"""Topics: `cpms/SITE/DEVICE/` and then `records/KIND`, `live`, `status`, `ack`, `parts` or `flat/WHAT`."""

import re
from typing import NamedTuple

NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
"""A site, device or kind, to be matched in full. Such a name is safe as a topic level and as a file name."""

EVERYTHING = "cpms/#"
OFFICE = "office"
"""The device name under which a site's office publishes its journal."""
ESCAPED_DOT = "~"  # no name can hold it

_TOPIC = re.compile(rf"cpms/({NAME})/({NAME})/(?:(live|status|ack|parts)|records/({NAME}))")


class Topic(NamedTuple):
    """The parts of one of our topics."""

    site: str
    device: str
    stream: str
    """`records`, `live`, `status`, `ack` or `parts`."""
    kind: str | None = None
    """Only for `records`."""


def parse(topic: str) -> Topic | None:
    """None for a topic that is not ours, which includes any whose names could escape a folder."""
    found = _TOPIC.fullmatch(topic.replace(ESCAPED_DOT, "."))
    return Topic(found[1], found[2], found[3] or "records", found[4]) if found else None


def records(site: str, device: str, kind: str) -> str:
    return f"{_root(site, device)}/records/{_checked(kind)}"


def live(site: str, device: str) -> str:
    return f"{_root(site, device)}/live"


def status(site: str, device: str) -> str:
    return f"{_root(site, device)}/status"


def ack(site: str, device: str) -> str:
    return f"{_root(site, device)}/ack"


def parts(site: str, device: str) -> str:
    return f"{_root(site, device)}/parts"


def flat(site: str, device: str, what: str) -> str:
    return f"{_root(site, device)}/flat/{_checked(what)}"


def escaped(text: str) -> str:
    return text.replace(".", ESCAPED_DOT)


def collector_filters(site: str = "+", device: str = "+") -> list[str]:
    """What a collector subscribes to. Naming a site or a device splits a fleet among collectors."""
    root = "/".join(["cpms", *(name if name == "+" else _checked(name) for name in (site, device))])
    # Records first: the retained status prompts an acknowledgement, and what that brings must be heard.
    return [f"{root}/records/+", f"{root}/status"]


def _root(site: str, device: str) -> str:
    return f"cpms/{_checked(site)}/{_checked(device)}"


def _checked(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise ValueError(
            f"{name[:80]!r} cannot be part of a topic; use up to 64 letters, digits, '_', '.' and '-', "
            "beginning with a letter or digit"
        )
    return name
