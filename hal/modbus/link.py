"""One Modbus connection, held to a deadline, with every failure named."""

import logging
import math
from collections import defaultdict

from msgspec.structs import replace
from pymodbus.pdu import DecodePDU

from hal.modbus.frames import REFUSED, Reply, RtuFrames, Sent, TcpFrames
from hal.modbus.line import FUNCTIONS as FUNCTIONS
from hal.modbus.line import LineSettings, Request
from hal.modbus.pacing import Pace
from hal.modbus.unanswered import Unanswered
from hal.modbus.wire import Wire
from hal.sample import Fault, ReadFailed
from hal.timing import Deadline

# Here a fault is a Sample, and the recorder reports it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

REFUSALS = {
    1: "it does not offer that table. Check `table`.",
    2: "it has no such register. Check `register`, which counts from 0, and `table`.",
    3: "it does not accept the request. Check `register` and `type`.",
    4: "it has failed. Check device_id, and read its own diagnosis.",
    6: "it is busy. See whether another program polls it.",
    10: "the gateway has no path to it. Check device_id.",
    11: "it does not answer the gateway. Check its supply, wiring and device_id.",
}
QUIET_S = 0.05  # After a reply that may be an old one, the next has this long to follow.
WORTH_ANOTHER_TRY, MOST_REFUSALS = (6, 11), 3
# A connection is made anew after this much silence, and after no less than two scans' worth.
DEAD_AFTER_S = 3.0
MOST_CONNECTIONS = 3  # for one question, to a device that says something and hangs up


class _Question:
    """One `fetch`. A reply to any of its tries is new enough."""

    def __init__(self, request: Request, deadline: Deadline, pace: Pace, unanswered: Unanswered) -> None:
        self.request, self.deadline, self.pace, self.unanswered = request, deadline, pace, unanswered
        self.within_s = deadline.left_s
        self.end_s = deadline.clock.now_s() + self.within_s
        self.tries: list[Sent] = []
        self.last: Sent | None = None  # a try or a marker
        self.unheard = 0  # how many have gone out since the device last replied to anything
        self.is_alive = False  # the device has replied, if only to an earlier question
        self.refusals: list[int] = []
        self.oddity = ""  # what was wrong with a reply that was whole

    @property
    def is_hopeless(self) -> bool:
        """The way is clear at last, but a try could only be answered late, and stand in the next one's way."""
        too_late = self.deadline.left_s < (self.pace.latency_s or 0)
        return too_late and self.last is not None and not self.unanswered.requests


