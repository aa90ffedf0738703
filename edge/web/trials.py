"""The scratch journals of logger files that people are trying."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path

from flask import current_app
from werkzeug.exceptions import NotFound

from edge.web.uploads import Scratch

TRIALS = "trials"  # the key of an application's trials, by token
MOST_TRIALS = 5


@dataclass
class Trial:
    """It lasts until it is removed, or the page stops."""

    file: str
    by: str
    again: str  # the address at which the same file can be read otherwise
    notes: list[str] = field(default_factory=list)  # on how it was read
    scratch: Scratch = field(default_factory=Scratch)
    token: str = field(default_factory=lambda: secrets.token_hex(8))

    @property
    def has_warnings(self) -> bool:
        return any(note.startswith("Warning") for note in self.notes)

    @property
    def db(self) -> Path:
        return self.scratch.path / "trial.db"


def trials() -> dict[str, Trial]:
    found: dict[str, Trial] = current_app.extensions[TRIALS]
    return found


def trial_named(token: str) -> Trial:
    if token not in trials():
        raise NotFound(
            "That trial is gone. A trial lasts until it is removed or the page restarts. Upload the file again."
        )
    return trials()[token]
