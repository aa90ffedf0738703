"""The reference values at which a channel is best checked."""

import math
from decimal import Decimal

from calibration import units
from calibration.allowances import limit_for
from calibration.channel_under_test import ChannelUnderTest
from calibration.work import ACCURACY_CHECK

_FINEST_STEP_DEGREES = 10


def suggested_points(tested: ChannelUnderTest, *, is_loop: bool) -> list[Decimal]:
    """For a loop, 0, 50 and 100 % of its range. Otherwise round values on either side of where it operates."""
    channel, operating = tested.channel, tested.operating
    low, high = channel.range or (-math.inf, math.inf)
    if channel.range and (is_loop or operating is None):
        # A limit in percent of the reference allows nothing at zero, so no sensor could pass there.
        at_zero = limit_for(ACCURACY_CHECK, tested.name, channel).allowance(units.exact(low))
        shares = (0 if at_zero else 0.1, 0.5, 1) if is_loop else (0.25, 0.5, 0.75)
        return [_plain(low + (high - low) * share) for share in shares]
    if operating is None:
        return []
    finest = (
        _FINEST_STEP_DEGREES if units.quantity(channel.unit) == "temperature" else 10.0**-channel.decimals
    )
    step = _round_step(max(abs(float(operating)) / 5, finest))
    middle = round(float(operating) / step) * step
    hottest = math.inf if channel.rated_max is None else channel.rated_max
    return [
        _plain(each)
        for each in (middle - step, middle, middle + step)
        if low <= each < high and each <= hottest
    ]


def _round_step(most: float) -> float:
    decade = 10.0 ** math.floor(math.log10(most))
    return max(each * decade for each in (1, 2, 5) if each == 1 or each * decade <= most)


def _plain(value: float) -> Decimal:
    return Decimal(f"{Decimal(f'{value:z.6f}').normalize():f}")
