"""Turn a wire into a reading or a named fault. Importing this loads no driver."""

from hal.boards import Board
from hal.errors import HalError, PlanError, SettingsError
from hal.modbus.float_order import Expected
from hal.modbus.pico import Pico
from hal.modbus.registers import Modbus
from hal.outputs import LampState, Outputs, OutputSettings
from hal.plan import check_plan
from hal.sample import Fault, Sample
from hal.scanner import Scanner
from hal.sensors.ads1115 import Ads1115
from hal.sensors.gpio import Gpio
from hal.sensors.max31855 import Max31855
from hal.sensors.max31856 import Max31856
from hal.sensors.max31865 import Max31865
from hal.sensors.sdp8xx import Sdp8xx
from hal.settings import SensorSettings

SENSORS: dict[str, type[SensorSettings]] = {
    "max31865": Max31865,
    "max31856": Max31856,
    "max31855": Max31855,
    "ads1115": Ads1115,
    "sdp8xx": Sdp8xx,
    "modbus": Modbus,
    "pico": Pico,
    "gpio": Gpio,
}

__all__ = [
    "SENSORS",
    "Board",
    "Expected",
    "Fault",
    "HalError",
    "LampState",
    "OutputSettings",
    "Outputs",
    "PlanError",
    "Sample",
    "Scanner",
    "SensorSettings",
    "SettingsError",
    "check_plan",
]
