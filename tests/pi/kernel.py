"""A Pi's GPIO, spidev and i2c-dev drivers, answered from the emulated chips, inside the process under test.

The layouts are those of linux/gpio.h, linux/spi/spidev.h and linux/i2c-dev.h. `taken.json` names the pins that
something else holds, and every change to a pin is added to `pins.log`.
"""

import ctypes
import errno
import json
import os
import select
import struct
import threading
import traceback
from pathlib import Path

from edge.config.device import load
from edge.recorder.sensors import Bench
from hal.emulators import EmulatedBoard

READ, WRITE = 1, 2
I2C_SLAVE, I2C_RDWR = 0x0703, 0x0707
USED, INPUT, OUTPUT, PULL_UP, PULL_DOWN = 0x001, 0x004, 0x008, 0x100, 0x200
CONFIG_SIZE, REQUEST_CONFIG_AT, REQUEST_LINES_AT, REQUEST_FD_AT = 272, 288, 560, 588


def peek(address, layout):
    return struct.unpack(layout, ctypes.string_at(address, struct.calcsize(layout)))


def poke(address, data):
    ctypes.memmove(address, bytes(data), len(data))


class Kernel:
    def __init__(self, folder, shim):
        self.folder, self.shim, self.lock = folder, shim, threading.Lock()
        self.chips = json.loads((folder / "machine.json").read_text())["chips"]
        config = load(folder / "wiring.toml")
        self.board = EmulatedBoard(config.sensors)
        self.bench = Bench(config, self.board)
        self.contacts = self.board._contacts
        self.pins, self.holders, self.flags, self.levels = {}, {}, {}, {}
        self.spi_mode = self.i2c_address = 0

    def answer(self, fd, request, argument, length):
        try:
            with self.lock:
                self.bench.refresh()
                kind = request >> 8 & 0xFF
                if kind == 0xB4:
                    return self.gpio(fd, request & 0xFF, argument) or 0
                return (
                    self.spi(request, argument)
                    if kind == ord("k")
                    else self.i2c(fd, request, argument, length)
                )
        except OSError as error:
            return -error.errno
        except Exception:
            traceback.print_exc()
            return -errno.EFAULT

    def gpio(self, fd, number, at):
        chip = Path(os.readlink(f"/proc/self/fd/{fd}")).name
        if number == 0x01:
            poke(at, struct.pack("32s32sI", chip.encode(), self.chips[chip].encode(), 54))
        elif number == 0x05:
            [pin] = peek(at + 64, "I")
            holder = self.holder(pin)
            poke(
                at,
                struct.pack(
                    "32s32sIIQ", b"GPIO%d" % pin, holder.encode(), pin, 0, INPUT | USED * bool(holder)
                ),
            )
        elif number == 0x07:
            assert self.chips[chip].startswith("pinctrl-"), f"{chip} is not the header's"
            assert peek(at + REQUEST_LINES_AT, "I") == (1,)
            [pin], [consumer] = peek(at, "I"), peek(at + 256, "32s")
            if self.holder(pin):
                return -errno.EBUSY
            theirs, ours = os.pipe()
            self.pins[theirs], self.holders[pin] = pin, (ours, consumer.rstrip(b"\0").decode())
            self.configure(pin, at + REQUEST_CONFIG_AT)
            poke(at + REQUEST_FD_AT, struct.pack("i", theirs))
        elif number == 0x0D:
            self.configure(self.pins[fd], at)
        elif number == 0x0E:
            poke(at, struct.pack("Q", self.level(self.pins[fd])))
        elif number == 0x0F and self.flags[self.pins[fd]] & OUTPUT:
            self.drive(self.pins[fd], peek(at, "Q")[0] & 1)
        else:
            return -errno.EPERM
        return 0

    def holder(self, pin):
        if pin in self.holders:
            poll = select.poll()
            poll.register(self.holders[pin][0], select.POLLERR)
            if not poll.poll(0):
                return self.holders[pin][1]
            os.close(self.holders.pop(pin)[0])  # Its request has been closed.
        return json.loads((self.folder / "taken.json").read_text()).get(str(pin), "")

    def configure(self, pin, at):
        flags, count = peek(at, "QI")
        attributes = {
            key: value for key, _, value, _ in (peek(at + 32 + 24 * n, "IIQQ") for n in range(count))
        }
        flags = attributes.get(1, flags)
        if flags & (INPUT | OUTPUT):
            self.flags[pin] = flags
            self.drive(pin, attributes.get(2, 0) & 1 if flags & OUTPUT else None)

    def drive(self, pin, level):
        self.levels[pin] = level
        if pin in self.board.spi().selects:
            self.board.spi().selects[pin].value = bool(level)
            return
        pull = {PULL_UP: "up", PULL_DOWN: "down"}.get(self.flags[pin] & (PULL_UP | PULL_DOWN))
        with (self.folder / "pins.log").open("a") as log:
            print(json.dumps([pin, level, pull]), file=log)

    def level(self, pin):
        if self.levels.get(pin) is not None:
            return self.levels[pin]
        pulled_up = bool(self.flags[pin] & PULL_UP)
        return pulled_up and (pin not in self.contacts or self.contacts[pin].level(pin))

    def spi(self, request, at):
        number, reading = request & 0xFF, request >> 31
        if number == 0:
            sent, received, length = peek(at, "QQI")
            self.board.spi().configure(baudrate=0, polarity=self.spi_mode >> 1 & 1, phase=self.spi_mode & 1)
            reply = self.board.spi()._transfer(ctypes.string_at(sent, length) if sent else bytes(length))
            if received:
                poke(received, reply)
            return length
        if number == 1 and reading:
            poke(at, [self.spi_mode])
        elif number == 1:
            [self.spi_mode] = peek(at, "B")
        return 0

    def i2c(self, fd, request, at, length):
        if request == I2C_SLAVE:
            self.i2c_address, ctypes.c_int.in_dll(self.shim, "i2c_fd").value = at, fd
            return 0
        if request == I2C_RDWR:
            messages, count = peek(at, "PI")
            for number in range(count):
                self.i2c_transfer(*peek(messages + 16 * number, "HHHP"))
            return count
        self.i2c_transfer(self.i2c_address, request == READ, length, at)
        return length

    def i2c_transfer(self, address, reading, length, at):
        if reading:
            self.board.i2c().readfrom_into(address, reply := bytearray(length))
            poke(at, reply)
        else:
            self.board.i2c().writeto(address, ctypes.string_at(at, length))


def start(folder):
    shim = ctypes.CDLL(os.environ["LD_PRELOAD"])
    kernel = Kernel(folder, shim)
    types = (ctypes.c_long, ctypes.c_int, ctypes.c_ulong, ctypes.c_ulong, ctypes.c_ulong)
    start.callback = ctypes.CFUNCTYPE(*types)(kernel.answer)
    ctypes.c_void_p.in_dll(shim, "answer").value = ctypes.cast(start.callback, ctypes.c_void_p).value
