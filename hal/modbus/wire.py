"""A serial port or a TCP connection, as bytes. Setting the clock cannot stretch any of its waits."""

import select
import socket
from typing import Any

from hal.modbus.line import LineSettings
from hal.sample import Fault, ReadFailed

_MOST_BYTES, _WRITE_WITHIN_S = 4096, 0.5


class Wire:
    """Once it is open, a broken connection or an unplugged adapter raises OSError."""

    def __init__(self, line: LineSettings) -> None:
        self._line = line
        self._stream: Any = None

    @property
    def is_open(self) -> bool:
        return self._stream is not None

    def open(self, within_s: float) -> None:
        line = self._line
        try:
            self._stream = _serial_port(line) if line.is_serial else _connection(line, within_s)
        except OSError as error:
            remedy = (
                "Check the adapter, that this user is in the dialout group, and that no other program has it."
                if line.is_serial
                else "Check the device's supply, its network cable and `url`."
            )
            raise ReadFailed(
                Fault.ABSENT, f"Cannot reach {line.bus} ({error.strerror or error}). {remedy}"
            ) from error

    def send(self, frame: bytes) -> None:
        if self._line.is_serial:
            self._stream.write(frame)
        else:
            self._stream.sendall(frame)

    def receive(self, within_s: float) -> bytes:
        """What has come, or what comes first. Empty if nothing does."""
        if not select.select([self._stream], [], [], within_s)[0]:
            return b""
        data: bytes = (self._stream.read if self._line.is_serial else self._stream.recv)(_MOST_BYTES)
        if not data:
            raise ConnectionResetError
        return data

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()


def _connection(line: LineSettings, within_s: float) -> socket.socket:
    connection = socket.create_connection(line.tcp_address, max(within_s, 0.001))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.settimeout(_WRITE_WITHIN_S)
    return connection


def _serial_port(line: LineSettings) -> Any:
    import termios

    import serial

    try:
        return serial.Serial(
            line.serial_port,
            line.baud,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            timeout=0,
            write_timeout=_WRITE_WITHIN_S,
            exclusive=True,
        )
    except termios.error as error:  # A port that refuses the baud rate or the parity.
        raise OSError(*error.args) from error
