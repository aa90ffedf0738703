"""Following each alarm through a journal's changes and a device's list, so that each change is taken once."""

import time
from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from edge.notify.sources import View
from edge.notify.state import Sighting, State
from edge.records.alarm import Alarm
from edge.times import DAY, iso

# A restart takes a recorder, or a device's link, away for a few seconds. That is worth no message.
GRACE_S = 20.0
_REMEMBERED = 7 * DAY  # a disk that was full gives up its changes long after the list showed them
_MOST_ENDED = 2000


class Sightings:
    """Keeps `State.sightings` up to date."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._open: dict[str, set[str]] = {}  # the keys of each device's alarms that have not ended
        self._new_s: dict[str, dict[str, float]] = {}  # by device: when an onlooker's alarms first appeared
        for key, each in state.sightings.items():
            if each.alarm.state != "ended":
                self._open.setdefault(each.device.name, set()).add(key)

    def take(self, view: View, now: datetime) -> Iterator[str]:
        """Gives an alarm's key at each of its changes, while the sighting shows that change."""
        name, known = view.device.name, self._state.sightings
        if view.is_new_journal:  # whose recorder raises anew what still holds
            for key in [each for each in self._open.get(name, ()) if known[each].alarm.id.isdigit()]:
                yield self._put(key, view, replace(known[key].alarm, state="ended", changed=now))
        for alarm in (*view.changes, *(view.listed or ())):
            if alarm.id.isdigit():
                old = known.get(key := _key(name, alarm))
                if old is None or alarm.revision > old.alarm.revision:
                    yield self._put(key, view, alarm)
                elif alarm.revision == old.alarm.revision and old.alarm.state != "ended":
                    known[key] = Sighting(view.device, alarm)
        if view.listed is not None:
            yield from self._take_onlookers(
                view, [each for each in view.listed if not each.id.isdigit()], now
            )
            yield from self._take_absences(view, {_key(name, each) for each in view.listed}, now)

    def listed(self) -> Iterator[str]:
        return (key for keys in self._open.values() for key in keys)

    def forget_old(self, now: datetime) -> None:
        state = self._state
        needed = {key for queue in state.queues.values() for key in (*queue.waiting, *queue.sending)}
        ended = [
            key for key, each in state.sightings.items() if each.alarm.state == "ended" and key not in needed
        ]
        for number, key in enumerate(reversed(ended)):
            if number >= _MOST_ENDED or abs(now - state.sightings[key].alarm.changed) > _REMEMBERED:
                del state.sightings[key]
                for queue in state.queues.values():
                    queue.told.pop(key, None)

    def _take_onlookers(self, view: View, alarms: list[Alarm], now: datetime) -> Iterator[str]:
        """No journal numbers these, so they are dated here, and count once they have lasted."""
        name, now_s = view.device.name, time.monotonic()
        before = self._new_s.get(name, {})
        self._new_s[name] = {alarm.id: before.get(alarm.id, now_s) for alarm in alarms}
        for alarm in alarms:
            if (key := _key(name, alarm)) in self._open.get(name, ()):
                old = self._state.sightings[key].alarm
                yield self._put(
                    key, view, replace(alarm, since=old.since, sounded=old.sounded, changed=old.changed)
                )
            elif now_s - self._new_s[name][alarm.id] >= GRACE_S:
                yield self._put(key, view, replace(alarm, sounded=now))

    def _take_absences(self, view: View, listed: set[str], now: datetime) -> Iterator[str]:
        for key in self._open.get(view.device.name, set()) - listed:
            alarm = self._state.sightings[key].alarm
            if not alarm.id.isdigit() or view.as_of is None or view.as_of > alarm.changed:
                yield self._put(key, view, replace(alarm, state="ended", holds=False, changed=now))

    def _put(self, key: str, view: View, alarm: Alarm) -> str:
        self._state.sightings[key] = Sighting(view.device, alarm)
        own = self._open.setdefault(view.device.name, set())
        (own.discard if alarm.state == "ended" else own.add)(key)
        return key


def _key(device: str, alarm: Alarm) -> str:
    """A new journal numbers its alarms anew."""
    return f"{device} {alarm.id} {iso(alarm.since)}" if alarm.id.isdigit() else f"{device} {alarm.id}"
