"""812.3 is 444B1333 as a float32 and 4089626666666666 as a float64, in IEEE 754."""

import random
import struct
from itertools import product

import pytest

from hal import Expected
from hal.emulators.clock import SimulatedClock
from hal.modbus.registers import Modbus
from hal.timing import Deadline

BYTES = {
    ("float32", "high-first", "normal"): "444b 1333",
    ("float32", "low-first", "normal"): "1333 444b",
    ("float32", "high-first", "swapped"): "4b44 3313",
    ("float32", "low-first", "swapped"): "3313 4b44",
    ("float64", "high-first", "normal"): "4089 6266 6666 6666",
    ("float64", "low-first", "normal"): "6666 6666 6266 4089",
    ("float64", "high-first", "swapped"): "8940 6662 6666 6666",
    ("float64", "low-first", "swapped"): "6666 6666 6662 8940",
}
ORDERS = list(product(("high-first", "low-first"), ("normal", "swapped")))
CELSIUS = Expected(-273.15, 2320, near_zero=1, rests_at_zero=False)


def reader(type_name="float32", order=ORDERS[0], expected=CELSIUS, **keys):
    """Gives a function from the registers' bytes to the sample."""

    class Link:
        name, words = "plc", ()

        def fetch(self, request, deadline):
            assert request.count == len(self.words)
            return list(self.words)

    link = Link()
    channel = Modbus(
        url="tcp://plc", register=0, type=type_name, word_order=order[0], byte_order=order[1], **keys
    )
    device = Modbus.open({"x": channel}, link, {"x": expected})

    def read(data):
        data = bytes.fromhex(data) if isinstance(data, str) else data
        link.words = struct.unpack(f">{len(data) // 2}H", data)
        return device.read(Deadline(SimulatedClock(), 1))["x"]

    return read


def abcd(value):
    return struct.pack(">f", value)


@pytest.mark.parametrize("sent", BYTES)
@pytest.mark.parametrize("order", ORDERS)
def test_the_right_order_reads_the_value_and_each_wrong_one_names_it(sent, order):
    sample = reader(sent[0], order)(BYTES[sent])
    if order == sent[1:]:
        assert (sample.value, sample.fault) == (pytest.approx(812.3), None)
    else:
        assert (sample.value, sample.fault) == (None, "implausible")
        assert f'812.3 with word_order = "{sent[1]}" and byte_order = "{sent[2]}"' in sample.detail


@pytest.mark.parametrize(
    ("data", "keys", "value"),
    [
        ("bb1f", {"type_name": "int16"}, 8123),
        ("feff 6079", {"type_name": "int32"}, -100000),
        ("0400", {"type_name": "uint16", "bit": 2}, 1),
    ],
)
def test_swapped_bytes_apply_to_integers_and_bits(data, keys, value):
    assert reader(order=("high-first", "swapped"), **keys)(data).value == value


@pytest.mark.parametrize("order", ORDERS[1:])
def test_no_temperature_in_a_wrong_order_reads_as_a_healthy_zero(order):
    values = [reader(order=order)(abcd(tenths / 10)).value for tenths in range(10, 12000, 3)]
    assert not [value for value in values if value is not None and abs(value) < 1]


@pytest.mark.parametrize("order", ORDERS[1:])
@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_value_in_a_wrong_order_is_never_believed_once_it_has_been_doubted(order, seed):
    read, noise = reader(order=order), random.Random(seed)
    flags = [read(abcd(noise.gauss(812, 3))).fault for _ in range(500)]
    assert None not in flags[flags.index("implausible") :] and flags.index("implausible") < 3


def test_a_device_that_changes_its_order_is_caught_at_once_and_believed_again_when_it_changes_back():
    read = reader()
    assert [read(data).fault for data in ("444b 1333", "3313 4b44", "444b 1333")] == [
        None,
        "implausible",
        None,
    ]


def test_an_integer_read_as_a_float_is_no_temperature():
    sample = reader()("1fbb 0000")
    assert (sample.value, sample.fault) == (None, "implausible")


@pytest.mark.parametrize("seed", range(5))
def test_honest_small_numbers_are_believed(seed):
    noise = random.Random(seed)
    flow, ice_bath = reader(expected=Expected()), reader()
    decaying = [noise.uniform(40, 50) * 0.3**step for step in range(90)]
    assert [flow(abcd(value)).fault for value in (*decaying, 0, 45.2)] == [None] * 92
    cooling = [20 * 0.5**step + noise.uniform(0.02, 0.2) * noise.choice((-1, 1)) for step in range(200)]
    assert [ice_bath(abcd(value)).fault for value in (*cooling, 0)] == [None] * 201
