"""Register-level models of the chips, for the vendors' unmodified drivers to talk to."""

from hal.emulators.board import EmulatedBoard

__all__ = ["EmulatedBoard"]
