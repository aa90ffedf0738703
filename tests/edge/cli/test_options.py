import os
import shutil

import pytest

from tests.conftest import ROOT
from tests.rig import Rig, at

PLANT = ROOT / "examples/plant"
TABLES = [f"--{name}={PLANT / name}.csv" for name in ("usage", "production", "recovered", "haps", "samples")]
COMMANDS = {
    "report": ["report", "--format", "json"],
    "monthly": ["monthly", "--config", PLANT / "plant.toml", *TABLES],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_cpms_db_names_one_journal_even_with_a_colon_or_else_several(cpms, tmp_path, command):
    rig = Rig(tmp_path)
    rig.hold(at(0), at(1), firebox=820)
    rig.stop()
    for name in ("06:00.db", "a.db", "b.db"):
        shutil.copy(rig.path, tmp_path / name)
    for named in ("06:00.db", "a.db:b.db"):
        cpms(*COMMANDS[command], env=os.environ | {"CPMS_DB": named})
    assert "07:00.db" in cpms(*COMMANDS[command], env=os.environ | {"CPMS_DB": "07:00.db"}, status=2).stderr
