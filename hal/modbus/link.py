"""One connection through pymodbus, held to a deadline, with every failure named."""

import logging
import socket
import time
from typing import Any

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from hal.modbus.line import LineSettings, Request
from hal.sample import Fault, ReadFailed
from hal.timing import Deadline

# pymodbus logs every failed request. Here a fault is a Sample, and the recorder reports it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

FUNCTIONS = {
    "coil": (1, "read_coils"),
    "discrete": (2, "read_discrete_inputs"),
    "holding": (3, "read_holding_registers"),
    "input": (4, "read_input_registers"),
}
REFUSALS = {
    1: "it does not offer that table. Check `table`.",
    2: "it has no such register. Check `register`, which counts from 0, and `table`.",
    3: "it does not accept the request. Check `register` and `type`.",
    4: "it has failed. Check device_id, and read its own diagnosis.",
    6: "it is busy. See whether another program polls it.",
    10: "the gateway has no path to it. Check device_id.",
    11: "it does not answer the gateway. Check its supply, wiring and device_id.",
}
QUIET_S = 0.05


class PymodbusLink:
    def __init__(self, line: LineSettings) -> None:
        self.name = line.bus
        self._line = line
        self._client: Any = (
            ModbusSerialClient(line.serial_port, baudrate=line.baud, retries=0, trace_packet=self._watch)
            if line.is_serial
            else ModbusTcpClient(line.tcp_address[0], retries=0, trace_packet=self._watch)
        )
        self._deadline: Deadline | None = None
        self._heard = False
        self._owing: set[int] = set()

    def fetch(self, request: Request, deadline: Deadline) -> list[int]:
        self._deadline = deadline
        if request.device_id in self._owing:
            self._discard_one_answer(request, deadline)
        reply = self._ask(request, deadline)
        function, _ = FUNCTIONS[request.table]
        if reply.function_code == function | 0x80:  # pymodbus returns a refusal. It does not raise it.
            reason = REFUSALS.get(reply.exception_code, "see its manual.")
            raise ReadFailed(
                Fault.DEVICE_ERROR,
                f"{self._device(request)} refuses with Modbus exception {reply.exception_code}: {reason}",
            )
        holds_bits = request.table in ("coil", "discrete")
        values = reply.bits if holds_bits else reply.registers
        expected = -(-request.count // 8) * 8 if holds_bits else request.count
        if reply.function_code != function or len(values) != expected:
            raise self._give_up(request, garbled=True)
        return [int(value) for value in values[: request.count]]

    def close(self) -> None:
        self._client.close()

    def _discard_one_answer(self, request: Request, deadline: Deadline) -> None:
        """RTU replies carry no request number, so the first after a silence may answer an old request."""
        self._ask(request, deadline)
        time.sleep(min(QUIET_S, deadline.left_s))  # pymodbus empties the port before it next sends.
        self._owing.discard(request.device_id)

    def _ask(self, request: Request, deadline: Deadline) -> Any:
        if not deadline.left_s:
            raise self._silent(request)
        was_open = self._client.connected
        if not was_open:
            self._connect(deadline)
        self._heard = False
        read = getattr(self._client, FUNCTIONS[request.table][1])
        try:
            return read(request.start, count=request.count, device_id=request.device_id)
        except (ConnectionException, OSError) as error:
            self.close()
            if was_open:  # Devices close connections that sit idle between scans. That is no fault.
                return self._ask(request, deadline)
            raise ReadFailed(
                Fault.ABSENT,
                f"The connection to {self.name} dropped. Check its cable, and how many clients it accepts.",
            ) from error
        except ModbusException as error:
            raise self._give_up(request, garbled=self._heard) from error

    def _connect(self, deadline: Deadline) -> None:
        """pymodbus's own `connect` hides why it failed."""
        line = self._line
        try:
            if line.is_serial:
                self._client.socket = _open_serial_port(line)
            else:
                self._client.socket = socket.create_connection(line.tcp_address, max(deadline.left_s, 0.001))
        except OSError as error:
            remedy = (
                "Check the adapter, that this user is in the dialout group, and that no other program has it."
                if line.is_serial
                else "Check the device's supply, its network cable and `url`."
            )
            raise ReadFailed(
                Fault.ABSENT, f"Cannot reach {self.name} ({error.strerror or error}). {remedy}"
            ) from error

    def _watch(self, sending: bool, data: bytes) -> bytes:
        """pymodbus restarts its time-out at each piece of a reply, so keep cutting it to what is left."""
        self._heard = self._heard or not sending
        left_s = max(self._deadline.left_s if self._deadline else 0, 0.001)
        self._client.comm_params.timeout_connect = left_s
        if sending:
            self._client.transaction.comm_params.timeout_connect = left_s
        return data

    def _give_up(self, request: Request, *, garbled: bool) -> ReadFailed:
        if self._line.is_serial:
            self._owing.add(request.device_id)
        else:
            self.close()  # A late answer dies with its connection.
        if not garbled:
            return self._silent(request)
        remedy = (
            "Check baud, parity, the termination, and that no two devices share an id."
            if self._line.is_serial
            else "Check that this port speaks Modbus TCP."
        )
        return ReadFailed(Fault.CHECKSUM, f"The reply of {self._device(request)} was garbled. {remedy}")

    def _silent(self, request: Request) -> ReadFailed:
        also = ", baud, parity and the A and B wires" if self._line.is_serial else " and its network"
        return ReadFailed(
            Fault.TIMEOUT,
            f"{self._device(request)} did not answer in time. Check its supply, device_id{also}.",
        )

    def _device(self, request: Request) -> str:
        return f"device {request.device_id} on {self.name}"


def _open_serial_port(line: LineSettings) -> Any:
    import serial

    return serial.Serial(
        line.serial_port,
        line.baud,
        parity=line.parity[0].upper(),
        stopbits=line.stop_bits,
        timeout=0,
        write_timeout=0.5,
        exclusive=True,
    )
