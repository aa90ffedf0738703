"""The monitoring rules, as rows of data for the one averaging engine."""

from dataclasses import dataclass

from edge.records.check import Bound

# 40 CFR 60.546(f). The rule's "50 °F" beside it is a rounding of 50.4.
BBB_ALLOWANCE_DEGC = 28.0


@dataclass(frozen=True)
class Input:
    """A key of a monitor's table that names a channel."""

    key: str
    quantity: str | None  # None: any unit but "state"
    required: bool = True


@dataclass(frozen=True)
class CheckRule:
    name: str
    input: str
    citation: str
    bound: Bound | None = None
    minus: str | None = None
    factor: float = 1.0
    allowance_degc: float | None = None


@dataclass(frozen=True)
class Rule:
    title: str
    inputs: tuple[Input, ...]
    checks: tuple[CheckRule, ...]
    period_hours: int = 3


RULES = {
    "bbb-thermal": Rule(
        "Thermal incinerator",
        (Input("temperature", "temperature"),),
        (
            CheckRule(
                "temperature", "temperature", "40 CFR 60.546(f)", "min", allowance_degc=BBB_ALLOWANCE_DEGC
            ),
        ),
    ),
    "bbb-catalytic": Rule(
        "Catalytic incinerator",
        (
            Input("inlet", "temperature"),
            Input("outlet", "temperature"),
            Input("inlet_pressure", "pressure", required=False),
            Input("outlet_pressure", "pressure", required=False),
        ),
        (
            CheckRule(
                "inlet_temperature", "inlet", "40 CFR 60.546(f)", "min", allowance_degc=BBB_ALLOWANCE_DEGC
            ),
            CheckRule("temperature_rise", "outlet", "40 CFR 60.546(f)", "min", minus="inlet", factor=0.8),
            CheckRule("inlet_pressure", "inlet_pressure", "Local rule 260.544"),
            CheckRule("outlet_pressure", "outlet_pressure", "Local rule 260.544"),
        ),
    ),
    "bbb-adsorber": Rule(
        "Carbon adsorber",
        (Input("concentration", None),),
        (CheckRule("concentration", "concentration", "40 CFR 60.546(f)", "max", factor=1.2),),
    ),
}
