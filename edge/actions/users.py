"""The people who may log in to the page. They live in a file of their own, never in the journal."""

import fcntl
import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, get_args

import msgspec
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from msgspec.structs import replace

from edge.errors import FieldError, InputError, suggest
from edge.importing.text import decode_text

Role = Literal["viewer", "operator", "technician", "engineer"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 256
MOST_USERS = 500
_MAX_FILE_BYTES = 2**20
# It begins with a letter, so that a certificate never names a number that was typed in the wrong place.
_NAME = re.compile(r"[^\W\d_]([\w.@' -]{0,62}[\w.])?")
_PROGRAMS = ("cpms", "the button")  # which records name in place of a person
# OWASP's least for argon2id. More memory would crowd the recorder on a small board.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


class User(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One who is disabled keeps the name, which records may bear."""

    name: str
    role: Role
    password_hash: str
    disabled: bool = False

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ValueError(f"{self.name[:80]!r} cannot be a user's name")

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def list_users(path: Path) -> list[User]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES)
        return msgspec.json.decode(decode_text(data, str(path)), type=list[User])
    except OSError as error:
        remedy = (
            "Add the first user with `cpms user add`"
            if isinstance(error, FileNotFoundError)
            else "Check its owner"
        )
        raise InputError(f"Cannot read the users in {path}: {error.strerror}. {remedy}.") from None
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{path} is not a file of users ({error}). `cpms user add` writes one.") from None


def find_user(users: list[User], name: str) -> User | None:
    """A phone begins a word with a capital, so case does not matter."""
    return next((each for each in users if each.name.casefold() == name.strip().casefold()), None)


def authenticate(path: Path, name: str, password: str) -> User | None:
    """It takes as long for a name that does not exist."""
    user = find_user(list_users(path), name)
    if user is None:
        _HASHER.hash(password[:LONGEST_PASSWORD])
        return None
    with suppress(VerificationError, InvalidHashError):
        _HASHER.verify(user.password_hash, password)
        return None if user.disabled else user
    return None


def require_new_name(path: Path, name: str) -> None:
    if not _NAME.fullmatch(name) or name.casefold() in _PROGRAMS:
        raise InputError(
            f"{name[:80]!r} cannot be a user's name. Begin with a letter, and use up to 64 letters, digits, "
            "spaces, dots and hyphens."
        )
    if path.exists() and (taken := find_user(list_users(path), name)):
        raise InputError(f"There is a user {taken.name} already. Use `cpms user change`, or another name.")


def add_user(path: Path, name: str, role: Role, password: str) -> User:
    with _editing(path) as users:
        require_new_name(path, name)
        if len(users) >= MOST_USERS:
            raise InputError(f"{path} holds {MOST_USERS} users, which is the most that it may.")
        users.append(User(name, role, _hashed(password, name)))
    return users[-1]


def existing_user(path: Path, name: str) -> User:
    users = list_users(path)
    if (user := find_user(users, name)) is None:
        raise InputError(f"There is no user {name[:80]!r}. {suggest(name, [each.name for each in users])}")
    return user


def change_user(
    path: Path,
    name: str,
    *,
    role: Role | None = None,
    password: str | None = None,
    disabled: bool | None = None,
) -> User:
    """It holds from that user's next request. A new password ends their logins."""
    with _editing(path) as users:
        old = existing_user(path, name)
        users[users.index(old)] = new = replace(
            old,
            role=role or old.role,
            password_hash=old.password_hash if password is None else _hashed(password, old.name),
            disabled=old.disabled if disabled is None else disabled,
        )
    return new


def read_password(path: Path) -> str:
    """The path is left out of messages, in case the password itself was typed in its place."""
    try:
        with path.open("rb") as file:
            content = file.read(1025)
        password = content.decode(
            "utf-16" if content[:2] in (BOM_UTF16_LE, BOM_UTF16_BE) else "utf-8-sig"
        ).strip()
    except OSError as error:
        raise FieldError(
            "password_file",
            "{password_file} cannot be read: {why}. Check its path and owner.",
            why=error.strerror,
        ) from None
    except UnicodeDecodeError:
        raise FieldError("password_file", "{password_file} is not text. Save it as UTF-8.") from None
    if len(content) > 1024 or len(password) < SHORTEST_PASSWORD or not password.isprintable():
        raise FieldError(
            "password_file",
            f"{{password_file}} must hold a password of {SHORTEST_PASSWORD} characters or more, on one line, "
            "with no invisible characters and nothing else.",
        )
    return password


def require_password(password: str, name: str) -> None:
    if not (SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD and password.isprintable()):
        raise InputError(f"A password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable characters.")
    if password.casefold() == name.casefold():
        raise InputError("The password must not be the user's name.")


def _hashed(password: str, name: str) -> str:
    require_password(password, name)
    return _HASHER.hash(password)


@contextmanager
def _editing(given: Path) -> Iterator[list[User]]:
    """The file is replaced whole, by one editor at a time, and keeps its owner and its permissions."""
    path = given.resolve()
    scratch = path.with_name(f".{path.name}.new")
    try:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            users, before = (list_users(path), path.stat()) if path.exists() else ([], None)
            yield users
            scratch.unlink(missing_ok=True)
            with os.fdopen(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(msgspec.json.format(msgspec.json.encode(users)) + b"\n")
                file.flush()
                if before:
                    with suppress(PermissionError):
                        os.fchown(file.fileno(), before.st_uid, before.st_gid)
                os.fchmod(file.fileno(), before.st_mode & 0o777 if before else 0o640)
                os.fsync(file.fileno())
            scratch.replace(path)
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        remedy = "Use sudo" if isinstance(error, PermissionError) else "Check its folder"
        raise InputError(f"Cannot write {given}: {error.strerror}. {remedy}.") from None
