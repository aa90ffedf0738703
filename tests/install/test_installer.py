import fcntl
import os
import ssl
import stat
import subprocess

import pytest

from edge.config.device import load
from tests.conftest import ROOT

NAMES = ("--site", "akron", "--device", "rto-7", "--timezone=America/New_York")
FINISHED = (ROOT / "examples/thermal.toml").read_text().replace('board = "emulated"', 'board = "pi"')


def test_a_first_installation_makes_users_folders_and_units_but_records_nothing(machine):
    said = machine.install()
    groups = [line.split(":") for line in (machine.root / "etc/group").read_text().splitlines()]
    for member in ("cpms", "tech-12"):
        assert {name for name, *_, members in groups if member in members.split(",")} >= {
            *("gpio", "spi", "i2c", "dialout"),
            *(["cpms"] if member == "tech-12" else []),
        }
    units = {path.name for path in (machine.root / "usr/local/lib/systemd/system").iterdir()}
    assert units == {path.name for path in (ROOT / "systemd").glob("cpms*.*")}
    assert machine.version() == "1"
    assert machine.enabled() == {"cpms-backup.timer"}
    assert not (machine.root / "etc/cpms/cpms.toml").exists()
    assert "Nothing is being recorded yet" in said and "sudo cpms init\n" in said
    made = machine.root / "etc/cpms/self-signed"
    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(f"{made}.crt", f"{made}.key")


def test_a_file_made_under_any_umask_is_the_groups_to_write_and_nobody_elses(machine):
    # fakeroot only pretends to set an ACL, so here the user cpms is whoever runs the test.
    (machine.root / "etc/passwd").write_text(f"cpms:x:{os.getuid()}:{os.getgid()}::/:\n")
    (machine.root / "etc/group").write_text(f"cpms:x:{os.getgid()}:\n")
    rules = ROOT / "systemd/tmpfiles.conf"
    subprocess.run(
        ["systemd-tmpfiles", f"--root={machine.root}", "--prefix=/var", "--create", rules], check=True
    )
    folder = machine.root / "var/lib/cpms"
    before = os.umask(0o077)
    try:
        (folder / "journal.db").touch(0o664)
    finally:
        os.umask(before)
    assert stat.S_IMODE((folder / "journal.db").stat().st_mode) == 0o660
    assert folder.stat().st_mode & stat.S_ISGID


def test_a_written_configuration_is_not_started_nor_taken_for_a_finished_one(machine):
    machine.install("--kind", "thermal", *NAMES)
    config = machine.root / "etc/cpms/cpms.toml"
    assert (load(config).device, load(config).zone.key) == ("rto-7", "America/New_York")
    unedited = config.rename(machine.folder / "unedited.toml")
    assert "TODO" in machine.install("--config", unedited, status=1)
    assert machine.enabled() == {"cpms-backup.timer"} and not config.exists()


def test_a_finished_configuration_is_installed_and_started(machine):
    (machine.folder / "plant.toml").write_text(FINISHED)
    machine.install("--config", machine.folder / "plant.toml")
    assert (machine.root / "etc/cpms/cpms.toml").read_text() == FINISHED
    assert machine.enabled() == {"cpms.service", "cpms-web.service", "cpms-backup.timer"}


def test_upgrades_leave_data_and_settings_alone_and_keep_one_earlier_version(machine):
    machine.install()
    (machine.root / "etc/systemd/system/timers.target.wants/cpms-backup.timer").unlink()
    kept = [
        machine.root / name
        for name in (
            "etc/cpms/cpms.toml",
            "etc/cpms/services.conf",
            "var/lib/cpms/journal.db",
            "var/backups/cpms/a.db",
        )
    ]
    for file in kept:
        file.write_text("the plant's own")
    before = [file.stat().st_ctime_ns for file in kept]
    assert "kept as it is" in machine.install("--kind", "thermal", *NAMES, version="2")
    machine.boot()
    machine.install(version="3")
    assert [file.stat().st_ctime_ns for file in kept] == before
    assert (machine.version(), len(machine.releases())) == ("3", 2)
    assert machine.restarts() == ["cpms.service on 3"]
    assert machine.enabled() == set()


@pytest.mark.parametrize("fault", ["download", "interrupt", "import", "refusal", "start", "crash"])
def test_a_failed_upgrade_leaves_the_running_version_and_its_units(machine, fault):
    machine.install()
    machine.boot()
    if fault == "refusal":
        (machine.root / "etc/cpms/cpms.toml").write_text(FINISHED)
    (machine.clone / "systemd/cpms.service").write_text("# the new version's")
    assert "cpms 1 stays in place" in machine.install(version="2", fault=fault, status=1)
    assert (machine.version(), len(machine.releases())) == ("1", 1)
    assert "ExecStart" in (machine.root / "usr/local/lib/systemd/system/cpms.service").read_text()
    tried = fault in ("start", "crash")
    assert machine.restarts() == (["cpms.service on 2", "cpms.service on 1"] if tried else [])


def test_a_second_installer_is_refused(machine):
    (machine.root / "opt/cpms").mkdir(parents=True)
    held = os.open(machine.root / "opt/cpms", os.O_RDONLY)
    fcntl.flock(held, fcntl.LOCK_EX)
    assert "Another installation" in machine.install(status=1)
    os.close(held)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--force"], "no option --force"),
        (["--root", ""], "--root needs a value"),
        (["--kind", "thermal"], "needs --site"),
        (["--site", "akron"], "need --kind"),
        (["--config", "absent.toml"], "no file absent.toml"),
        (["--user", "tech-13"], "no account tech-13"),
    ],
)
def test_bad_usage_is_refused_before_anything_changes(machine, options, words):
    assert words in machine.install(*options, status=2)
    assert [path.name for path in machine.root.iterdir()] == ["etc"]
