import pytest

from mqtt.outbox import Cursor
from mqtt.publisher import Publisher
from mqtt.settings import BrokerSettings
from tests.mosquitto import Mosquitto


@pytest.fixture
def broker(tool, tmp_path):
    with Mosquitto(tool("mosquitto"), tmp_path, "allow_anonymous true\nset_tcp_nodelay true") as running:
        yield running


@pytest.fixture
def device():
    """Start a publisher for plant-1's rto-1. It is stopped after the test."""
    started = []

    def start(url, outbox, cursor=None, name="rto-1", **settings):
        publisher = Publisher(
            BrokerSettings(url=url, **settings), "plant-1", name, outbox, cursor or Cursor()
        )
        started.append(publisher)
        publisher.start()
        return publisher

    yield start
    for publisher in started:
        publisher.stop(0.1)
