"""A Modbus TCP server that can only be read.

It is not pymodbus's, which answers five functions behind its caller's back and takes any number of connections.
Allowing two functions is shorter than undoing that.
"""

import asyncio
import logging
import math
import os
import socket
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from edge.config.scada import CHECKS_A_SLOT, SLOTS, ModbusSettings
from edge.errors import CpmsError
from edge.scada import metrics
from edge.scada.metrics import Metric
from edge.scada.recorder_watch import Sight

log = logging.getLogger("cpms")

REGISTERS = metrics.FIRST_MONITOR_REGISTER + SLOTS["monitors"] * metrics.MONITOR_REGISTERS

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_READS = (3, 4)  # holding and input registers, which are the same here
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3
_MOST_AT_ONCE, _LONGEST_PDU = 125, 253
_IDLE_S = 300.0
_QUIET_S = 60.0  # A client that has been quiet for so long gives way to a new one.
_REQUEST_S = 5.0


class Registers:
    """Answers requests. Values are taken at the time of each, so none outlives its recorder."""

    def __init__(self, shown: Sequence[Metric], sight: Callable[[], Sight]) -> None:
        self._shown, self._sight = shown, sight
        self._blank = bytearray(2 * REGISTERS)
        # In an empty slot, 0.0 would pass for a reading.
        values = [
            metrics.FIRST_CHANNEL_REGISTER + n * metrics.CHANNEL_REGISTERS for n in range(SLOTS["channels"])
        ]
        means = [
            metrics.FIRST_MONITOR_REGISTER + n * metrics.CHECK_REGISTERS
            for n in range(SLOTS["monitors"] * CHECKS_A_SLOT)
        ]
        for register in (*values, *means, *(each + 2 for each in means)):
            struct.pack_into(">f", self._blank, 2 * register, math.nan)

    def answer(self, request: bytes) -> bytes:
        function = request[0]
        if function not in _READS:
            return bytes([function | 0x80, _ILLEGAL_FUNCTION])
        first, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        if not 1 <= count <= _MOST_AT_ONCE:
            return bytes([function | 0x80, _ILLEGAL_VALUE])
        if first + count > REGISTERS:
            return bytes([function | 0x80, _ILLEGAL_ADDRESS])
        image, sight = self._blank.copy(), self._sight()
        for each in self._shown:
            if first - 1 <= each.register < first + count and (value := each.read(sight)) is not None:
                struct.pack_into(">f" if each.type == "float32" else ">H", image, 2 * each.register, value)
        return bytes([function, 2 * count]) + image[2 * first : 2 * (first + count)]


def listen(settings: ModbusSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        remedy = "Check scada.modbus.listen."
        if isinstance(error, PermissionError):
            remedy = "Only the service cpms-scada may use a port below 1024. Try it out on 5502."
        raise CpmsError(
            f"Modbus cannot listen on {settings.host}, port {settings.port}: {cause}. {remedy}"
        ) from None


class ModbusServer:
    """Serves a socket that is listening already."""

    def __init__(self, registers: Registers, max_connections: int) -> None:
        self._registers, self._most = registers, max_connections
        self._quiet_from: dict[asyncio.StreamWriter, float] = {}
        self._warned_s = -math.inf

    async def serve(self, listening: socket.socket, stopped: Callable[[], bool]) -> None:
        server = await asyncio.start_server(self._attend, sock=listening)
        while not stopped():
            await asyncio.sleep(0.2)
        server.close()
        for client in self._quiet_from:
            client.transport.abort()
        await asyncio.sleep(0.05)  # for their tasks to see it

    async def _attend(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        try:
            if self._make_room():
                self._quiet_from[client] = time.monotonic() + _REQUEST_S
                with suppress(OSError, EOFError):
                    while await self._answer_one(reader, client):
                        await asyncio.sleep(
                            0
                        )  # or a client that sends without a pause would be the only one heard
        finally:
            self._quiet_from.pop(client, None)
            client.transport.abort()

    async def _answer_one(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> bool:
        async with asyncio.timeout(_IDLE_S):
            transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
        if protocol or not 2 <= length <= _LONGEST_PDU + 1:
            return False
        async with asyncio.timeout(_REQUEST_S):
            answer = self._registers.answer(await reader.readexactly(length - 1))
            client.write(_HEADER.pack(transaction, 0, len(answer) + 1, unit) + answer)
            await client.drain()
        if client in self._quiet_from:
            self._quiet_from[client] = time.monotonic() + _QUIET_S
        return True

    def _make_room(self) -> bool:
        """A client that polls is never dropped. One that is gone, or has never asked, must not lock others out."""
        if len(self._quiet_from) < self._most:
            return True
        quietest, now_s = min(self._quiet_from, key=self._quiet_from.__getitem__), time.monotonic()
        if self._quiet_from[quietest] <= now_s:
            del self._quiet_from[quietest]
            quietest.transport.abort()
            return True
        if now_s - self._warned_s > 60:
            self._warned_s = now_s
            log.warning(
                "Modbus turned a client away, since %d are connected. See max_connections.", self._most
            )
        return False
