"""Risk by pairs: of currencies, of correlated assets, and of spots that move together."""

from functools import partial
from itertools import combinations

import numpy as np

from framework.calculation.calculation import Calculation
from framework.calculation.correlations import complete_matrix, correlated_pairs, with_correlations
from framework.calculation.measure import MeasureDefinition
from framework.market import Factor, Market
from framework.measures.stencils import HAIR, Move, Stencil, bounded_stencil, npv_after, slope, spot_stencil
from framework.numerics import Real
from framework.plugins.hookspecs import hookimpl

_LEAST_STEP = 1e-3  # of a correlation, for a pricer whose noise asks for more


def _fx_delta(calculation: Calculation) -> dict[str, Real]:
    market, product = calculation.market, calculation.product
    conversion = product.conversion()
    stencils: dict[str, Stencil] = {}
    for name in product.assets():
        foreign = market.underlying(name).currency
        moves_price = (pair := market.pair(name)) is not None or (conversion and conversion.mode == "Compo")
        for quoted, power in market.fx_legs(*(pair or (foreign, calculation.currency))) or ():
            if moves_price:
                stencils[quoted] = bounded_stencil(calculation, Factor.FX, quoted, name, power)
            stencils.setdefault(quoted, Stencil(Factor.FX, (quoted,), calculation.bumps.spot))
    others = product.other_currencies()
    conversions = [(market.underlying(name).currency, other) for name in product.assets() for other in others]
    paid_in = [*others, *(flow.currency for flow in calculation.counted_fees(market))]
    for currencies in [*conversions, *((other, calculation.currency) for other in paid_in)]:
        for quoted, _ in market.fx_legs(*currencies) or ():
            stencils.setdefault(quoted, Stencil(Factor.FX, (quoted,), calculation.bumps.spot))
    return {pair: slope(calculation, stencil) / market.fx(pair[:3], pair[3:]) for pair, stencil in stencils.items()}


def _correlation_risk(calculation: Calculation) -> dict[str, Real]:
    if (own := calculation.own_amount("CORRELATION_RISK")) is not None:
        return own
    market, step = _with_room(calculation)
    # Near a singular matrix, a path's own derivative is unbounded.
    tangent = market is calculation.market and calculation.bumps.tangents()

    def npv(tangent: bool, move: Move) -> Real:
        return calculation.npv_in(market.shifted(Factor.CORRELATION, move[1][0], move[2]), tangent)

    risk = {}
    for pair in correlated_pairs(calculation.product, market):
        key, level = "/".join(pair), market.correlation(*pair)
        side = 0 if abs(level) + step < 1 else -1 if level > 0 else 1
        fine = tangent and not side
        risk[key] = Stencil(Factor.CORRELATION, (key,), HAIR if fine else step, side).first(partial(npv, fine))
    return risk


def _cross_gamma(calculation: Calculation) -> dict[str, Real]:
    """Pairs are in the order of the trade's underlyings."""
    market, risk = calculation.market, {}
    for first, second in combinations(calculation.product.assets(), 2):
        outer, inner = spot_stencil(calculation, first), spot_stencil(calculation, second)
        value = outer.first(lambda move, inner=inner: inner.first(partial(npv_after, calculation, move)))  # type: ignore[misc]
        risk[f"{first}/{second}"] = value * market.share_factor(first) * market.share_factor(second)
    return risk


def _with_room(calculation: Calculation) -> tuple[Market, float]:
    """A market and a step by which any one correlation can move, and leave the matrix valid.

    A singular matrix has no such step, so the derivative is taken just inside it, towards the identity.
    """
    market, step = calculation.market, calculation.bumps.correlation
    names, matrix = complete_matrix(calculation.product, market)
    if len(names) < 3 or (smallest := np.linalg.eigvalsh(matrix)[0]) >= 2 * step:
        return market, step
    step = min(step, max(smallest / 2, _LEAST_STEP))
    return with_correlations(market, names, matrix * (1 - max(2 * step - smallest, 0.0))), step


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    return [
        MeasureDefinition(
            "CROSS_GAMMA", _cross_gamma, "The derivative of NPV by two spots, as `ACME/BETA`.", present_value=True
        ),
        MeasureDefinition(
            "CORRELATION_RISK", _correlation_risk, "Per 1.00 of each correlation, as `ACME/BETA`.", present_value=True
        ),
        MeasureDefinition(
            "FX_DELTA", _fx_delta, "Per 1.00 of each quoted exchange rate, as `EURUSD`.", present_value=True
        ),
    ]
