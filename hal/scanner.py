"""Read every channel by a deadline. Each bus has a thread, so one that hangs holds up no other."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from queue import SimpleQueue

from msgspec import Struct
from msgspec.structs import replace

from hal.boards import Board
from hal.errors import HalError
from hal.modbus.float_order import Expected
from hal.modbus.line import Device, LineSettings
from hal.modbus.registers import Modbus
from hal.plan import Stop, rounds, scan_time_s
from hal.rounds import PATIENCE_S as PATIENCE_S
from hal.rounds import Round, Turn
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import Sensor, SensorSettings, WiredSettings
from hal.timing import Clock, Deadline, RealClock

LAST_WORD_S = 0.08  # Lets a device's own time-out, which says more, come in before the scan's.
CLOSE_WAIT_S = 1.0


class Scanner:
    """`expected` says what channels can measure, which helps to tell a Modbus float in the wrong order."""

    def __init__(
        self,
        sensors: Mapping[str, SensorSettings],
        board: Board | None,
        period_s: float,
        expected: Mapping[str, Expected] = {},
    ) -> None:
        self._buses_by_channel = {name: sensor.bus for name, sensor in sensors.items()}
        self._within_s = scan_time_s(period_s)
        buses = [_open_bus(stops, board, expected) for stops in rounds(sensors).values()]
        # Nothing blocks in simulated time, and a thread would only add a real deadline to miss.
        self._simulated = [bus for bus in buses if bus.clock.simulated]
        self._workers = [_Worker(bus) for bus in buses if not bus.clock.simulated]

    def scan(self) -> dict[str, Sample]:
        """A new sample of every channel."""
        deadline = Deadline(RealClock(), self._within_s + LAST_WORD_S)
        # Each scan has a dict of its own, so a late answer lands where nobody looks.
        samples: dict[str, Sample] = {}
        started = [worker for worker in self._workers if worker.start(self._within_s, samples)]
        for bus in self._simulated:
            bus.devices.read(Deadline(bus.clock, self._within_s), samples)
        for worker in started:
            worker.idle.wait(deadline.left_s)
        return {name: samples.get(name) or _held_up(bus) for name, bus in self._buses_by_channel.items()}

    def close(self) -> None:
        for bus in self._simulated:
            bus.close()
        for worker in self._workers:
            worker.stop()


def _held_up(bus: str) -> Sample:
    return Sample(None, Fault.TIMEOUT, f"Nothing came from {bus} in time. Check every device on it.")


class _Bus(Struct):
    clock: Clock
    devices: Round
    closers: list[Callable[[], None]]

    def close(self) -> None:
        for close in self.closers:
            with suppress(Exception):  # A device that has gone must not keep the others open.
                close()


def _read(stop: Stop, device: Device, deadline: Deadline) -> dict[str, Sample]:
    try:
        samples = device.read(deadline)
    except ReadFailed as failure:
        samples = dict.fromkeys(stop.channels, failure.sample)
    except Exception as error:  # Drivers and the kernel raise what they like. It costs only this device.
        detail = f"The sensor could not be read ({type(error).__name__}: {error}). Check its connection."
        samples = dict.fromkeys(stop.channels, Sample(None, Fault.DEVICE_ERROR, detail))
    return {name: _as_sentence(sample) for name, sample in samples.items()}


def _as_sentence(sample: Sample) -> Sample:
    """A detail may begin with a device's name, which is written to stand in mid-sentence."""
    detail = sample.detail
    return replace(sample, detail=detail[0].upper() + detail[1:]) if detail else sample


class _Wired:
    def __init__(self, channel: str, sensor: Sensor) -> None:
        self._channel = channel
        self._sensor = sensor

    def read(self, deadline: Deadline) -> dict[str, Sample]:
        try:
            return {self._channel: self._sensor.read(deadline)}
        except Exception:
            self._sensor.close()  # Whatever went wrong, the chip is set up afresh at the next scan.
            raise


def _open_bus(stops: list[Stop], board: Board | None, expected: Mapping[str, Expected]) -> _Bus:
    first = next(iter(stops[0].channels.values()))
    if isinstance(first, LineSettings):
        return _open_line(first, stops, expected)
    if board is None:
        raise HalError(f"The sensors on {first.bus} need a board. Pass PiBoard() or an EmulatedBoard.")
    turns, closers = [], []
    for stop in stops:
        ((channel, settings),) = stop.channels.items()
        assert isinstance(settings, WiredSettings)
        sensor = settings.open(board)
        turns.append(Turn(partial(_read, stop, _Wired(channel, sensor)), stop.needs_s))
        closers.append(sensor.close)
    return _Bus(board.clock, Round(turns, learns=False), closers)


def _open_line(line: LineSettings, stops: list[Stop], expected: Mapping[str, Expected]) -> _Bus:
    from hal.modbus.link import PymodbusLink

    link = PymodbusLink(line)
    turns = []
    for stop in stops:
        channels = {name: each for name, each in stop.channels.items() if isinstance(each, LineSettings)}
        if registers := {name: each for name, each in channels.items() if isinstance(each, Modbus)}:
            device = Modbus.open(registers, link, expected)
        else:
            device = next(iter(channels.values())).open(channels, link)
        turns.append(Turn(partial(_read, stop, device), stop.needs_s))
    return _Bus(RealClock(), Round(turns, learns=True), [link.close])


class _Worker:
    def __init__(self, bus: _Bus) -> None:
        self.idle = threading.Event()
        self.idle.set()
        self._bus = bus
        self._orders: SimpleQueue[tuple[Deadline, dict[str, Sample]] | None] = SimpleQueue()
        # A daemon, because a thread that is stuck in the kernel must not keep the process alive.
        self._thread = threading.Thread(target=self._work, name="sensor bus", daemon=True)
        self._thread.start()

    def start(self, within_s: float, samples: dict[str, Sample]) -> bool:
        """False if the bus is still stuck in an earlier scan."""
        if not self.idle.is_set():
            return False
        self.idle.clear()
        self._orders.put((Deadline(self._bus.clock, within_s), samples))
        return True

    def stop(self) -> None:
        self._orders.put(None)
        self._thread.join(CLOSE_WAIT_S)

    def _work(self) -> None:
        while order := self._orders.get():
            self._bus.devices.read(*order)
            self.idle.set()
        self._bus.close()
