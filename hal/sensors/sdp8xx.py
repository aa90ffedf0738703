"""A Sensirion SDP8xx differential pressure sensor."""

import struct
from contextlib import suppress
from typing import ClassVar, Literal

from hal.boards import Board
from hal.ports import I2cPort
from hal.sample import Fault, ReadFailed, Sample
from hal.settings import Sensor, WiredSettings
from hal.timing import Deadline

START_AVERAGED_PRESSURE, STOP = b"\x36\x15", b"\x3f\xf9"
SPAN_PA = {60: 500.0, 240: 125.0}  # By the scale factor that the sensor sends, in counts per pascal.
STOPS_IN_S, SETTLES_IN_S = 0.001, 0.05


class Sdp8xx(WiredSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "sdp8xx"`."""

    unit: ClassVar[str | None] = "Pa"
    allowance_s: ClassVar[float] = 0.08

    address: Literal[0x25, 0x26] = 0x25

    @property
    def bus(self) -> str:
        return "I2C"

    def connections(self) -> dict[str, str]:
        return {"address": f"I2C address {self.address:#x}"}

    def open(self, board: Board) -> Sensor:
        return _Pressure(self.address, I2cPort(board, "SDP8xx", self.address))


class _Pressure:
    def __init__(self, address: int, port: I2cPort) -> None:
        self._address = address
        self._port = port

    def read(self, deadline: Deadline) -> Sample:
        reply = self._measure(deadline)
        self._port.refuse_stuck_line(reply, I2cPort.WIRES)
        if any(crc8(reply[at : at + 2]) != reply[at + 2] for at in (0, 3, 6)):
            raise self._port.garbled()
        counts, _, scale = struct.unpack(">hxhxhx", reply)
        if scale not in SPAN_PA:
            raise ReadFailed(
                Fault.DEVICE_ERROR,
                f"{self._port.name} sends the unknown scale factor {scale}. Check its part number.",
            )
        pascals, span = counts / scale, SPAN_PA[scale]
        if abs(pascals) <= span:
            return Sample(pascals, raw=counts, raw_unit="counts")
        end, fault = (span, Fault.OVER_RANGE) if pascals > 0 else (-span, Fault.UNDER_RANGE)
        return Sample(end, fault, f"The pressure is beyond the sensor's {span:g} Pa span.", counts, "counts")

    def close(self) -> None:
        pass

    def _measure(self, deadline: Deadline) -> bytearray:
        """Start afresh each time, so that neither a reset nor an old result can go unseen."""
        self._port.deadline = deadline
        with suppress(ReadFailed):  # An idle sensor may refuse it. A missing one refuses the start too.
            self._port.writeto(self._address, STOP)
        deadline.clock.sleep(STOPS_IN_S)
        self._port.writeto(self._address, START_AVERAGED_PRESSURE)
        deadline.clock.sleep(SETTLES_IN_S)
        reply = bytearray(9)
        self._port.readfrom_into(self._address, reply)
        return reply


def crc8(data: bytes | bytearray) -> int:
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x31 if crc & 0x80 else crc << 1) & 0xFF
    return crc
