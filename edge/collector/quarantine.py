"""Evidence against a copy. It raises an alarm until a person moves it away."""

import hashlib
from pathlib import Path

from edge.collector import folder_layout
from edge.journal.writer import new_file
from edge.records import Event

MAX_FILES = 256
MAX_BYTES = 16 * 2**20


class Quarantine:
    """The folder of payloads that contradict one copy."""

    def __init__(self, device_folder: Path, journal: str) -> None:
        self.folder = folder_layout.quarantine_folder(device_folder, journal)

    def keep(self, seq: int, payload: bytes) -> bool:
        """False if there is no room. The earliest evidence is the best, so it is never displaced."""
        path = self.folder / f"{seq}-{hashlib.sha256(payload).hexdigest()[:16]}.json"
        if path.exists():
            return True
        kept = self._files()
        if len(kept) >= MAX_FILES or sum(each.stat().st_size for each in kept) + len(payload) > MAX_BYTES:
            return False
        self.folder.mkdir(parents=True, exist_ok=True)
        with new_file(path) as scratch:
            scratch.write_bytes(payload)
        return True

    def concern(self) -> Event | None:
        if not (count := len(self._files())):
            return None
        what = (
            "1 message contradicts the copy and is"
            if count == 1
            else f"{count} messages contradict the copy and are"
        )
        message = (
            f"{what} kept in {self.folder}. Compare the device's journal using cpms verify --against, "
            "then move that folder elsewhere."
        )
        return Event(code="contradiction", level="alarm", message=message)

    def _files(self) -> list[Path]:
        return list(self.folder.glob("*.json"))
