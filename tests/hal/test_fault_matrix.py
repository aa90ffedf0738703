"""Every wired sensor against every fault that it can have, among healthy neighbours on the same buses."""

import pytest

from hal.emulators import EmulatedBoard

CHANNELS = {
    "max31865": {"cs_pin": 5, "reference_ohms": 430, "mains_hz": 50},
    "max31856": {"cs_pin": 6, "type": "N"},
    "max31855": {"cs_pin": 13},
    "ads1115": {"input": 2, "range": [0, 500]},
    "sdp8xx": {},
    "gpio": {"pin": 17, "opposite_pin": 27},
}
BEFORE = dict.fromkeys(CHANNELS, 300) | {"gpio": 0}
AFTER = dict.fromkeys(CHANNELS, 420) | {"gpio": 1}
LINE = {"absent": "absent", "stuck_low": "absent", "stuck_high": "absent", "noise": "checksum"}
WIRES = {"open": "open", "short": "short"}
CHIP = {"reset": "reset", "hang": "timeout"}
LEADS = {"open_lead": "open", "open_sense_lead_with_resistor": "open"}
UNSEEN = {"max31865": {"open_sense_lead"}}  # See test_temperature.py.
FLAGS = {
    "max31865": LINE | WIRES | CHIP | LEADS | {"overvoltage": "short"},
    "max31856": LINE | WIRES | CHIP | {"frozen": "frozen"},
    "max31855": LINE | WIRES | {"short_to_supply": "short", "reset": "absent"},
    "ads1115": LINE | WIRES | CHIP | {"fail_low": "device_error", "fail_high": "device_error"},
    "sdp8xx": LINE | {"reset": "absent", "hang": "timeout"},
    "gpio": WIRES | {"chatter": "implausible"},
}


@pytest.fixture
def board(settings):
    sensors = {name: settings(name, **keys) for name, keys in CHANNELS.items()}
    board = EmulatedBoard(sensors, instant=True)
    board.sensors = sensors
    return board


@pytest.mark.parametrize("from_start", [False, True], ids=["later", "at start-up"])
@pytest.mark.parametrize(("channel", "fault"), [(name, fault) for name in FLAGS for fault in FLAGS[name]])
def test_a_fault_is_named_costs_only_its_channel_and_clears(board, scanner, channel, fault, from_start):
    for name, value in BEFORE.items():
        board.set(name, value)
    board.fail(channel, fault if from_start else None)
    scan = scanner(board.sensors, board).scan
    if not from_start:
        assert {name: each.value for name, each in scan().items()} == pytest.approx(BEFORE, abs=0.2)
        board.fail(channel, fault)
    for name, value in AFTER.items():
        board.set(name, value)

    for _ in range(6):
        samples = scan()
        assert samples[channel].fault == FLAGS[channel][fault]
        assert samples[channel].detail[0].isupper()
        values = {name: each.value for name, each in samples.items()}
        assert values == pytest.approx(AFTER | {channel: None}, abs=0.2)

    board.fail(channel, None)
    assert {name: each.value for name, each in scan().items()} == pytest.approx(AFTER, abs=0.2)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_matrix_holds_every_fault_that_the_emulator_offers(board, channel):
    with pytest.raises(ValueError, match="Choose from") as refusal:
        board.fail(channel, "gremlins")
    offered = set(str(refusal.value).split(": ")[1].rstrip(".").split(", "))
    assert offered == {*FLAGS[channel], *UNSEEN.get(channel, ())}


@pytest.mark.parametrize(
    ("channel", "fault"),
    [(name, fault) for name in FLAGS for fault in ("reset", *LINE) if fault in FLAGS[name]],
)
@pytest.mark.parametrize("lasts", [1, 1000], ids=["one transfer", "from then on"])
def test_a_fault_that_strikes_at_any_transfer_of_a_read_never_gives_a_wrong_value(
    bench, recovers, monkeypatch, channel, fault, lasts
):
    for strike in range(1, 200):
        board, read = bench(channel, 300, **CHANNELS[channel])
        read()
        board.set("x", 420)
        transfers = []

        def count(transfer, board=board, strike=strike, transfers=transfers):
            def counted(*arguments):
                transfers.append(transfer)
                if len(transfers) in (strike, strike + lasts):
                    board.fail("x", fault if len(transfers) == strike else None)
                transfer(*arguments)

            return counted

        with monkeypatch.context() as patch:
            patch.setattr(board.spi(), "readinto", count(board.spi().readinto))
            patch.setattr(board.spi(), "write", count(board.spi().write))
            patch.setattr(board.i2c(), "readfrom_into", count(board.i2c().readfrom_into))
            sample = read()
        assert sample.value == (None if sample.fault else pytest.approx(420, abs=0.2)), strike
        board.fail("x", None)
        recovers(read, 420)
        if len(transfers) < strike:
            break
    assert 1 < strike < 199
