"""Where things are below a collector's folder. Only journals are named `*.db`.

    SITE/DEVICE/JOURNAL.db             a copy
    SITE/DEVICE/JOURNAL.branch-2.db    a second history under the same journal id
    SITE/DEVICE/JOURNAL.aside/         payloads that contradict the copy
    SITE/DEVICE/contact.json           what was last heard

The collector's own files begin with a dot, which no site's name can.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edge.journal.payload_decoder import JOURNAL_ID
from mqtt.topics import NAME

_COPY = re.compile(rf"({JOURNAL_ID})(?:\.branch-([0-9]{{1,4}}))?\.db")
_ESCAPE = "+"  # not allowed in a name


def lock_base(root: Path) -> Path:
    return root / ".collector"


def heartbeat_file(root: Path) -> Path:
    return root / ".collector.json"


def notifier_file(root: Path) -> Path:
    return root / ".notifier.json"


def device_folder(root: Path, site: str, device: str) -> Path:
    return root.joinpath(*(name + _ESCAPE if name.endswith(".db") else name for name in (site, device)))


def devices(root: Path) -> Iterator[tuple[str, str]]:
    for folder in root.glob("*/*/"):
        site, device = (name.removesuffix(_ESCAPE) for name in folder.parts[-2:])
        named = re.fullmatch(NAME, site) and re.fullmatch(NAME, device)
        if named and (contact_file(folder).exists() or copies(folder)):
            yield site, device


def contact_file(folder: Path) -> Path:
    return folder / "contact.json"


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
    return folder / f"{journal}.aside"
