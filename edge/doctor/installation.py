"""What is being examined, and what is found."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import msgspec

from edge.config.device import Config, load
from edge.errors import ConfigError
from edge.journal import lock
from edge.store import control_socket
from edge.store.control_socket import RecorderState

Result = Literal["ok", "warning", "failed", "skipped"]


class Finding(msgspec.Struct, frozen=True):
    """One line of the doctor's output."""

    result: Result
    message: str  # of a warning or a failure, it ends with what to do


class Skipped(Exception):
    """A check cannot be made until another has passed."""


@dataclass(frozen=True)
class Installation:
    """The configuration and the journal under examination, each opened when first needed."""

    config_path: Path
    db: Path

    @cached_property
    def config(self) -> Config:
        try:
            return load(self.config_path)
        except ConfigError:
            raise Skipped("The configuration does not load. The check of that name says why.") from None

    @cached_property
    def recording(self) -> bool:
        try:
            self.db.stat()
        except PermissionError:  # so the lock is out of sight too, and the buses may be in use
            raise Skipped(f"Needs permission to look in {self.db.parent}.") from None
        except OSError:
            pass
        return lock.is_held(self.db)

    @cached_property
    def glance(self) -> RecorderState:
        """Only while `recording`."""
        return control_socket.recorder_state(self.db, within_s=10)
