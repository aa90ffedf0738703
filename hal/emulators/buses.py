"""The wires between a driver and an emulated chip, and the ways that they break."""

import errno
import os
from typing import ClassVar

from hal.emulators.clock import driver_time
from hal.timing import Clock

LINE_FAULTS = ("absent", "stuck_low", "stuck_high", "noise")
I2C_TRANSFER_S = 0.0004  # Four bytes at 100 kHz.


class Part:
    """Whatever stands behind one channel: the true value, and what is wrong."""

    FAULTS: ClassVar[tuple[str, ...]] = ()

    def __init__(self, value: float) -> None:
        self.value = value
        self.fault: str | None = None

    def fail(self, fault: str | None) -> None:
        was, self.fault = self.fault, fault
        # An unplugged chip comes back with its power-on settings, and a hung one needs a power cycle.
        if fault == "reset" or was in ("absent", "hang"):
            self.power_on()

    def power_on(self) -> None:
        pass


class _Line:
    def __init__(self) -> None:
        self._noisy_replies = 0

    def carry(self, reply: bytes, fault: str | None) -> bytes:
        if fault in ("stuck_low", "stuck_high", "absent"):
            return (b"\x00" if fault == "stuck_low" else b"\xff") * len(reply)
        if fault != "noise" or len(reply) < 2:
            return reply
        # Flip a different one of the second byte's bits each time: on every chip, part of the result.
        self._noisy_replies += 1
        return bytes([reply[0], reply[1] ^ 4 << self._noisy_replies % 5]) + reply[2:]


class SpiChip(Part):
    """A chip that is clocked a byte at a time while it is selected."""

    PHASES: ClassVar[tuple[int, ...]] = (1,)

    def select(self) -> None:
        raise NotImplementedError

    def shift(self, byte: int) -> int:
        """Take one byte and give one."""
        raise NotImplementedError


class RegisterChip(SpiChip):
    """Maxim's framing: an address whose top bit means write, then data at rising addresses."""

    DEFAULTS: ClassVar[bytes]
    UNDEFINED_BITS: ClassVar[bytes]

    def __init__(self, clock: Clock) -> None:
        super().__init__(25.0)
        self.clock = clock
        # What the bits that the datasheet leaves undefined read as, or None for whatever they hold.
        self.undefined_byte: int | None = None
        self._address: int | None = None
        self.power_on()

    def power_on(self) -> None:
        self.registers = bytearray(self.DEFAULTS)

    def select(self) -> None:
        self._address = None
        self.catch_up()

    def shift(self, byte: int) -> int:
        if self._address is None:
            self._address = byte
            return 0xFF
        address, self._address = self._address, self._address + 1
        register = (address & 0x7F) % len(self.registers)
        if address & 0x80:
            self.store(register, byte)
            return 0xFF
        if self.undefined_byte is None:
            return self.registers[register]
        undefined = self.UNDEFINED_BITS[register]
        return self.registers[register] & ~undefined | self.undefined_byte & undefined

    def catch_up(self) -> None:
        """Finish whatever has had time to finish."""
        raise NotImplementedError

    def store(self, register: int, byte: int) -> None:
        raise NotImplementedError


class Select:
    """The chip-select wire of one emulated chip."""

    def __init__(self, chip: SpiChip | None) -> None:
        self.chip = chip
        self._high = False  # As on a Pi, where most pins idle low until they are claimed.

    def switch_to_output(self, value: bool) -> None:
        self.value = value

    @property
    def value(self) -> bool:
        return self._high

    @value.setter
    def value(self, high: bool) -> None:
        if self._high and not high and self.chip:
            self.chip.select()
        self._high = high


class EmulatedSpi:
    """It reads all ones unless exactly one chip is selected, in a mode that the chip takes."""

    def __init__(self, clock: Clock) -> None:
        self.selects: dict[int, Select] = {}
        self._clock = clock
        self._phase = 0
        self._line = _Line()

    def configure(self, *, baudrate: int, polarity: int, phase: int) -> None:
        self._phase = phase
        driver_time.clock = self._clock

    def write(self, buffer: bytes | bytearray) -> None:
        self._transfer(buffer)

    def readinto(self, buffer: bytearray) -> None:
        buffer[:] = self._transfer(bytes(len(buffer)))

    def _transfer(self, sent: bytes | bytearray) -> bytes:
        chips = [select.chip for select in self.selects.values() if not select.value and select.chip]
        if len(chips) != 1 or self._phase not in chips[0].PHASES or chips[0].fault == "absent":
            return b"\xff" * len(sent)
        return self._line.carry(bytes(map(chips[0].shift, sent)), chips[0].fault)


class I2cChip:
    """A chip at one I2C address."""

    @property
    def line_fault(self) -> str | None:
        raise NotImplementedError

    def receive(self, data: bytes) -> bool:
        """False if the chip does not acknowledge."""
        raise NotImplementedError

    def send(self, length: int) -> bytes | None:
        raise NotImplementedError


class EmulatedI2c:
    """An address without a chip raises OSError, as on a Pi."""

    def __init__(self, clock: Clock) -> None:
        self.chips: dict[int, I2cChip] = {}
        self._clock = clock
        self._line = _Line()

    def writeto(self, address: int, buffer: bytes | bytearray) -> None:
        if not self._chip(address).receive(bytes(buffer)):
            raise _no_acknowledgement()

    def readfrom_into(self, address: int, buffer: bytearray) -> None:
        chip = self._chip(address)
        if (reply := chip.send(len(buffer))) is None:
            raise _no_acknowledgement()
        buffer[:] = self._line.carry(reply, chip.line_fault)

    def writeto_then_readfrom(self, address: int, out: bytes | bytearray, into: bytearray) -> None:
        self.writeto(address, out)
        self.readfrom_into(address, into)

    def _chip(self, address: int) -> I2cChip:
        self._clock.sleep(I2C_TRANSFER_S)
        chip = self.chips.get(address)
        if chip is None or chip.line_fault == "absent":
            raise _no_acknowledgement()
        return chip


def _no_acknowledgement() -> OSError:
    return OSError(errno.EIO, os.strerror(errno.EIO))
