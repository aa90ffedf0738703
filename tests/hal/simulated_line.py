"""Instruments with the quirks of real ones, behind a wire on simulated time. The frames are made by hand."""

import math
import random
import struct
from dataclasses import dataclass, field

from hal.emulators.clock import SimulatedClock
from hal.modbus.link import PymodbusLink
from hal.modbus.registers import Modbus
from hal.plan import rounds, scan_time_s
from hal.rounds import Round, Turn
from hal.timing import Deadline

URLS = {"tcp": "tcp://127.0.0.1:502", "rtu": "rtu:///dev/ttyUSB0", "rtu+tcp": "rtu+tcp://127.0.0.1:4001"}


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + struct.pack("<H", crc)


@dataclass
class Instrument:
    """It answers in order. A register holds 100 times the scan in which it was asked for, plus its address."""

    takes_s: float = 0.01
    needs_gap_s: float = 0.0  # it misses a request that comes sooner after a reply
    too_soon_code: int = 0  # or refuses it with this exception
    delays_s: list = field(default_factory=list)  # for the next requests; None misses one
    deaf_to: tuple = ()
    functions: tuple = (3,)  # it refuses others
    refuses_silently: bool = False
    misses: float = 0.0
    stalls: float = 0.0
    free_s: float = -math.inf


class Line:
    """`scan()` gives each channel's flag, or "ok" if it is its own register's value from this very scan."""

    def __init__(self, transport, instruments, registers=(0, 10), period_s=5, seed=0, **keys):
        self.clock, self.random = SimulatedClock(), random.Random(seed)
        self.rtu, self.instruments, self.period_s = transport != "tcp", instruments, period_s
        self.is_open, self.connections, self.requests, self.scans = False, 0, [], 0
        self.dead_connection = None
        self.spoil = lambda request, reply: [reply]  # gives the pieces that arrive
        self.echo = lambda request: b""
        self._coming = []
        self.sensors = {
            (device, register): Modbus(url=URLS[transport], device_id=device, register=register, **keys)
            for device in instruments
            for register in registers
        }
        [stops] = rounds(self.sensors).values()
        link = PymodbusLink(next(iter(stops[0].channels.values())), self)
        turns = [Turn(Modbus.open(stop.channels, link).read, stop.needs_s) for stop in stops]
        self._round = Round(turns, learns=True)

    def scan(self):
        self.clock.sleep(max(0, self.scans * self.period_s - self.clock.now_s()))
        self.scans += 1
        self.samples, began_s = {}, self.clock.now_s()
        self._round.read(Deadline(self.clock, scan_time_s(self.period_s)), self.samples)
        self.took_s = self.clock.now_s() - began_s
        assert self.took_s <= scan_time_s(self.period_s) + 0.01
        for (_, register), sample in self.samples.items():
            assert sample.value == (None if sample.fault else self._holds(register)), (self.scans, register)
        return [
            (self.samples[key].fault or "ok") if key in self.samples else "timeout" for key in self.sensors
        ]

    def _holds(self, register):
        return self.scans % 300 * 100 + register % 100

    def open(self, within_s):
        self.is_open = True
        self.connections += 1

    def close(self):
        self.is_open = False
        self._coming = self._coming if self.rtu else []

    def send(self, frame):
        now_s = self.clock.now_s()
        device_id, function, start, count = struct.unpack(">BBHH", frame[:6] if self.rtu else frame[6:])
        self.requests.append((now_s, device_id, start))
        if echo := self.echo(frame):
            self._coming.append((now_s + 0.001, echo))
        device = self.instruments[device_id]
        delay_s = device.delays_s.pop(0) if device.delays_s else 0
        too_soon = 0 <= now_s - device.free_s < device.needs_gap_s
        missed = delay_s is None or start in device.deaf_to or self.random.random() < device.misses
        missed |= device.refuses_silently and function not in device.functions
        if missed or self.connections == self.dead_connection or (too_soon and not device.too_soon_code):
            return
        if self.random.random() < device.stalls:
            delay_s = self.random.uniform(0, 3 * self.period_s)
        words = [self._holds(register) for register in range(start, start + count)]
        reply = struct.pack(f">BBB{count}H", device_id, function, 2 * count, *words)
        if too_soon or function not in device.functions:
            reply = bytes([device_id, function | 0x80, device.too_soon_code if too_soon else 1])
        reply = with_crc(reply) if self.rtu else frame[:4] + struct.pack(">H", len(reply)) + reply
        device.free_s = max(device.free_s, now_s) + device.takes_s * self.random.uniform(0.9, 1) + delay_s
        self._coming += [
            (device.free_s + n * 0.002, piece) for n, piece in enumerate(self.spoil(frame, reply))
        ]

    def receive(self, within_s):
        self._coming.sort(key=lambda coming: coming[0])
        next_s = self._coming[0][0] if self._coming else math.inf
        self.clock.sleep(max(0, min(within_s, next_s - self.clock.now_s())) + 1e-5)
        arrived = [piece for at_s, piece in self._coming if at_s <= self.clock.now_s()]
        del self._coming[: len(arrived)]
        return b"".join(arrived)
