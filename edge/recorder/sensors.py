"""The configured sensors, real or emulated, read as scans in their channels' units."""

import logging
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

import hal
from edge import units
from edge.config.device import Config
from edge.config.toml_table import Table
from edge.errors import ConfigError
from edge.recorder.flagging import possible
from edge.records.batch import Batch

if TYPE_CHECKING:
    from hal.emulators import EmulatedBoard

log = logging.getLogger("cpms")

_UNWIRED = hal.Sample(
    None,
    hal.Fault.ABSENT,
    "It has no sensor, so the process counts as running. Give it one in the configuration, or remove it.",
)

BUTTON = "button"  # its key in a bench file


class Sensors:
    """Opens the board and reads every configured sensor."""

    def __init__(self, config: Config, board: hal.Board | None = None) -> None:
        """Without a board, it opens the one that the configuration names."""
        self._config = config
        self._unwired = dict.fromkeys(config.unwired_signals, _UNWIRED)
        self._bench: Bench | None = None
        try:
            self.board = board or self._open_board()
        except hal.HalError as error:
            raise config.table.error("board", f'{error} To emulate, set board = "emulated".') from None
        expected = {name: _expected(channel.unit) for name, channel in config.channels.items()}
        self._scanner = hal.Scanner(config.sensors, self.board, config.sample_period_s, expected)

    def read(self) -> dict[str, hal.Sample]:
        if self._bench:
            self._bench.refresh()
        return self._scanner.scan() | self._unwired

    def batch(self, time_s: int, samples: Mapping[str, hal.Sample]) -> Batch:
        return Batch(
            [time_s * 1000],
            {name: [self._in_channel_unit(name, sample.value)] for name, sample in samples.items()},
            {name: [sample.fault.value] for name, sample in samples.items() if sample.fault},
        )

    def close(self) -> None:
        self._scanner.close()

    def _in_channel_unit(self, name: str, value: float | None) -> float | None:
        if value is None:
            return None
        native, unit = self._config.sensors[name].unit, self._config.channels[name].unit
        if native is None or native == unit:
            return value
        return float(units.convert(Fraction(value), native, unit))

    def _open_board(self) -> hal.Board | None:
        config = self._config
        if config.emulated:
            from hal.emulators import EmulatedBoard

            self._bench = Bench(config, EmulatedBoard(config.sensors))
            return self._bench.board
        if config.outputs.needs_board or any(sensor.needs_board for sensor in config.sensors.values()):
            from hal.boards import PiBoard

            return PiBoard(strict=False)
        return None


def _expected(unit: str) -> hal.Expected:
    if units.quantity(unit) == "temperature":
        return hal.Expected(*possible(unit), near_zero=1, rests_at_zero=False)
    return hal.Expected(*possible(unit))


class Bench:
    """Sets what emulated sensors see: each channel's `emulate`, overridden by `bench_file` as it changes."""

    def __init__(self, config: Config, board: "EmulatedBoard") -> None:
        self.board, self._config = board, config
        self._wired = [name for name, sensor in config.sensors.items() if sensor.needs_board]
        self._seen: bytes | None = None
        self._failing: dict[str, str | None] = {}
        for name in self._wired:
            if (value := config.channels[name].emulate) is not None:
                self.set(name, value)

    def set(self, name: str, value: float) -> None:
        native, unit = self._config.sensors[name].unit, self._config.channels[name].unit
        self.board.set(name, float(units.convert(units.exact(value), unit, native or unit)))

    def refresh(self) -> None:
        file = self._config.bench_file
        try:
            if file and file.is_file() and (text := file.read_bytes()) != self._seen:
                self._seen = text
                self._apply(Table.read(file))
        except (ConfigError, OSError) as error:
            log.warning("%s", error)

    def _apply(self, table: Table) -> None:
        button = self._config.outputs.button_pin
        table.allow([*self._wired, *[BUTTON] * (button is not None)])
        if button is not None and BUTTON not in self._wired:
            self.board.push(button, bool(table.get(BUTTON, int, 0)))
        for name in (each for each in table.values if each in self._wired):
            setting = table.get(name, float | str)
            fault = setting if isinstance(setting, str) else None
            if fault != self._failing.get(name):
                try:
                    self.board.fail(name, fault)
                except ValueError as error:
                    raise table.error(name, str(error)) from None
                self._failing[name] = fault
            if fault is None:
                self.set(name, setting)
