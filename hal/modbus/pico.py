"""A probe on the Pico sensor head, whose firmware is in hal/pico."""

import struct
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Self

from msgspec import Meta

from hal.modbus.line import Device, LineSettings, Link, Request
from hal.sample import Fault, ReadFailed, Sample
from hal.timing import Deadline

SIGNATURE = 0xC501
HEADER_REGISTERS, PROBE_REGISTERS, MOST_PROBES = 2, 3, 4
SAMPLE_EVERY_S, POLL_S = 0.3, 0.08
FAULTS = {
    1: (Fault.OPEN, "is open. Check the probe, its leads and terminals."),
    2: (Fault.SHORT, "is shorted, or touches an outside voltage. Check its insulation."),
    3: (Fault.ABSENT, "has a converter that does not answer. Check the wires inside the head."),
    4: (Fault.TIMEOUT, "has a converter that does not finish. Switch the head off and on."),
    5: (Fault.RESET, "has a converter that lost its settings. Check the head's supply."),
    6: (Fault.IMPLAUSIBLE, "reads outside its range. Check its type and polarity."),
    7: (Fault.CHECKSUM, "gave garbled data. Check the wires inside the head."),
    8: (Fault.RESET, "has no reading yet, because the head has just restarted. Check its supply."),
    9: (Fault.ABSENT, "is not set up. Add it to the head's config.py, or correct `probe`."),
}


class Pico(LineSettings, frozen=True, kw_only=True):
    """The keys of a channel with `sensor = "pico"`."""

    unit: ClassVar[str | None] = "degC"

    probe: Annotated[int, Meta(ge=0, lt=MOST_PROBES)] = 0

    def connections(self) -> dict[str, str]:
        return {"probe": f"Probe {self.probe} of head {self.device_id} on {self.bus}"}

    @classmethod
    def read_time_s(cls, channels: Sequence[Self]) -> float:
        return SAMPLE_EVERY_S + POLL_S + 3 * channels[0].request_time_s(_registers_for(channels))

    @classmethod
    def open(cls, channels: Mapping[str, Self], link: Link) -> Device:
        return _Head(channels, link)


def _registers_for(channels: Sequence[Pico]) -> int:
    return HEADER_REGISTERS + PROBE_REGISTERS * (1 + max(channel.probe for channel in channels))


class _Head:
    def __init__(self, channels: Mapping[str, Pico], link: Link) -> None:
        probes = list(channels.values())
        self._channels = channels
        self._link = link
        self._request = Request(probes[0].device_id, "input", 0, _registers_for(probes))
        self._poll_takes_s = POLL_S + 2 * probes[0].request_time_s(self._request.count)
        self._name = f"head {probes[0].device_id} on {link.name}"

    def read(self, deadline: Deadline) -> dict[str, Sample]:
        """Only a sample that is counted during this scan is known to be new."""
        counter = self._fetch(deadline)[1]
        watch_s = deadline.left_s - self._poll_takes_s
        while deadline.left_s > self._poll_takes_s:
            deadline.clock.sleep(POLL_S)
            words = self._fetch(deadline)
            if words[1] != counter:
                return {name: self._decode(channel.probe, words) for name, channel in self._channels.items()}
        if watch_s < SAMPLE_EVERY_S:
            raise ReadFailed(Fault.TIMEOUT, f"{self._name} answered too late. Lengthen sample_period.")
        raise ReadFailed(
            Fault.FROZEN, f"{self._name} answers, but its sample counter stands still. Switch it off and on."
        )

    def _fetch(self, deadline: Deadline) -> list[int]:
        words = self._link.fetch(self._request, deadline)
        if words[0] != SIGNATURE:
            raise ReadFailed(
                Fault.DEVICE_ERROR,
                f"{self._name} is not a cpms sensor head. Check device_id and its firmware.",
            )
        return words

    def _decode(self, probe: int, words: list[int]) -> Sample:
        code, high, low = words[HEADER_REGISTERS + PROBE_REGISTERS * probe :][:PROBE_REGISTERS]
        if code:
            fault, cause = FAULTS.get(code, (Fault.DEVICE_ERROR, f"reports the unknown fault {code}."))
            return Sample(None, fault, f"Probe {probe} of {self._name} {cause}")
        (millidegrees,) = struct.unpack(">i", struct.pack(">HH", high, low))
        return Sample(millidegrees / 1000, raw=millidegrees, raw_unit="counts")
