"""Forward-start options (Rubinstein, 1990), on the forward rates and the forward variance at the money."""

import math

import numpy as np

from framework import Request, Valuation
from framework.market import Asset
from framework.numerics import BlackFormula, Real, black
from pricers.engines.quadrature import normal_expectation
from products import ForwardStartOption


def forward_start_valuation(option: ForwardStartOption, asset: Asset, request: Request) -> Valuation:
    """The value, with Greeks in closed form unless cash dividends or a conversion stand in the way."""
    start, expiry, settlement = option.strike_date, option.expiry, option.settlement(asset.calendar)
    dynamics, discount, ratio = asset.dynamics(expiry), asset.discount(settlement), option.strike_ratio
    first, last = (dynamics.start * dynamics.growth(day) for day in (start, expiry))
    early = asset.variance(start)
    deviation = math.sqrt(max(asset.variance(expiry) - early, 0.0))
    escrow = dynamics.escrow(start)
    model = {
        "expected_strike": ratio * (first + escrow),
        "forward_variance": deviation**2,
        "settlement_date": settlement,
        "discount_factor": discount,
    }
    if escrow and ratio and early:
        value = over_escrow(option.sign, first, last, ratio, ratio * escrow, math.sqrt(early), deviation)
        return Valuation(discount * value, model=model)
    formula = BlackFormula(option.sign, last, model["expected_strike"], deviation)
    own = {} if asset.converted or asset.pays_cash_by(expiry) else _greeks(option, asset, formula, discount)
    return Valuation(discount * formula.price, own, model)


def over_escrow(
    sign: float, first: float, last: float, ratio: float, excess: float, early: float, deviation: float
) -> float:
    """The undiscounted option on a lognormal part, struck at `ratio` times its earlier level plus `excess`.

    `first` and `last` are the part's forwards, and `excess` comes of dividends in escrow, so the option does not scale
    with the part. This is the mean of Black's formula over the part's logarithm, in its units and under its measure.
    """
    growth, extra = last / first, excess / first

    def call_after(move: Real) -> Real:
        strike = ratio + extra * np.exp(-move)
        return black(1.0, growth, np.maximum(strike, 0.0), deviation) - np.minimum(strike, 0.0)

    steps = []
    if (growth - ratio) * extra > 0:  # where the option is at the money forward
        steps.append((math.log(extra / (growth - ratio)), deviation * growth / abs(growth - ratio)))
    if ratio and extra < 0:  # and where its strike is zero
        steps.append((math.log(-extra / ratio), 0.02))
    call = first * (normal_expectation(call_after, 0.5 * early**2, early, steps=steps) if early else call_after(0.0))
    return call if sign > 0 else max(call - last + ratio * first + excess, 0.0)


def _greeks(option: ForwardStartOption, asset: Asset, formula: BlackFormula, discount: float) -> dict[str, Real]:
    """The value is in proportion to spot, and no variance is used up before the strike date."""
    start, expiry = option.strike_date, option.expiry
    price, shares = discount * formula.price, discount * formula.forward * formula.forward_delta
    by_growth, by_yield = (
        shares * curve.years(expiry) + (price - shares) * curve.years(start)
        for curve in (asset.growth_curve, asset.yield_curve)
    )
    by_discount = -asset.discounting.years(option.settlement(asset.calendar)) * price
    own = {
        "DELTA": price / asset.spot,
        "GAMMA": 0.0,
        "THETA": (asset.discounting.short_rate - asset.short_growth_rate) * price,
        "RHO": by_discount + by_growth * asset.grows_on_discount_curve,
        "RHO_DISCOUNT": by_discount,
        "RHO_GROWTH": by_growth,
        "RHO2": 0.0 if asset.is_future else -by_yield,
    }
    surface = asset.volatilities
    if surface.is_constant and not asset.has_smile:
        years = surface.years(expiry) - surface.years(start)
        vega = discount * formula.vega * math.sqrt(years)
        own |= {"VEGA": vega, "VANNA": vega / asset.spot, "VOLGA": discount * formula.volga * years}
    return own
