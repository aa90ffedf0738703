"""Whose report is being worked on: one device's or a whole site's, and where entries for it go."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.actions.fleet import copies_of
from edge.collector import folder_layout
from edge.errors import FieldError, InputError, suggest
from edge.journal.reader import Journal
from edge.store.journal_set import JournalSet, gathered, gathered_by_device, opened
from edge.store.office import open_office

# Long work says what it is doing, and which share of that is done if it can tell.
Progress = Callable[[str, float | None], None]


def unheard(words: str, share: float | None) -> None:
    """For work that nobody watches."""


@dataclass(frozen=True)
class Scope:
    """It holds only paths, so it can be handed to another process."""

    dbs: Sequence[Path]  # the devices' journals or copies of them, and the office's
    whole_site: bool = False
    store: Path | None = None  # None: there are only copies, and no office
    config: Path | None = None  # for `[plant]` and the facilities, in place of what the journals have
    absent: Sequence[str] = ()  # devices of the site of which no record is at hand

    @contextmanager
    def open(self) -> Iterator[list[JournalSet]]:
        """A set for each device, as its journals stand now."""
        with opened(self.dbs) as journals:
            if self.whole_site:
                with gathered_by_device(journals) as sets:
                    yield sets
            else:
                with gathered(journals) as journal_set:
                    yield [journal_set]

    def ready_store(self, journal_set: JournalSet) -> Path:
        """The journal that takes entries. An office's is begun if it does not exist yet."""
        if self.store is None:
            raise InputError(
                "Only copies are at hand, and a copy is never written. Start the page with `--office office.db`, "
                "which gives the office a journal of its own."
            )
        site = journal_set.origin.site
        with open_office(self.store, site, journal_set.origin.device) as journal:
            if journal.origin.site != site:
                raise InputError(
                    f"The office's journal belongs to {journal.origin.site}, not {site}. Each site needs its own."
                )
        return self.store


def sites_of(root: Path) -> list[str]:
    return sorted({site for site, _ in folder_layout.devices(root)})


def copies_of_site(root: Path, site: str) -> tuple[list[Path], list[str]]:
    """The copies of every device of a site in a collector's folder, and the devices that have none yet."""
    copies = {
        name: copies_of(root, site, name) for own, name in sorted(folder_layout.devices(root)) if own == site
    }
    if not any(copies.values()):
        template = "{path} holds no records of the site {given!r}. {remedy}"
        raise FieldError("site", template, path=root, given=site[:80], remedy=suggest(site, sites_of(root)))
    # A device that was first tried with emulated sensors keeps those copies, which are no part of its record.
    kept = [
        path for paths in copies.values() for path in paths if _is_simulated(path) == _is_simulated(paths[0])
    ]
    return kept, [name for name, paths in copies.items() if not paths]


def _is_simulated(path: Path) -> bool:
    with Journal.open(path) as journal:
        return journal.origin.source == "simulated"
