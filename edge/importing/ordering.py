"""Putting rows in time order. They wait on disk, so memory grows only with how much the blocks overlap."""

import os
import tempfile
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from edge.errors import InputError
from edge.importing.blocks import Block

_WINDOW_ROWS = 4_000
_DECODER = msgspec.msgpack.Decoder(Block)


class _Entry(NamedTuple):
    first_ms: int
    position: int
    size: int


class Spool:
    """A nameless temporary file, which the system removes however the program ends."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        self._entries: list[_Entry] = []
        self.rows = 0
        try:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise self._no_room(error) from None

    def add(self, block: Block) -> None:
        """Keep a block whose own rows are in time order."""
        data = msgspec.msgpack.encode(block)
        self._entries.append(_Entry(block.times[0], self._file.tell(), len(data)))
        self.rows += len(block.times)
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise self._no_room(error) from None

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def windows(self) -> Iterator[list[Block]]:
        """The rows of successive spans of time. Rows of one instant are never split between two."""
        waiting = deque(sorted(self._entries))
        active: list[tuple[Block, int]] = []
        while waiting or active:
            while waiting and (not active or waiting[0].first_ms <= min(b.times[at] for b, at in active)):
                entry = waiting.popleft()
                active.append((_DECODER.decode(os.pread(self._file.fileno(), entry.size, entry.position)), 0))
            share = max(_WINDOW_ROWS // len(active), 50)
            end_ms = min(block.times[min(at + share, len(block.times)) - 1] for block, at in active) + 1
            end_ms = min(end_ms, waiting[0].first_ms) if waiting else end_ms
            cuts = [(block, at, bisect_left(block.times, end_ms, at)) for block, at in active]
            yield [block.part(at, end) for block, at, end in cuts if end > at]
            active = [(block, end) for block, _, end in cuts if end < len(block.times)]

    def _no_room(self, error: OSError) -> InputError:
        return InputError(f"Cannot write in {self._folder}: {error.strerror}. Name another place with --db.")
