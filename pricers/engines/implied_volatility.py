"""A quick inversion for any pricer of calls and puts, whose value rises with volatility."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from framework import Pricer, PricingError, Request
from framework.market import Market
from framework.numerics import Real, implied_volatility

_MOST_ROUNDS = 12


def implied_by_secants(pricer: Pricer, option: Any, market: Market, price: Real, sign: float, strike: float) -> Real:
    """The secant method on the European volatility of the pricer's value, which is nearly straight in the true one.

    That takes about five valuations. None leaves a price at a bound, or with no European volatility, to the search.
    """
    asset, expiry = market.view(option), option.last_date()
    if isinstance(price, np.ndarray) or asset.converted:
        return None
    terms = sign, asset.forward(expiry), strike, market.years(expiry), asset.discount(expiry)

    def european(value: float) -> float:
        return float(implied_volatility(value, *terms).volatility)

    target = volatility = european(price)
    floor, previous, slope = max(sign * (asset.spot - strike), 0.0), None, 1.0
    with suppress(PricingError):
        for _ in range(_MOST_ROUNDS):
            if not 1e-3 < volatility < 5:
                break
            value = float(pricer.value(option, market.with_parameters(VOLATILITY=volatility), Request()).price)
            gap = european(value) - target
            if previous:
                slope = (gap - previous[1]) / (volatility - previous[0])
            if not slope > 0.01 or math.isclose(value, floor):  # where it is flat, the lowest root is wanted
                break
            previous, volatility = (volatility, gap), volatility - gap / slope
            if abs(gap / slope) < 1e-9:
                return volatility
    return None
