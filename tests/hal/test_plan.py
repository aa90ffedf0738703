import math

import msgspec
import pytest

from hal import OutputSettings, PlanError, SettingsError, check_plan

NO_OUTPUTS = OutputSettings()
TCP = {"url": "tcp://127.0.0.1:5020", "register": 0}
RTU = {"url": "rtu:///dev/ttyUSB0", "register": 0}
LOOP = {"input": 0, "range": [0, 100]}
BAD_URLS = ["", "plc", "http://plc", "tcp://", "tcp://plc:0", "tcp://plc:99999", "tcp://plc/1", "tcp://a..b"]
BAD_URLS += ["rtu+tcp://", "rtu+tcp:///dev/ttyUSB0", "rtu+udp://plc"]
BAD_URLS += ["tcp://user:secret@plc", "tcp://[::1", "tcp://plc\n", "rtu://ttyUSB0", "rtu:///dev/tty?baud=1"]


@pytest.mark.parametrize(
    ("sensor", "keys", "key"),
    [
        ("max31865", {"cs_pin": 5, "reference_ohms": 430, "element": "pt1000"}, "reference_ohms"),
        ("max31865", {"cs_pin": 5, "reference_ohms": math.nan}, "reference_ohms"),
        ("ads1115", LOOP | {"range": [5, 5]}, "range"),
        ("ads1115", LOOP | {"range": [0, math.inf]}, "range"),
        ("ads1115", LOOP | {"shunt_ohms": 250}, "shunt_ohms"),
        ("ads1115", LOOP | {"signal": "0-10V"}, "divider"),
        ("ads1115", LOOP | {"divider": 2}, "divider"),
        ("modbus", TCP | {"scale": 0}, "scale"),
        ("modbus", TCP | {"offset": math.nan}, "offset"),
        ("modbus", TCP | {"table": "coil", "type": "float32"}, "type"),
        ("modbus", TCP | {"bit": 1, "type": "int32"}, "bit"),
        ("modbus", TCP | {"register": 65535, "type": "int32"}, "register"),
        ("modbus", TCP | {"register": 65533, "type": "float64"}, "register"),
        ("modbus", TCP | {"register": 400001}, "register"),
        ("modbus", TCP | {"table": "coil", "byte_order": "swapped"}, "byte_order"),
        *[("modbus", TCP | {"pause": pause}, "pause") for pause in ("", "50", "-1s", "6s", "1min", "nan s")],
        ("modbus", RTU | {"device_id": 0}, "device_id"),
        ("modbus", TCP | {"url": "rtu+tcp://plc:4001", "device_id": 255}, "device_id"),
        *[("modbus", TCP | {"url": url}, "url") for url in BAD_URLS],
    ],
)
def test_settings_that_cannot_work_name_their_key(settings, sensor, keys, key):
    with pytest.raises(SettingsError) as refusal:
        settings(sensor, **keys)
    assert refusal.value.key == key
    assert "secret" not in refusal.value.message


def test_an_rtds_reference_resistor_is_never_guessed(settings):
    with pytest.raises(msgspec.ValidationError, match="reference_ohms"):
        settings("max31865", cs_pin=5)


@pytest.mark.parametrize(
    ("first", "second", "key", "words"),
    [
        (("max31856", {"cs_pin": 5}), ("gpio", {"pin": 5}), "pin", "cs_pin of channel a.*GPIO 6"),
        (("max31856", {"cs_pin": 5}), ("max31855", {"cs_pin": 8}), "cs_pin", "SPI bus"),
        (("sdp8xx", {}), ("gpio", {"pin": 3}), "pin", "I2C bus"),
        (("sdp8xx", {}), ("gpio", {"pin": 0}), "pin", "HAT"),
        (("sdp8xx", {}), ("gpio", {"pin": 4, "opposite_pin": 4}), "opposite_pin", "already used"),
        (("modbus", RTU | {"url": "rtu:///dev/serial0"}), ("gpio", {"pin": 14}), "pin", "serial0"),
        (("sdp8xx", {}), ("sdp8xx", {}), "address", "0x25 is already used by channel a"),
        (("ads1115", LOOP), ("ads1115", LOOP), "input", "already used by channel a"),
        (("modbus", RTU), ("pico", {"url": RTU["url"], "baud": 9600}), "baud", "baud = 19200"),
        (("modbus", TCP), ("modbus", TCP | {"url": "rtu+tcp://127.0.0.1:5020"}), "url", "one protocol"),
    ],
)
def test_a_clash_names_the_channel_and_key(settings, first, second, key, words):
    sensors = {"a": settings(first[0], **first[1]), "b": settings(second[0], **second[1])}
    with pytest.raises(PlanError, match=words) as refusal:
        check_plan(sensors, NO_OUTPUTS, 5)
    assert (refusal.value.channel, refusal.value.key) == ("b", key)


def test_an_output_cannot_share_a_sensors_pin(settings):
    with pytest.raises(PlanError) as refusal:
        check_plan({"run": settings("gpio", pin=17)}, OutputSettings(lamp_pin=17), 5)
    assert (refusal.value.channel, refusal.value.key) == (None, "outputs.lamp_pin")


def test_a_period_that_cannot_be_held_is_refused_with_one_that_can(settings):
    sensors = {f"t{pin}": settings("max31856", cs_pin=pin) for pin in range(16, 24)}
    with pytest.raises(PlanError, match='sample_period = "3s"'):
        check_plan(sensors, NO_OUTPUTS, 2)
    check_plan(sensors, NO_OUTPUTS, 3)


def test_neighbouring_registers_fit_a_period_that_scattered_ones_do_not(settings):
    def every(step):
        return {f"r{n}": settings("modbus", **RTU | {"register": n * step, "baud": 9600}) for n in range(30)}

    check_plan(every(1), NO_OUTPUTS, 1)
    with pytest.raises(PlanError, match="30 channels on /dev/ttyUSB0"):
        check_plan(every(2), NO_OUTPUTS, 1)


def test_one_channels_pause_holds_for_its_line_and_must_fit_the_period(settings):
    sensors = {f"r{n}": settings("modbus", **TCP | {"device_id": n}) for n in range(1, 4)}
    sensors["r0"] = settings("modbus", **TCP | {"device_id": 9, "pause": "0.5 s"})
    with pytest.raises(PlanError, match=r'need 2.08 s.*Shorten `pause`, or set sample_period = "3s"'):
        check_plan(sensors, NO_OUTPUTS, 2)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"register": 40001}, 'register = 0 and table = "holding"'),
        ({"register": 30108, "table": "input"}, 'register = 107 and table = "input"'),
        ({"register": 10003, "table": "discrete"}, 'register = 2 and table = "discrete"'),
        *[({"register": register}, None) for register in (0, 9999, 12288, 40000, 50001)],
    ],
)
def test_a_register_that_looks_like_a_manuals_number_is_allowed_with_a_caution(settings, keys, advice):
    caution = settings("modbus", **TCP | keys).caution()
    assert advice in caution if advice else not caution
