"""A read-only Modbus RTU server on RS-485."""

import struct
import time

from machine import UART, Pin

READ_HOLDING, READ_INPUT = 3, 4
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
REQUEST_LENGTH, LONGEST_FRAME = 8, 256


def crc16(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return struct.pack("<H", crc)


class Server:
    """Answers each request that is addressed to this head."""

    def __init__(self, uart: UART, drive: Pin, device_id: int, baud: int) -> None:
        self._uart = uart
        self._drive = drive
        self._device_id = device_id
        self._character_us = 11_000_000 // baud
        self._silence_us = max(1750, self._character_us * 7 // 2)
        self._heard = b""
        self._sent = b""
        self._heard_us = time.ticks_us()

    def poll(self, registers: "list[int]") -> None:
        if waiting := self._uart.any():
            self._heard = (self._heard + (self._uart.read(waiting) or b""))[-LONGEST_FRAME:]
            self._heard_us = time.ticks_us()
        elif self._heard and time.ticks_diff(time.ticks_us(), self._heard_us) > self._silence_us:
            heard, self._heard = self._heard, b""
            # A transceiver that keeps listening gives our own reply back. Answering that would never end.
            sent, self._sent = self._sent, b""
            if sent and (echo := heard.find(sent)) >= 0:
                heard = heard[echo + len(sent) :]
            if frame := self._request_in(heard):
                self._send(frame[:1] + _answer(frame[1:-2], registers))

    def _request_in(self, heard: bytes) -> bytes:
        """A line without bias resistors adds zeros before and after a frame, and one after passes the CRC.

        A CRC may end in zeros of its own, so a read's length is tried first. That also finds a request that
        a neighbour's reply ran into while we were sampling.
        """
        end = len(heard.rstrip(b"\x00"))
        ends = range(end, min(end + 4, len(heard)) + 1)
        reads = [heard[stop - REQUEST_LENGTH : stop] for stop in ends if stop >= REQUEST_LENGTH]
        for frame in reads + [heard[:stop].lstrip(b"\x00") for stop in ends]:
            ours = len(frame) >= 4 and frame[0] == self._device_id and frame[1] < 0x80
            if ours and crc16(frame[:-2]) == frame[-2:]:
                return frame
        return b""

    def _send(self, reply: bytes) -> None:
        self._sent = frame = reply + crc16(reply)
        self._drive.value(1)
        self._uart.write(frame)
        self._uart.flush()
        time.sleep_us(self._character_us)  # flush() may return while the last character is going out.
        self._drive.value(0)


def _answer(request: bytes, registers: "list[int]") -> bytes:
    function = request[0]
    if function not in (READ_HOLDING, READ_INPUT):
        return bytes([function | 0x80, ILLEGAL_FUNCTION])
    start, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
    if not 1 <= count <= 125:
        return bytes([function | 0x80, ILLEGAL_VALUE])
    if start + count > len(registers):
        return bytes([function | 0x80, ILLEGAL_ADDRESS])
    words = b"".join(struct.pack(">H", word) for word in registers[start : start + count])
    return bytes([function, 2 * count]) + words
