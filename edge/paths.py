"""Where an installed device keeps its files."""

from pathlib import Path

INSTALLED_CONFIG = Path("/etc/cpms/cpms.toml")
INSTALLED_JOURNAL = Path("/var/lib/cpms/journal.db")
INSTALLED_USERS = Path("/etc/cpms/users.json")
