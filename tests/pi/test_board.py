import json
import os
import subprocess

import pytest

from tests.modbus_server import Plc
from tests.mosquitto import Listener, Mosquitto, wait_for

DEVICE = 'site = "plant-1"\ndevice = "rto-1"\ntimezone = "UTC"\nsample_period = "2s"\n'
WIRED = """
[channels]
firebox = { sensor = "max31856", cs_pin = 5, type = "N", emulate = 812.5 }
bed = { sensor = "max31865", cs_pin = 6, element = "pt1000", reference_ohms = 4300, mains_hz = 50, emulate = 300 }
stack = { sensor = "max31855", cs_pin = 13, emulate = 180 }
organics = { sensor = "ads1115", input = 1, range = [0, 200], unit = "ppm", emulate = 35 }
draught = { sensor = "sdp8xx", emulate = -25 }
running = { sensor = "gpio", pin = 17, opposite_pin = 27, emulate = 1 }
"""
TRUTH = {
    "firebox": 812.5,
    "bed": 300,
    "stack": 180,
    "organics": 35,
    "draught": -25,
    "running": 1,
    "plc": 456.7,
}
SPI, I2C = {"firebox", "bed", "stack"}, {"organics", "draught"}
CHIPS = {"pi4": "gpiochip0", "pi5-chip0": "gpiochip0", "pi5-chip15": "gpiochip15"}
CONTACT = DEVICE + '[channels]\nrunning = { sensor = "gpio", pin = 17, emulate = 1 }\n'


@pytest.fixture
def everything():
    plc = Plc()
    plc.registers[10] = 4567
    url = plc.url
    yield f'{DEVICE}{WIRED}plc = {{ sensor = "modbus", url = "{url}", register = 10, scale = 0.1, unit = "degC" }}\n'
    plc.close()


def findings(board, check, status=0):
    return "\n".join(
        "{result}: {message}".format(**row) for row in board.ask("doctor", "--only", check, status=status)
    )


def events(cpms):
    rows = json.loads(cpms("export", "events", "--db", "journal.db", "--format", "json").stdout)
    return [(row["code"], row["message"]) for row in rows]


@pytest.mark.parametrize("name", CHIPS)
def test_the_recorder_reads_every_kind_of_sensor_and_mosquitto_sub_prints_them(
    pi, everything, tool, tmp_path, cpms, name
):
    with Mosquitto(tool("mosquitto"), tmp_path) as broker, Listener(broker.port) as heard:
        board = pi(name, f'{everything}[mqtt]\nurl = "{broker.url}"\n')

        def is_all_ok(live):
            return {each["quality"] for each in live["channels"].values()} == {"ok"}

        def printed():
            command = [
                tool("mosquitto_sub"),
                "-h",
                "127.0.0.1",
                "-p",
                str(broker.port),
                "-t",
                "cpms/+/+/live",
            ]
            live = json.loads(subprocess.run([*command, "-C", "1", "-W", "60"], capture_output=True).stdout)
            return is_all_ok(live) and live

        with board.recorder() as recorder:
            live = wait_for(printed, explain=recorder.log)
            recorder.bench(running=0, firebox="open")
            recorder.wait_for_quality("firebox", "open")
            wait_for(lambda: heard.payloads("/live")[-1]["channels"]["running"]["value"] == 0)
            recorder.stop()
    assert live["source"] == "live"
    assert {name: each["value"] for name, each in live["channels"].items()} == pytest.approx(TRUTH, abs=0.2)
    cpms("verify", "--db", "journal.db")


@pytest.mark.parametrize("name", CHIPS)
def test_doctor_finds_the_headers_chip_by_its_label(pi, name):
    assert findings(pi(name, CONTACT), "buses") == f"ok: The header's pins are on /dev/{CHIPS[name]}."


def test_a_chip_0_that_is_not_the_headers_is_left_alone(pi):
    board = pi("pi5-chip15", CONTACT, chips={"gpiochip0": "ftdi-cbus", "gpiochip15": "pinctrl-rp1"})
    assert [row["value"] for row in board.ask("sensors")] == [1]


def test_a_relative_journal_stays_where_it_was_named_even_with_lg_wd_set(pi, tmp_path):
    (tmp_path / "elsewhere/deeper").mkdir(parents=True)
    script = "import os; from hal.boards import PiBoard; PiBoard().chip_select(5); print(os.getcwd())"
    env = os.environ | {"LG_WD": str(tmp_path / "elsewhere/deeper")}
    assert pi("pi4", CONTACT).run("python", "-c", script, env=env).stdout == f"{tmp_path}/unwritable\n"


@pytest.mark.parametrize(
    ("changes", "absent", "words"),
    [
        ({"devices": ["i2c-1"]}, SPI, "do_spi"),
        ({"devices": ["spidev0.0"]}, I2C, "do_i2c"),
        ({"forbidden": ["spidev0.0"]}, SPI, "the spi group"),
        ({"forbidden": ["i2c-1"]}, I2C, "the i2c group"),
        ({"forbidden": ["gpiochip15"]}, {*SPI, "running"}, "/dev/gpiochip15 could not be opened (Permission"),
        ({"chips": {}}, {*SPI, "running"}, "/dev has no gpiochip"),
        ({"chips": {"gpiochip0": "ftdi-cbus"}}, {*SPI, "running"}, "gpiochip0 is ftdi-cbus"),
        ({"uninstalled": ["board"]}, SPI | I2C, "pi extra"),
        ({"uninstalled": ["gpiod"]}, {*SPI, *I2C, "running"}, "pi extra"),
    ],
)
def test_what_cannot_be_opened_costs_only_its_channels_and_the_cause_is_named(
    pi, everything, changes, absent, words
):
    board = pi("pi5-chip15", everything.replace('"2s"', '"10s"') + "[outputs]\nlamp_pin = 23\n", **changes)
    with board.recorder() as recorder:
        seen = recorder.glance()
        recorder.stop()
    assert {name: each.quality for name, each in seen.live.channels.items()} == {
        name: "absent" if name in absent else "ok" for name in TRUTH
    }
    assert all(words in seen.diagnoses[name].detail for name in absent), seen.diagnoses


