import pytest

from tests.edge.collector.parts import Desk
from tests.mosquitto import Mosquitto


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "fleet")
    yield desk
    desk.close()


@pytest.fixture
def broker(tool, tmp_path):
    with Mosquitto(tool("mosquitto"), tmp_path) as running:
        yield running
