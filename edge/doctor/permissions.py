"""Whether the recorder's user, and the one who is asking, can use the files and devices."""

import grp
import os
import pwd
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge.doctor.buses import gpio_chips, nodes
from edge.doctor.installation import Finding, Installation, Skipped
from edge.journal.connection import beside

_READ, _WRITE, _ENTER = os.R_OK, os.W_OK, os.X_OK  # the same bits as in a file's mode


@dataclass(frozen=True)
class Account:
    """A user, with the groups that decide what it may open."""

    name: str
    uid: int
    groups: frozenset[int]

    def may(self, access: int, status: os.stat_result) -> bool:
        shift = 6 if status.st_uid == self.uid else 3 if status.st_gid in self.groups else 0
        return self.uid == 0 or (status.st_mode >> shift) & access == access


def check_permissions(installation: Installation) -> Iterator[Finding]:
    needs = _needs(installation)
    for account in _accounts(installation.db.resolve().parent):
        refusals = dict.fromkeys(filter(None, (refusal(account, *need) for need in needs.items())))
        yield from (Finding("failed", each) for each in refusals)
        if not refusals:
            yield Finding("ok", f"The user {account.name} can use the files and devices.")


def refusal(account: Account, path: Path, access: int) -> str | None:
    """The first obstacle on the way to a file, with its remedy. What is missing is another check's matter."""
    path = Path(os.path.realpath(path))
    for step, wanted in (*((folder, _ENTER) for folder in reversed(path.parents)), (path, access)):
        try:
            status = step.stat()
        except OSError:
            return None
        if not account.may(wanted, status):
            verb = "write" if wanted & _WRITE else "read" if wanted & _READ else "enter"
            return f"The user {account.name} cannot {verb} {step}. {_remedy(account, step, wanted, status)}"
    return None


def _remedy(account: Account, path: Path, wanted: int, status: os.stat_result) -> str:
    letters = "".join(
        letter for letter, bit in zip("rwx", (_READ, _WRITE, _ENTER), strict=True) if wanted & bit
    )
    file = shlex.quote(str(path))
    if status.st_uid == account.uid:
        return f"Run `sudo chmod u+{letters} {file}`."
    if status.st_gid in account.groups:
        return f"Run `sudo chmod g+{letters} {file}`."
    if status.st_gid != 0 and (status.st_mode >> 3) & wanted == wanted:
        joining = f"sudo usermod -aG {_group_name(status.st_gid)} {account.name}"
        return f"Run `{joining}`, then log in again or restart the service."
    return f"Give it to a group of that user's: `sudo chgrp GROUP {file} && sudo chmod g+{letters} {file}`."


def _needs(installation: Installation) -> dict[Path, int]:
    needs = {installation.config_path: _READ, installation.db.resolve().parent: _READ | _WRITE | _ENTER}
    needs |= {beside(installation.db, suffix): _READ | _WRITE for suffix in ("", "-wal", "-shm", ".sock")}
    needs[beside(installation.db, ".lock")] = _READ
    with suppress(Skipped):
        devices = [*(node.path for node in nodes(installation.config)), *gpio_chips(installation.config)]
        needs |= dict.fromkeys(devices, _READ | _WRITE)
        if broker := installation.config.mqtt:
            files = (
                broker.password_file,
                broker.ca_file,
                broker.cert_file,
                broker.key_file,
                broker.proxy_password_file,
            )
            needs |= {Path(file): _READ for file in files if file}
    return needs


def _accounts(folder: Path) -> Iterator[Account]:
    """Whoever is asking, with the groups of this login, and the folder's owner, who is taken to record."""
    uid = os.geteuid()
    name = str(uid)
    with suppress(KeyError):
        name = pwd.getpwuid(uid).pw_name
    yield Account(name, uid, frozenset({os.getegid(), *os.getgroups()}))
    with suppress(OSError, KeyError):
        owner = pwd.getpwuid(folder.stat().st_uid)
        if owner.pw_uid not in (0, uid):
            yield Account(
                owner.pw_name, owner.pw_uid, frozenset(os.getgrouplist(owner.pw_name, owner.pw_gid))
            )


def _group_name(gid: int) -> str:
    try:
        return grp.getgrgid(gid).gr_name
    except KeyError:
        return str(gid)
