"""The monitoring rules, as rows of data for the one averaging engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from edge.records.check import Bound, DataTest, Measure
from edge.rules.carbon_bed_cycle import LONGEST_PERIOD_HOURS

# 40 CFR 60.546(f). The rule's "50 °F" beside it is a rounding of 50.4.
BBB_ALLOWANCE_DEGC = 28.0
# Method 204 of 40 CFR 51 appendix M takes this pressure drop to stand for this face velocity.
METHOD_204_INH2O, METHOD_204_FPM = 0.007, 200.0

PERMIT = "The site's permit"
_BBB, _XXXX, _U = "40 CFR 60.546(f)", "40 CFR 63.5994(e)", "40 CFR 63.497 and 63.505"


@dataclass(frozen=True)
class Input:
    """A key of a monitor's table that names a channel."""

    key: str
    quantity: str | None  # None: any unit but "state"
    required: bool = True


@dataclass(frozen=True)
class CheckRule:
    """One figure that a rule averages, and how its limit follows from its baseline."""

    name: str
    input: str
    citation: str
    bound: Bound | None = None
    minus: str | None = None
    factor: float = 1.0
    allowance_degc: float | None = None
    measure: Measure | None = None  # of a regeneration cycle


@dataclass(frozen=True)
class Averaging:
    """How long a rule's periods are, and how their mean and their validity are decided."""

    period_hours: int
    data_test: DataTest = "hours"
    mean_of: Literal["hours", "readings"] = "hours"
    two_reading_allowance: bool = False
    run_level: Literal["mean", "extreme"] = "mean"


THREE_HOURS = Averaging(3, two_reading_allowance=True)
XXXX_DAY = Averaging(24, "share")
U_DAY = Averaging(24, "subpart_u", "readings", run_level="extreme")
U_HOUR = Averaging(1, run_level="extreme")
SITE_PERIODS = {
    "1h": Averaging(1, two_reading_allowance=True),
    "3h": THREE_HOURS,
    "24h": Averaging(24, "share", two_reading_allowance=True),
}


@dataclass(frozen=True)
class Rule:
    """One kind of monitor. Nothing about a rule follows from its name: this row states it all."""

    title: str
    subpart: (
        Literal["BBB", "XXXX", "U"] | None
    )  # which sets the calibration intervals and the report's due date
    inputs: tuple[Input, ...]
    checks: tuple[CheckRule, ...]
    averaging: Averaging | None = THREE_HOURS  # None: the site says, as one of SITE_PERIODS
    # With a citation here, the site lists the channels under `minimum` and `maximum`, and each is a check.
    listed_under: str | None = None
    graded: bool = False
    of_enclosure: bool = False  # its channel is compared with Method 2

    def channels_in(self, monitor: Mapping[str, Any]) -> list[str]:
        """The channels that a monitor's table gives this rule to judge."""
        listed = [monitor.get(key, []) for key in ("minimum", "maximum") if self.listed_under]
        named = [*(monitor.get(each.key, []) for each in self.inputs), *listed]
        return [name for value in named for name in (value if isinstance(value, list) else [value])]


RULES = {
    "bbb-thermal": Rule(
        "Thermal incinerator",
        "BBB",
        (Input("temperature", "temperature"),),
        (CheckRule("temperature", "temperature", _BBB, "min", allowance_degc=BBB_ALLOWANCE_DEGC),),
    ),
    "bbb-catalytic": Rule(
        "Catalytic incinerator",
        "BBB",
        (
            Input("inlet", "temperature"),
            Input("outlet", "temperature"),
            Input("inlet_pressure", "pressure", required=False),
            Input("outlet_pressure", "pressure", required=False),
        ),
        (
            CheckRule("inlet_temperature", "inlet", _BBB, "min", allowance_degc=BBB_ALLOWANCE_DEGC),
            CheckRule("temperature_rise", "outlet", _BBB, "min", minus="inlet", factor=0.8),
            CheckRule("inlet_pressure", "inlet_pressure", "Local rule 260.544"),
            CheckRule("outlet_pressure", "outlet_pressure", "Local rule 260.544"),
        ),
    ),
    "bbb-adsorber": Rule(
        "Carbon adsorber",
        "BBB",
        (Input("concentration", None),),
        (CheckRule("concentration", "concentration", _BBB, "max", factor=1.2),),
    ),
    "xxxx-thermal": Rule(
        "Thermal oxidizer",
        "XXXX",
        (Input("temperature", "temperature"),),
        (CheckRule("temperature", "temperature", _XXXX, "min"),),
        XXXX_DAY,
    ),
    "xxxx-adsorber": Rule(
        "Regenerative carbon adsorber",
        "XXXX",
        (
            Input("flow", None),
            Input("temperature", "temperature"),
            Input("regenerating", "state"),
            Input("cooling", "state"),
        ),
        (
            CheckRule("regeneration_flow", "flow", _XXXX, "min", measure="total"),
            CheckRule("regenerated_temperature", "temperature", _XXXX, "min", measure="after_regeneration"),
            CheckRule("cooled_temperature", "temperature", _XXXX, "max", measure="after_cooling"),
        ),
        Averaging(LONGEST_PERIOD_HOURS),
    ),
    "xxxx-enclosure": Rule(
        "Permanent total enclosure",
        "XXXX",
        (Input("velocity", "velocity", required=False), Input("pressure", "pressure", required=False)),
        (
            CheckRule("face_velocity", "velocity", _XXXX, "min"),
            CheckRule("face_velocity", "pressure", _XXXX, "min"),
        ),
        XXXX_DAY,
        of_enclosure=True,
    ),
    "u-thermal": Rule(
        "Thermal incinerator",
        "U",
        (Input("temperature", "temperature"),),
        (CheckRule("temperature", "temperature", _U, "min"),),
        U_DAY,
    ),
    "u-catalytic": Rule(
        "Catalytic incinerator",
        "U",
        (Input("inlet", "temperature"), Input("outlet", "temperature")),
        (
            CheckRule("inlet_temperature", "inlet", _U, "min"),
            CheckRule("temperature_rise", "outlet", _U, "min", minus="inlet"),
        ),
        U_DAY,
    ),
    "u-control": Rule("Control or recovery device", "U", (), (), U_DAY, listed_under=_U),
    "u-flare": Rule(
        "Flare", "U", (Input("pilot", "state"),), (CheckRule("pilot", "pilot", _U, "min"),), U_HOUR
    ),
    "u-stripper": Rule("Stripper", "U", (), (), U_HOUR, listed_under="40 CFR 63.495 and 63.505", graded=True),
    "site-specific": Rule("Site-specific monitor", None, (), (), None, listed_under=PERMIT),
}
