import msgspec
import pytest

from hal import SENSORS, Scanner
from hal.emulators import EmulatedBoard


@pytest.fixture(scope="session")
def settings():
    """Build a sensor's settings as the configuration does."""
    return lambda sensor, **keys: msgspec.convert(keys, SENSORS[sensor])


@pytest.fixture
def scanner():
    opened = []

    def open_scanner(sensors, board=None, period_s=5):
        opened.append(Scanner(sensors, board, period_s))
        return opened[-1]

    yield open_scanner
    for each in opened:
        each.close()


@pytest.fixture
def bench(settings, scanner):
    """One channel, named "x", on an emulated board. Gives the board and a function that reads it."""

    def build(sensor, value, **keys):
        sensors = {"x": settings(sensor, **keys)}
        board = EmulatedBoard(sensors, instant=True)
        board.set("x", value)
        scan = scanner(sensors, board).scan
        return board, lambda: scan()["x"]

    return build


@pytest.fixture(scope="session")
def recovers():
    """The good value must be back within three scans, with no wrong one on the way."""

    def check(read, expected):
        for _ in range(3):
            if (sample := read()).fault is None:
                break
            assert sample.value is None
        assert sample.value == pytest.approx(expected, abs=0.2), sample

    return check
