"""Where things are below a collector's folder. Only journals are named `*.db`.

    SITE/DEVICE/JOURNAL.db             a copy
    SITE/DEVICE/JOURNAL.branch-2.db    a second history under the same journal id
    SITE/DEVICE/JOURNAL.aside/         payloads that contradict the copy
    SITE/DEVICE/contact.json           what was last heard

The collector's own files begin with a dot, which no site's name can.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.journal.payload_decoder import JOURNAL_ID
from mqtt.topics import NAME

_COPY = re.compile(rf"({JOURNAL_ID})(?:\.branch-([0-9]{{1,4}}))?\.db")
_ESCAPE = "+"  # not allowed in a name
_NAME = re.compile(NAME)
CONTACT = "contact.json"
ASIDE = ".aside"


class Listing(NamedTuple):
    """One device's folder. Its paths are text, since a fleet has thousands and `Path` is slow."""

    site: str
    device: str
    folder: str
    below: str  # the folder's path below the collector's
    names: list[str]

    @property
    def copies(self) -> list[str]:
        return [name for name in self.names if name.endswith(".db") and _COPY.fullmatch(name)]


def lock_base(root: Path) -> Path:
    return root / ".collector"


def heartbeat_file(root: Path) -> Path:
    return root / ".collector.json"


def notifier_file(root: Path) -> Path:
    return root / ".notifier.json"


def mirror_file(root: Path) -> Path:
    return root / ".mirror.json"


def summary_file(root: Path) -> Path:
    return root / ".summary"


def spool_file(root: Path) -> Path:
    return root / ".spool"


def unplaced_file(root: Path, copy: str, last_hash: str) -> Path:
    return root / ".unplaced" / f"{copy.removesuffix('.db').replace('/', '~')}.{last_hash[:16]}.jsonl"


def device_folder(root: Path, site: str, device: str) -> Path:
    return root.joinpath(*(name + _ESCAPE if name.endswith(".db") else name for name in (site, device)))


def owner_of(copy: str) -> tuple[str, str]:
    """The site and the device, from a copy's path below the collector's folder."""
    site, device, _ = (name.removesuffix(_ESCAPE) for name in copy.split("/"))
    return site, device


def listing(root: Path, site: str, device: str) -> Listing:
    folder = device_folder(root, site, device)
    return Listing(site, device, str(folder), "/".join(folder.parts[-2:]), _names_in(str(folder)))


def listings(root: Path) -> Iterator[Listing]:
    start = str(root / "-")[:-1]
    for outer in _names_in(str(root)):
        for inner in _names_in(start + outer) if _NAME.fullmatch(site := outer.removesuffix(_ESCAPE)) else ():
            if _NAME.fullmatch(device := inner.removesuffix(_ESCAPE)):
                below = f"{outer}/{inner}"
                found = Listing(site, device, start + below, below, _names_in(start + below))
                if CONTACT in found.names or found.copies:
                    yield found


def devices(root: Path) -> Iterator[tuple[str, str]]:
    return ((each.site, each.device) for each in listings(root))


def _names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []


def contact_file(folder: Path) -> Path:
    return folder / CONTACT


def copy_file(folder: Path, journal: str, branch: int = 1) -> Path:
    return folder / (f"{journal}.db" if branch == 1 else f"{journal}.branch-{branch}.db")


def copies(folder: Path, journal: str = "") -> list[Path]:
    """A device's copies, or those of one of its journals, with later branches last."""
    found = (path for path in folder.glob(f"{journal}*.db") if _COPY.fullmatch(path.name))
    return sorted(found, key=branch_of)


def current_first(folder: Path, current: str | None) -> list[Path]:
    """The copy that the device last wrote to, if its name is known, and then the rest by their last change."""
    return sorted(copies(folder), key=lambda path: (path.name != current, -_changed_s(path)))


def _changed_s(path: Path) -> float:
    with suppress(OSError):  # It may just have been moved away.
        return path.stat().st_mtime
    return 0


def journal_of(copy: Path) -> str:
    return copy.name.partition(".")[0]


def branch_of(copy: Path) -> int:
    found = _COPY.fullmatch(copy.name)
    return int(found[2]) if found and found[2] else 1


def quarantine_folder(folder: Path, journal: str) -> Path:
    return folder / f"{journal}{ASIDE}"
