"""The bus objects that vendors' drivers are given. Every transfer is held to the read's deadline.

One thread owns each bus, so locking always succeeds: a driver can neither spin on a lock nor leak one.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hal.boards import Board, ChipSelect, I2cBus
from hal.sample import Fault, ReadFailed
from hal.timing import Deadline

SPI_HZ = 500_000
POLL_S = 0.003


class _Port:
    def __init__(self, board: Board, name: str) -> None:
        self.name = name
        self.deadline = Deadline(board.clock, 0)
        self._board = board

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def refuse_stuck_line(self, reply: bytes | bytearray, wires: str) -> None:
        """For replies that a working chip can never give as all zeros or all ones."""
        if set(reply) in ({0x00}, {0xFF}):
            level = "high" if reply[0] else "low"
            raise ReadFailed(
                Fault.ABSENT,
                f"{self.name} does not answer: its data line stays {level}. Check its supply and {wires}.",
            )

    def garbled(self) -> ReadFailed:
        return ReadFailed(
            Fault.CHECKSUM,
            f"Data from {self.name} was garbled on the way. Shorten its wires, check their "
            "connections, and keep them away from ignition and motor cables.",
        )

    def lost_settings(self) -> ReadFailed:
        return ReadFailed(
            Fault.RESET, f"{self.name} lost its settings during the reading. Check its supply for dips."
        )


class SpiPort(_Port):
    """One chip's way onto the SPI bus."""

    WIRES = "the SDO, SDI, clock and chip-select wires"

    def __init__(self, board: Board, chip: str, cs_pin: int, *, phase: int) -> None:
        super().__init__(board, f"the {chip} on GPIO {cs_pin}")
        self._cs_pin = cs_pin
        self._phase = phase
        # Most pins idle low, which selects a chip: raise each before any neighbour is read.
        # A failure comes again at the first read, which reports it.
        with suppress(Exception):
            board.chip_select(cs_pin)

    def begin(self, deadline: Deadline) -> None:
        """Call this before importing a driver: without its libraries, that fails in words of its own."""
        self.deadline = deadline
        self._board.spi()

    @property
    def select(self) -> ChipSelect:
        return self._board.chip_select(self._cs_pin)

    def configure(self, *, baudrate: int, polarity: int, phase: int) -> None:
        self._board.spi().configure(baudrate=baudrate, polarity=polarity, phase=phase)

    def write(self, buffer: bytes | bytearray, *, end: int | None = None) -> None:
        self.deadline.check(self.name)
        self._board.spi().write(buffer[:end])

    def readinto(self, buffer: bytearray, *, end: int | None = None) -> None:
        self.deadline.check(self.name)
        reply = bytearray(len(buffer) if end is None else end)
        self._board.spi().readinto(reply)
        buffer[: len(reply)] = reply

    def exchange(self, request: bytes, reply_length: int = 0) -> bytes:
        """One frame, for the registers that a driver does not reach."""
        reply = bytearray(reply_length)
        self.configure(baudrate=SPI_HZ, polarity=0, phase=self._phase)
        select = self.select
        select.value = False
        try:
            if request:
                self.write(request)
            if reply:
                self.readinto(reply)
        finally:
            select.value = True
        return bytes(reply)

    def read_registers(self, documented_bits: bytes) -> bytes:
        """From address 0. The other bits come back as zeros: how a chip reads them is anybody's guess."""
        reply = self.exchange(b"\x00", len(documented_bits))
        self.refuse_stuck_line(reply, self.WIRES)
        return bytes(byte & mask for byte, mask in zip(reply, documented_bits, strict=True))


class I2cPort(_Port):
    """One chip's way onto the I2C bus."""

    WIRES = "the SDA and SCL wires"

    def __init__(self, board: Board, chip: str, address: int) -> None:
        super().__init__(board, f"the {chip} at address {address:#x}")
        self._last_asked = b""

    def writeto(
        self, address: int, buffer: bytes | bytearray, *, start: int = 0, end: int | None = None
    ) -> None:
        self._last_asked = b""
        with self._bus() as bus:
            bus.writeto(address, buffer[start:end])

    def readfrom_into(
        self, address: int, buffer: bytearray, *, start: int = 0, end: int | None = None
    ) -> None:
        reply = buffer[start:end]
        with self._bus() as bus:
            bus.readfrom_into(address, reply)
        buffer[start:end] = reply

    def writeto_then_readfrom(
        self,
        address: int,
        out: bytes | bytearray,
        into: bytearray,
        *,
        out_start: int = 0,
        out_end: int | None = None,
        in_start: int = 0,
        in_end: int | None = None,
    ) -> None:
        request, reply = bytes(out[out_start:out_end]), into[in_start:in_end]
        if request == self._last_asked:
            # The ADS1115's driver polls with no pause, which would take a whole core.
            self.deadline.clock.sleep(POLL_S)
        self._last_asked = request
        with self._bus() as bus:
            bus.writeto_then_readfrom(address, request, reply)
        into[in_start:in_end] = reply

    @contextmanager
    def _bus(self) -> Iterator[I2cBus]:
        self.deadline.check(self.name)
        try:
            yield self._board.i2c()
        except OSError as error:
            raise ReadFailed(
                Fault.TIMEOUT if error.errno == errno.ETIMEDOUT else Fault.ABSENT,
                f"{self.name} does not answer ({error.strerror or error}). "
                f"Check its supply, its address and {self.WIRES}.",
            ) from error
