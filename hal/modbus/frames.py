"""Finding replies among the bytes that a line gives.

pymodbus builds the frames and checks their CRC. Its own search is not used: it drops everything that it has
heard after one stray byte, and passes over a wrong transaction id without saying so.
"""

import struct
from collections.abc import Sequence

from msgspec import Struct
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from hal.modbus.line import FUNCTIONS, Request

REFUSED = 0x80  # Added to the function code of a reply that holds an exception.
_TCP_HEADER = struct.Struct(">HHHB")
_LONGEST_PDU = 253
# Not 1, or a gateway that is out by one would give its last reply the id of our next request.
_TRANSACTION_STEP = 7919
_ZEROS_OF_A_DEAD_LINE = 7  # The length of a reply with one register. Fewer are strays.


class Sent(Struct, frozen=True, eq=False):
    """A request that has gone out."""

    request: Request
    frame: bytes
    transaction: int  # 0 where frames have none
    at_s: float
    is_marker: bool = False  # see `unanswered`


class Reply(Struct, frozen=True):
    """A whole frame that has come in."""

    device_id: int
    transaction: int
    pdu: bytes  # the function code and the data

    def could_answer(self, request: Request) -> bool:
        """Device 0 stands for whichever device is at the address."""
        length = _pdu_length(request, self.pdu)
        return request.device_id in (0, self.device_id) and 0 < length <= len(self.pdu)


def _pdu_length(request: Request, pdu: bytes) -> int:
    """Of a reply to this request that begins so, or 0 if none does."""
    function = FUNCTIONS[request.table][0]
    size = -(-request.count // 8) if request.table in ("coil", "discrete") else 2 * request.count
    return 2 if pdu[0] == function | REFUSED else 2 + size if pdu[:2] == bytes([function, size]) else 0


def _pdu(request: Request) -> bytes:
    return struct.pack(">BHH", FUNCTIONS[request.table][0], request.start, request.count)


class RtuFrames:
    """RS-485, directly or through a serial server. An adapter's echo and stray zeros are passed over."""

    def __init__(self) -> None:
        self.unfinished = b""  # the start of a frame
        self.garbled = False  # something has come that is no reply, echo or stray zero
        self._zeros = 0
        self._framer = FramerRTU(DecodePDU(is_server=False))

    def build(self, request: Request, now_s: float) -> Sent:
        self.unfinished, self._zeros = b"", 0
        return Sent(request, self._framer.encode(_pdu(request), request.device_id, 0), 0, now_s)

    def take(self, data: bytes, unanswered: Sequence[Sent]) -> list[Reply]:
        heard, replies = self.unfinished + data, []
        echoes = {sent.frame for sent in unanswered}
        requests = {sent.request for sent in unanswered}
        while heard:
            # An echo is looked for first, since some requests would also pass for replies.
            if heard[:8] in echoes:
                heard = heard[8:]
                continue
            asked = [request for request in requests if request.device_id == heard[0]]
            if asked and (len(heard) < 3 or any(echo.startswith(heard) for echo in echoes)):
                break
            length = max((_pdu_length(request, heard[1:3]) for request in asked), default=0)
            if length and len(heard) < length + 3:
                break
            frame, crc = heard[: length + 1], int.from_bytes(heard[length + 1 : length + 3])
            if length and FramerRTU.check_CRC(frame, crc):
                replies.append(Reply(frame[0], 0, frame[1:]))
                heard = heard[length + 3 :]
                continue
            self._zeros += not heard[0]
            self.garbled |= bool(heard[0]) or self._zeros >= _ZEROS_OF_A_DEAD_LINE
            heard = heard[1:]
        self.unfinished = heard
        return replies


class TcpFrames:
    """Modbus TCP, whose frames have a length and a transaction id but no checksum."""

    def __init__(self) -> None:
        self.unfinished = b""
        self.garbled = False
        self._transaction = 0
        self._framer = FramerSocket(DecodePDU(is_server=False))

    def build(self, request: Request, now_s: float) -> Sent:
        self._transaction = (self._transaction + _TRANSACTION_STEP) % 0xFFFF or _TRANSACTION_STEP
        frame = self._framer.encode(_pdu(request), request.device_id, self._transaction)
        return Sent(request, frame, self._transaction, now_s)

    def take(self, data: bytes, unanswered: Sequence[Sent]) -> list[Reply]:
        """Raises ValueError if the stream is not Modbus TCP, or has lost its place."""
        heard = self.unfinished = self.unfinished + data
        replies: list[Reply] = []
        while len(heard) >= _TCP_HEADER.size:
            transaction, protocol, length, device_id = _TCP_HEADER.unpack_from(heard)
            if protocol or not 3 <= length <= _LONGEST_PDU + 1:
                self.garbled = True
                if not replies or len(unanswered) > 1:
                    raise ValueError("not a Modbus TCP header")
                break
            if len(heard) < 6 + length:
                break
            replies.append(Reply(device_id, transaction, heard[_TCP_HEADER.size : 6 + length]))
            heard = heard[6 + length :]
        if heard and len(unanswered) > 1:
            return []  # A reply that was cut short would end in the first bytes of the next.
        self.unfinished = heard
        return replies
