"""How the recorder stands, kept at hand so that no client ever waits for it or for the journal."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge import times
from edge.actions.status import Snapshot, status_with_checks
from edge.alarms.check_states import CheckState
from edge.config.device import Config
from edge.errors import CpmsError
from edge.records.live import Live
from edge.rules.valid_readings import live_value
from edge.rules.verdict import breaks
from edge.store import control_socket
from edge.store.control_socket import RecorderState

log = logging.getLogger("cpms")

LOOK_EVERY_S = 0.5
_SHORTEST_LIFE_S = 14.0  # of a scan. With rarer scans it is two of them
_JUDGE_EVERY_S = 5.0  # and at once when a flag, an alarm or the side of a limit changes
_JUDGEMENT_LIFE_S = 14.0


@dataclass(frozen=True)
class Sight:
    """`live` is None unless all of this shows the present."""

    live: Live | None = None
    snapshot: Snapshot | None = None
    checks: Mapping[tuple[str, str], CheckState] = field(default_factory=dict)
    heartbeat: int = 0
    good_until_s: float = 0


class RecorderWatch:
    """`look` is for one thread, and `sight` for any."""

    def __init__(self, config: Config, db: Path) -> None:
        self._config, self._db = config, db
        self._sight = Sight()
        self._scan: Live | None = None
        self._scanned_s = self._judged_s = self._beaten_s = 0.0
        self._judged_for: object = None
        self._problem: str | None = None

    def sight(self) -> Sight:
        """Its age is judged now, so a watch that has itself stalled shows nothing either."""
        sight = self._sight
        return sight if time.monotonic() < sight.good_until_s else replace(sight, live=None, checks={})

    def look(self) -> None:
        problem = None
        try:
            self._follow(control_socket.recorder_state(self._db, within_s=2))
        except (
            Exception
        ) as error:  # Whatever it is, the servers have to outlive it, and what they knew runs out.
            problem = str(error) if isinstance(error, CpmsError) else repr(error)
            if isinstance(error, control_socket.NoRecorder):
                self._sight = replace(self._sight, good_until_s=0)
        if problem != self._problem:
            self._problem = problem
            log.log(logging.WARNING if problem else logging.INFO, "%s", problem or "The recorder answers.")

    def _follow(self, state: RecorderState) -> None:
        if (live := state.live) is None:
            return
        now_s, period_s, sight = time.monotonic(), self._config.sample_period_s, self._sight
        if self._scan is None or live.time != self._scan.time:
            age_s = abs(time.time() - live.time.timestamp())
            # One that has just taken another's place is new, whatever the clock has done meanwhile.
            self._scanned_s = now_s - (min(age_s, period_s) if now_s < sight.good_until_s else age_s)
        self._scan = live
        if self._news(state, live, sight) != self._judged_for or now_s - self._judged_s >= _JUDGE_EVERY_S:
            self._judged_for = None
            try:
                sight = self._judged(sight)
            except BaseException:
                self._sight = replace(sight, good_until_s=0)
                raise
            self._judged_s, self._judged_for = now_s, self._news(state, live, sight)
        until_s = min(
            self._scanned_s + max(_SHORTEST_LIFE_S, 2 * period_s), self._judged_s + _JUDGEMENT_LIFE_S
        )
        if now_s < until_s and int(now_s) != int(self._beaten_s):
            self._beaten_s, sight = now_s, replace(sight, heartbeat=(sight.heartbeat + 1) % 2**16)
        self._sight = replace(sight, live=live, good_until_s=until_s)

    def _judged(self, sight: Sight) -> Sight:
        snapshot, checks = status_with_checks(self._db, times.now())
        if (snapshot.site, snapshot.device) != (self._config.site, self._config.device):
            raise CpmsError(
                f"{self._db} is the journal of {snapshot.site}/{snapshot.device}, not of the configuration's device."
            )
        return replace(sight, snapshot=snapshot, checks={each.check.key: each for each in checks})

    @staticmethod
    def _news(state: RecorderState, live: Live, sight: Sight) -> object:
        def is_past(each: CheckState) -> bool:
            value, limit = live_value(live, each.check), each.outlook.limit if each.outlook else None
            return value is not None and limit is not None and breaks(each.check, value, limit)

        return (
            [each.quality for each in live.channels.values()],
            [(each.id, each.state, each.level) for each in state.alarms or ()],
            [is_past(each) for each in sight.checks.values()],
        )