def test_a_pin_that_is_taken_names_its_holder_and_is_used_once_it_is_free(pi, everything, cpms):
    board = pi("pi5-chip15", everything + "[outputs]\nlamp_pin = 23\nhealth_pin = 24\n")
    board.take({17: "onewire@11", 23: "gpioset"})
    assert "failed: GPIO 23 is in use by gpioset." in findings(board, "buses", status=1)
    with board.recorder() as recorder:
        recorder.wait_for_quality("firebox", "ok")
        assert "GPIO 17 is in use by onewire@11." in recorder.glance().diagnoses["running"].detail
        wait_for(lambda: board.history(24)[-1][0] == 1)
        assert "ALARM   The lamp does not work. GPIO 23 is in" in cpms("status", "--db", recorder.db).stdout
        assert "failed: The lamp does not work" in findings(board, "journal", status=1)
        board.take({})
        recorder.wait_for_quality("running", "ok")
        wait_for(lambda: not recorder.glance().troubles)
        recorder.stop()
    assert ("output_failed_ended", "The lamp works again.") in events(cpms)


def test_a_chip_select_that_is_taken_is_absent(pi):
    board = pi("pi4", DEVICE + '[channels]\nfirebox = { sensor = "max31856", cs_pin = 5 }')
    board.take({5: "spi1 CS0"})
    [row] = board.ask("sensors", status=1)
    assert (row["quality"], row["diagnosis"].split(".")[0]) == ("absent", "GPIO 5 is in use by spi1 CS0")


@pytest.mark.parametrize(
    ("active", "off", "on"), [("low", (1, "up"), (0, "up")), ("high", (0, "down"), (1, "down"))]
)
def test_the_health_relay_is_on_only_from_the_first_scan_to_the_stop(pi, active, off, on):
    """At the stop it stays an output, with a pull that keeps it off should the kernel make it an input."""
    board = pi("pi5-chip15", f'{CONTACT}[outputs]\nhealth_pin = 24\nhealth_active = "{active}"\n')
    with board.recorder() as recorder:
        wait_for(lambda: board.history(24)[-1] == on)
        recorder.stop()
    history = board.history(24)
    assert [each for at, each in enumerate(history) if not at or each != history[at - 1]] == [off, on, off]
    log = [json.loads(line)[:2] for line in (board.folder / "pins.log").read_text().splitlines()]
    assert log.index([17, None]) < log.index([24, on[0]])


def test_the_service_drops_a_killed_recorders_relay_without_a_pulse_even_if_the_lamp_is_taken(pi, tmp_path):
    board = pi("pi5-chip15", f'{CONTACT}[outputs]\nlamp_pin = 23\nhealth_pin = 24\nhealth_active = "low"\n')
    board.take({23: "gpioset"})
    env = os.environ | {"CPMS_CONFIG": "../cpms.toml", "CPMS_DB": "../journal.db", "SERVICE_RESULT": "signal"}
    assert "GPIO 23" in board.run("python", "-m", "edge.installing.release", env=env, status=1).stderr
    assert set(board.history(24)) == {(1, "up")}


@pytest.mark.parametrize(
    ("pin", "active", "settings", "advice"),
    [
        (24, "low", "", "gpio=24=op,dh"),
        (24, "low", "#gpio=24=op,dh\ngpio=2,4=op,dh", "gpio=24=op,dh"),
        (24, "low", "gpio=5,22-25=op,dh", None),
        (24, "high", "", None),
        (6, "high", "", "gpio=6=op,dl"),
        (6, "low", "", None),
    ],
)
def test_doctor_warns_of_a_relay_that_would_be_on_while_the_pi_boots(pi, pin, active, settings, advice):
    config = f'{CONTACT}[outputs]\nhealth_pin = {pin}\nhealth_active = "{active}"\n'
    found = findings(pi("pi4", config, boot_settings=settings), "buses")
    assert f"Add the line {advice} to" in found if advice else "warning" not in found


@pytest.mark.parametrize(
    ("name", "target", "warns"),
    [("pi5-chip15", "ttyAMA10", True), ("pi5-chip0", "ttyAMA0", False), ("pi4", "ttyS0", False)],
)
def test_doctor_knows_that_serial0_on_a_pi_5_is_the_debug_connector(pi, name, target, warns):
    config = DEVICE + '[channels]\nhead = { sensor = "pico", url = "rtu:///dev/serial0" }'
    found = findings(pi(name, config, devices=[target], links={"serial0": target}), "buses")
    assert ("debug connector" in found and "rtu:///dev/ttyAMA0" in found) == warns


def test_a_program_can_still_use_gpiozeros_button_and_led_on_the_boards_factory(pi, tmp_path):
    script = """
import gpiozero, pathlib
from hal.boards import PiBoard
factory = PiBoard().pin_factory()
with gpiozero.Button(17, pin_factory=factory) as button, gpiozero.LED(23, pin_factory=factory) as led:
    print(button.is_pressed)
    led.on()
    pathlib.Path("../bench.toml").write_text("running = 0")
    print(button.wait_for_release(60), led.is_lit)
"""
    assert pi("pi5-chip15", CONTACT).run("python", "-c", script).stdout == "True\nTrue True\n"
