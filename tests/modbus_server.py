"""pymodbus's own server, on loopback or a serial port."""

import asyncio
import threading

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


class Plc:
    """Devices 1 and 2, each with registers 0 to 299. `trouble` afflicts device 1."""

    def __init__(self, serial_port=None, *, rtu_frames=False, size=300):
        self.registers = [0] * size
        self._rtu_frames = rtu_frames or bool(serial_port)
        self.requests = []
        self.trouble = None
        self._serial_port = serial_port
        self.port = 0
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()
        self.url = f"{'rtu+' * rtu_frames}tcp://127.0.0.1:{self.port}"

    def start(self):
        asyncio.run_coroutine_threadsafe(self._serve(), self._loop).result(30)

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result(30)

    def close(self):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(30)

    async def _serve(self):
        devices = [self._device(1), self._device(2)]
        if self._serial_port:
            self._server = ModbusSerialServer(devices, port=self._serial_port, trace_packet=self._spoil)
        else:
            self._server = ModbusTcpServer(
                devices,
                address=("127.0.0.1", self.port),
                framer=FramerType.RTU if self._rtu_frames else FramerType.SOCKET,
                trace_packet=self._spoil,
            )
        await self._server.serve_forever(background=True)
        if not self._serial_port:
            self.port = self._server.transport.sockets[0].getsockname()[1]

    def _device(self, device_id):
        async def action(function, _start, address, count, current, _values):
            self.requests.append((function, address, count))
            if function in (3, 4):
                current[: len(self.registers)] = [word + (function == 4) for word in self.registers]
            return ExcCodes.DEVICE_FAILURE if self.trouble == "error reply" and device_id == 1 else None

        def bits(*values):
            return [SimData(0, values=list(values), datatype=DataType.BITS)]

        def words():
            return [SimData(0, count=len(self.registers), values=0, datatype=DataType.REGISTERS)]

        return SimDevice(device_id, (bits(False, True), bits(True, False), words(), words()), action=action)

    def _spoil(self, sending, frame):
        header = 0 if self._rtu_frames else 6
        if not sending or frame[header] != 1:
            return frame
        if self.trouble == "late":
            self.late_frame = frame
            return b""
        if self.trouble == "late answer arrives":
            self.trouble = None
            return self.late_frame + frame
        return {
            "silent": b"",
            "cut short": frame[:-3],
            "bad checksum": frame[:3] + bytes([frame[3] ^ 0x10]) + frame[4:],
            "stuck low": bytes(len(frame)),
            "stuck high": b"\xff" * len(frame),
            "wrong function": frame[:7] + b"\x04" + frame[8:],
        }.get(self.trouble, frame)
