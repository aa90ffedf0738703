"""Who is logged in. Logins live in this process alone, so that it can end one, and a restart ends all."""

import secrets
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from werkzeug.exceptions import TooManyRequests

from calibration.work import Calibration
from edge.actions.users import User, authenticate, find_user, list_users

WRONG_WITHIN_S = 300
# One person's slips must not lock out a colleague at the same screen, nor a stranger's guesses lock out anybody soon.
_MOST_WRONG = {"both": 5, "address": 20, "name": 50}
_MOST_REMEMBERED, _MOST_LOGINS_EACH = 5000, 20


@dataclass
class Login:
    """One person at one browser."""

    user: User
    active_s: float
    terminal: str = field(default_factory=lambda: secrets.token_hex(8))  # names it in a hold
    drafts: dict[str, Calibration] = field(default_factory=dict)  # shown, and not yet agreed to


class Logins:
    """The file of users is read at each request, so a change to it holds at once."""

    def __init__(self, users: Path, idle_s: float) -> None:
        self._users, self.idle_s = users, idle_s
        self._by_token: dict[str, Login] = {}
        self._wrong: deque[tuple[float, str, str]] = deque(maxlen=_MOST_REMEMBERED)
        self._lock, self._one_password_at_a_time = threading.Lock(), threading.Lock()

    def log_in(self, name: str, password: str, address: str) -> str | None:
        """Gives the token of the new login, or None if the name or the password is wrong."""
        if (user := self.check(name, password, address)) is None:
            return None
        with self._lock:
            own = [token for token, each in self._by_token.items() if each.user.name == user.name]
            for token in own[: 1 - _MOST_LOGINS_EACH]:
                del self._by_token[token]
            self._by_token[token := secrets.token_urlsafe(32)] = Login(user, time.monotonic())
        return token

    def check(self, name: str, password: str, address: str) -> User | None:
        """Wrong passwords count towards one limit, whether they were given to log in or to sign."""
        folded = name.strip().casefold()[:100]
        with self._one_password_at_a_time:
            self._require_patience(folded, address)
            if (user := authenticate(self._users, name, password)) is None:
                self._wrong.append((time.monotonic(), folded, address))
        return user

    def find(self, token: str, *, active: bool) -> Login | None:
        """`active` is false for a page that refreshes itself, which must not keep its login alive."""
        if (login := self._by_token.get(token)) is None:
            return None
        user, now_s = find_user(list_users(self._users), login.user.name), time.monotonic()
        same = user and not user.disabled and user.password_hash == login.user.password_hash
        if not (user and same) or now_s - login.active_s > self.idle_s:
            self.log_out(token)
            return None
        login.user, login.active_s = user, now_s if active else login.active_s
        return login

    def log_out(self, token: str) -> None:
        with self._lock:
            self._by_token.pop(token, None)

    def _require_patience(self, name: str, address: str) -> None:
        since_s = time.monotonic() - WRONG_WITHIN_S
        recent = [(who == name, where == address) for when_s, who, where in self._wrong if when_s > since_s]
        counts = {
            "both": sum(map(all, recent)),
            "name": sum(each[0] for each in recent),
            "address": sum(each[1] for each in recent),
        }
        if any(counts[key] >= most for key, most in _MOST_WRONG.items()):
            raise TooManyRequests(
                f"Too many wrong passwords. Wait {WRONG_WITHIN_S // 60} minutes.", retry_after=WRONG_WITHIN_S
            )