class PymodbusLink:
    """Asks again within the deadline, and keeps a connection whose reply is merely late."""

    def __init__(self, line: LineSettings, wire: Wire | None = None) -> None:
        self.name = line.bus
        self._line = line
        self._wire = wire or Wire(line)
        self._frames = RtuFrames() if line.has_rtu_frames else TcpFrames()
        self._decoder = DecodePDU(is_server=False)
        self._paces: defaultdict[int, Pace] = defaultdict(Pace)
        self._unanswered: defaultdict[int, Unanswered] = defaultdict(Unanswered)
        self._numbers_replies = not line.has_rtu_frames
        # When we last sent something, heard something, and looked.
        self._sent_s = self._heard_s = self._listened_s = -math.inf
        self._unheard_since_s = math.inf
        self._longest_s = 0.0  # of the deadlines so far, which comes near the time of a scan

    def fetch(self, request: Request, deadline: Deadline) -> list[int]:
        device = request.device_id
        question = _Question(request, deadline, self._paces[device], self._unanswered[device])
        self._longest_s = max(self._longest_s, deadline.left_s)
        self._frames.garbled, connections = False, 0
        while deadline.left_s and len(question.refusals) < MOST_REFUSALS:
            try:
                reply = self._listen(question)
                if reply is None and deadline.left_s and deadline.clock.now_s() >= self._next_try_s(question):
                    if question.is_hopeless:
                        break
                    connections += self._connect(deadline)
                    self._ask(question)
            except OSError as error:
                self.close()
                if connections > (0 if self._heard_s < self._sent_s else MOST_CONNECTIONS):
                    raise self._dropped() from error
                question.unheard = 0  # Devices close a connection that sits idle, or after each reply.
                continue
            if reply is None:
                continue
            question.pace.failures = 0
            if not reply.pdu[0] & REFUSED:
                answer = self._decoder.decode(reply.pdu)
                return [int(value) for value in (answer.registers or answer.bits)[: request.count]]
            question.refusals.append(reply.pdu[1])
            if reply.pdu[1] not in WORTH_ANOTHER_TRY:
                break
        question.pace.failures += not question.refusals
        raise self._failure(question)

    def close(self) -> None:
        self._wire.close()
        self._frames.unfinished, self._unheard_since_s = b"", math.inf
        if not self._line.has_rtu_frames:  # A serial server may pass a late reply on to the next connection.
            for unanswered in self._unanswered.values():
                unanswered.requests.clear()

    def _next_try_s(self, question: _Question) -> float:
        line, pace, unanswered = self._line, question.pace, question.unanswered
        active_s = max(self._sent_s, self._heard_s)
        free_s = active_s + line.gap_s
        if line.pause is None:
            requests = 2 if self._marker(question) else 1
            gap_s = pace.gap_within(min(question.end_s - active_s, question.within_s), requests)
            free_s = max(free_s, active_s + gap_s)
        if unanswered.settled_s < math.inf:
            return max(free_s, unanswered.settled_s)
        waiting = question.last in unanswered.requests
        if question.unheard or (waiting and self._numbers_replies):
            patience_s = pace.patience_s(question.within_s) + line.wire_time_s(question.request.count)
            return max(free_s, active_s + patience_s * 1.5 ** max(0, question.unheard - 1))
        return max(free_s, active_s + waiting * (2 * (pace.latency_s or 0) + QUIET_S))

    def _marker(self, question: _Question) -> Request | None:
        if self._numbers_replies:
            return None
        return question.unanswered.marker_for(question.request, question.tries)

    def _listen(self, question: _Question) -> Reply | None:
        """Until the next try is due, or something comes. Gives the answer to this question, if that was it."""
        clock, frames = question.deadline.clock, self._frames
        wait_s = max(0.0, min(self._next_try_s(question) - clock.now_s(), question.deadline.left_s))
        if not self._wire.is_open:
            clock.sleep(wait_s)
            return None
        waiting = self._wire.receive(0)  # This came at some time since we last looked.
        data = waiting or self._wire.receive(wait_s)
        now_s = clock.now_s()
        earliest_s, self._listened_s = self._listened_s if waiting else now_s, now_s
        if not data:
            return None
        self._unheard_since_s = math.inf
        if any(data) or frames.unfinished:
            self._heard_s = now_s
        try:
            replies = frames.take(
                data, [sent for each in self._unanswered.values() for sent in each.requests]
            )
        except ValueError:
            self.close()
            return None
        if frames.garbled:
            question.pace.garbled()
        answers = [reply for reply in replies if self._place(reply, question, earliest_s) in question.tries]
        return answers[0] if answers else None

    def _place(self, reply: Reply, question: _Question, earliest_s: float) -> Sent | None:
        """The request that a reply answers, which may be an earlier question's."""
        for device, unanswered in self._unanswered.items():
            pace, newest = self._paces[device], unanswered.requests[-1] if unanswered.requests else None
            if newest and (sent := unanswered.answered_by(reply, self._heard_s, pace.latency_s or 0)):
                self._numbers_replies = bool(reply.transaction)
                busy = bool(reply.pdu[0] & REFUSED) and reply.pdu[1] in WORTH_ANOTHER_TRY
                at_least_s = earliest_s - (sent if reply.transaction else newest).at_s
                pace.replied(
                    self._heard_s,
                    at_least_s,
                    max(at_least_s, min(earliest_s - sent.at_s, self._longest_s)),
                    busy=busy,
                )
                if device == question.request.device_id:
                    question.unheard, question.is_alive = 0, True
                return sent
        if question.last:
            self._note_oddity(question, question.last, reply)
        return None

    def _connect(self, deadline: Deadline) -> bool:
        """True if it had to."""
        silent_s = deadline.clock.now_s() - self._unheard_since_s
        lost_place = self._frames.unfinished and not self._line.has_rtu_frames
        if lost_place or (silent_s > max(DEAD_AFTER_S, 2.4 * self._longest_s) and not self._line.is_serial):
            self._frames.garbled |= bool(lost_place)
            self.close()
        if self._wire.is_open:
            return False
        self._wire.open(deadline.left_s)
        return True

    def _ask(self, question: _Question) -> None:
        now_s, frames, unanswered = question.deadline.clock.now_s(), self._frames, question.unanswered
        frames.garbled = bool(question.last) and (frames.garbled or bool(frames.unfinished))
        marker = self._marker(question)
        question.last = sent = replace(
            frames.build(marker or question.request, now_s), is_marker=bool(marker)
        )
        question.tries += [] if marker else [sent]
        question.unheard += 1
        question.pace.asked(now_s, self._heard_s, marker=bool(marker))
        unanswered.add(sent)
        self._sent_s = self._listened_s = now_s
        self._unheard_since_s = min(self._unheard_since_s, now_s)
        self._wire.send(sent.frame)

    def _note_oddity(self, question: _Question, sent: Sent, reply: Reply) -> None:
        question.pace.garbled()
        if reply.could_answer(sent.request) and reply.transaction:
            question.oddity = (
                f"answers with the wrong transaction id ({reply.transaction} for {sent.transaction}), so its "
                "replies cannot be matched to requests. Update the gateway's firmware, or set it to "
                'transparent mode and write "rtu+tcp://" in `url`.'
            )
        elif sent.request.device_id not in (0, reply.device_id) and not self._line.has_rtu_frames:
            question.oddity = f"answers as device {reply.device_id}. Check device_id."
        else:
            self._frames.garbled = True

    def _failure(self, question: _Question) -> ReadFailed:
        device, rtu = f"device {question.request.device_id} on {self.name}", self._line.has_rtu_frames
        if question.refusals:
            code = question.refusals[-1]
            reason = REFUSALS.get(code, "see its manual.")
            return ReadFailed(Fault.DEVICE_ERROR, f"{device} refuses with Modbus exception {code}: {reason}")
        if question.oddity:
            return ReadFailed(Fault.CHECKSUM, f"{device} {question.oddity}")
        serial_server = 'For a serial server that passes bytes straight through, write "rtu+tcp://" in `url`.'
        # A line that is never quiet leaves no room to ask at all.
        if self._frames.garbled or self._frames.unfinished:
            remedy = (
                "Check baud, parity, the termination and bias resistors, and that no two devices share an id."
                if rtu
                else f"Check that this port speaks Modbus TCP. {serial_server}"
            )
            return ReadFailed(Fault.CHECKSUM, f"The reply of {device} was garbled. {remedy}")
        if question.is_alive or (question.pace.latency_s or 0) > 0.8 * question.within_s:
            remedy = "It replies, but too slowly for this scan. If that goes on, lengthen sample_period."
        elif rtu:
            remedy = "Check its supply, device_id, baud, parity and the A and B wires."
        else:
            never_answered = question.pace.latency_s is None
            remedy = "Check its supply, device_id and its network." + f" {serial_server}" * never_answered
        return ReadFailed(Fault.TIMEOUT, f"{device} did not answer in time. {remedy}")

    def _dropped(self) -> ReadFailed:
        return ReadFailed(
            Fault.ABSENT,
            f"The connection to {self.name} dropped. Check its cable, and how many clients it accepts.",
        )
