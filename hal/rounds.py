"""Sharing a scan's time among the devices on one bus, or among the requests to one device."""

from collections.abc import Callable, Iterable

from hal.sample import Fault, Sample
from hal.timing import Deadline

PATIENCE_S = 2.0  # The most that a chip gets beyond its need, however long the period.
_USE_UP_THEIR_TIME = {Fault.TIMEOUT, Fault.CHECKSUM, Fault.FROZEN}


class Turn:
    """One thing to read, and the time that it is taken to need."""

    def __init__(self, read: Callable[[Deadline], dict[str, Sample]], allowance_s: float) -> None:
        self.read = read
        self.allowance_s = self.needs_s = allowance_s
        self.took_s = 0.0


class Round:
    """Each turn gets its need and an equal part of the spare time, so one that hangs uses up only its own.

    A chip's time is in its datasheet. An instrument's is not, so a round that `learns` puts the quick ones
    first, allows each what it last took, and gives the time left over to those that ran out.
    """

    def __init__(self, turns: Iterable[Turn], *, learns: bool) -> None:
        self._turns, self._learns = list(turns), learns

    def read(self, deadline: Deadline, samples: dict[str, Sample]) -> None:
        """Fills `samples` as it goes, since the scan may not wait for the end."""
        for turn in self._turns:
            turn.took_s = 0
        late = self._take(self._turns, deadline, samples)
        if self._learns:
            if deadline.left_s > sum(turn.needs_s for turn in late):
                self._take(late, deadline, samples)
            self._turns.sort(key=lambda turn: round(turn.took_s - turn.allowance_s, 1))

    def _take(self, turns: list[Turn], deadline: Deadline, samples: dict[str, Sample]) -> list[Turn]:
        """Gives those that timed out."""
        late, clock = [], deadline.clock
        for number, turn in enumerate(turns):
            if not (left_s := deadline.left_s):
                break
            began_s = clock.now_s()
            new = turn.read(Deadline(clock, self._share_s(turns[number:], left_s)))
            faults = {sample.fault for sample in new.values()}
            for name, sample in new.items():
                if name not in samples or samples[name].fault is Fault.TIMEOUT:
                    samples[name] = sample
            if Fault.TIMEOUT in faults:
                late.append(turn)
            if self._learns:
                took_s = clock.now_s() - began_s
                turn.took_s += took_s
                turn.needs_s = max(turn.allowance_s, 0 if faults & _USE_UP_THEIR_TIME else took_s)
        return late

    def _share_s(self, waiting: list[Turn], left_s: float) -> float:
        turn, needed_s = waiting[0], sum(each.needs_s for each in waiting)
        if needed_s > left_s:
            allowed_s = sum(each.allowance_s for each in waiting)
            return max(left_s * turn.needs_s / needed_s, turn.allowance_s * min(1, left_s / allowed_s))
        spare_s = (left_s - needed_s) / len(waiting)
        return turn.needs_s + (spare_s if self._learns else min(spare_s, PATIENCE_S))
