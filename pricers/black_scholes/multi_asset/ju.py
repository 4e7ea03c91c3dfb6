"""Ju's (2002) expansion for a European option on a sum of lognormal prices."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import Factor, Market, correlation_matrix, overlaps
from framework.numerics import SQRT_TWO_PI, Array, Mask, Real, black
from pricers.black_scholes.multi_asset.final_prices import FinalPrices, not_lognormal
from pricers.engines.terms import EUROPEAN
from products import BasketOption

_STEP = 1e-4
# Up to this, the error on random baskets stays under about 0.2% of the price at the money. It grows quickly beyond.
_MOST_STRAIN = 0.025

Move = tuple[str, Array, Array]  # a name or a pair, and the covariances after a step down and a step up


def ju(sign: float, forwards: Array, strike: float, covariance: Array) -> float:
    """The undiscounted value: Black's on the sum's first two moments, corrected to the sixth power of volatility."""
    forward = float(forwards.sum())
    shares = forwards / forward
    variance = matched_variance(shares, covariance)
    if variance < 1e-20 or strike <= 0:
        return max(sign * (forward - strike), 0.0)
    deviation = math.sqrt(variance)
    x = (math.log(strike / forward) + variance / 2) / deviation
    z1, z2, z3 = corrections(shares, covariance)
    density = math.exp(-x * x / 2) / (SQRT_TWO_PI * deviation)
    correction = strike * density * (z1 - z2 * x / deviation + z3 * (x * x - 1) / variance)
    return max(float(black(sign, forward, strike, deviation)) + correction, sign * (forward - strike), 0.0)


def matched_variance(shares: Array, covariance: Array) -> float:
    """Of the logarithm of the lognormal that has the sum's two moments. `shares` of the forward add up to 1."""
    return math.log1p(max(float(shares @ np.expm1(covariance) @ shares), 0.0))


def strain(forwards: Array, covariance: Array) -> float:
    """How large the corrections are beside the value at the money."""
    shares = forwards / forwards.sum()
    if (variance := matched_variance(shares, covariance)) < 1e-20:
        return 0.0
    weights = corrections(shares, covariance)
    return sum(abs(weight) / variance ** (1 + order / 2) for order, weight in enumerate(weights))


def corrections(shares: Array, covariance: Array) -> tuple[Real, Real, Real]:
    """The weights of that lognormal's density and of its first two derivatives, in the paper's letters."""
    squares, loadings = covariance**2, covariance @ shares
    u1, u2, u3 = shares @ loadings, shares @ squares @ shares, shares @ (squares * covariance) @ shares
    weighted, scaled = shares * loadings, covariance * shares

    a1 = -u1 / 2
    a2 = 2 * a1**2 - u2 / 2
    a3 = 6 * a1 * a2 - 4 * a1**3 - u3 / 2
    b1 = weighted @ loadings / 2
    b2 = a1**2 - a2 / 2
    c1 = -a1 * b1
    c2 = (9 * (8 * weighted @ covariance @ weighted + 2 * u1 * u2) + 24 * weighted @ loadings**2) / 144
    c3 = (24 * weighted @ squares @ shares + 8 * np.sum((scaled @ scaled) * scaled.T)) / 48
    c4 = a1 * a2 - 2 * a1**3 / 3 - a3 / 6

    d2 = (10 * a1**2 + a2 - 6 * b1 + 2 * b2) / 2 - (
        128 * a1**3 / 3 - a3 / 6 + 2 * a1 * b1 - a1 * b2 + 50 * c1 - 11 * c2 + 3 * c3 - c4
    )
    d3 = 2 * a1**2 - b1 - (88 * a1**3 + 3 * a1 * (5 * b1 - 2 * b2) + 3 * (35 * c1 - 6 * c2 + c3)) / 3
    d4 = -20 * a1**3 / 3 + a1 * (b2 - 4 * b1) - 10 * c1 + c2
    return d2 - d3 + d4, d3 - d4, d4


class BlackNFJuAnalyticVanilla(Pricer):
    """A European basket of any size. Routes use it, although it approximates, while the expansion can be trusted."""

    products = (BasketOption,)
    terms = EUROPEAN
    cost = 0.5

    def refusals(self, option: BasketOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield min(option.weights) < 0, "a negative weight: no lognormal fits a sum that may be negative"
        yield from not_lognormal(option, market)

    def approximations(self, option: BasketOption, market: Market) -> Iterator[tuple[Mask, str]]:
        final = FinalPrices(option, market)
        yield (
            strain(option.weights * final.forwards, final.covariance) > _MOST_STRAIN,
            "the basket is too far from lognormal for the expansion to be trusted",
        )

    def value(self, option: BasketOption, market: Market, request: Request) -> Valuation:
        final, weights, wanted = FinalPrices(option, market), np.array(option.weights), request.measures

        def price(forwards: Array = final.forwards, covariance: Array = final.covariance) -> float:
            return ju(option.sign, weights * forwards, option.strike, covariance)

        value, own = price(), {}
        # Moving one input of the formula is far quicker than resolving every asset again in a shifted market.
        if "DELTA" in wanted or "GAMMA" in wanted:
            steps = _STEP * final.forwards
            down, up = (np.array([price(final.forwards + move) for move in np.diag(side * steps)]) for side in (-1, 1))
            own["DELTA"] = final.by_spot((up - down) / (2 * steps))
            own["GAMMA"] = final.by_spot((up - 2 * value + down) / steps**2, order=2)
        if not option.conversion():  # whose covariances also run through the exchange rates
            if "VEGA" in wanted and all(asset.volatility(option.expiry) > 2 * _STEP for asset in final.assets):
                own["VEGA"] = _slopes(final, price, _volatility_moves(final, market))
            if "CORRELATION_RISK" in wanted:
                own["CORRELATION_RISK"] = _slopes(final, price, _correlation_moves(final, market))
        model = {}
        if "MODEL" in wanted:
            model = final.describe() | {"approximations": ["the sum's law is expanded around a lognormal (Ju, 2002)"]}
        return Valuation(final.discount * value, own, model)


def _slopes(final: FinalPrices, price: Callable[[Array, Array], float], moves: Iterator[Move]) -> dict[str, float]:
    forwards, scale = final.forwards, final.discount / (2 * _STEP)
    return {key: scale * (price(forwards, up) - price(forwards, down)) for key, down, up in moves}


def _volatility_moves(final: FinalPrices, market: Market) -> Iterator[Move]:
    correlations, assets = correlation_matrix(market, final.names), final.assets
    for i, name in enumerate(final.names):
        moved = (market.shifted(Factor.VOLATILITY, name, side * _STEP).asset(name) for side in (-1, 1))
        down, up = (correlations * overlaps([*assets[:i], each, *assets[i + 1 :]], final.expiry) for each in moved)
        yield name, down, up


def _correlation_moves(final: FinalPrices, market: Market) -> Iterator[Move]:
    overlap = overlaps(final.assets, final.expiry)
    for i, j in combinations(range(len(overlap)), 2):
        if found := market.env.correlations.find(final.names[i], final.names[j]):
            move = np.zeros_like(overlap)
            move[i, j] = move[j, i] = found[1] * _STEP * overlap[i, j]
            yield "/".join(found[0]), final.covariance - move, final.covariance + move
