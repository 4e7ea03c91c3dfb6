"""Risk to exchange rates and correlations, by the pairs that the environment quotes."""

from functools import partial
from itertools import combinations

from framework.market import Factor
from framework.measures.definition import MeasureDefinition
from framework.measures.stencils import Stencil, bounded_stencil, npv_after
from framework.numerics import Real
from framework.plugins.hookspecs import hookimpl
from framework.pricing.calculation import Calculation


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
    return {
        pair: stencil.first(partial(npv_after, calculation)) / market.fx(pair[:3], pair[3:])
        for pair, stencil in stencils.items()
    }


def _correlation_risk(calculation: Calculation) -> dict[str, Real]:
    if (own := calculation.own_amount("CORRELATION_RISK")) is not None:
        return own
    market, names = calculation.market, list(calculation.product.assets())
    foreign = {market.underlying(name).currency for name in names} - {calculation.currency}
    names += [currency + calculation.currency for currency in sorted(foreign)]
    step = calculation.bumps.correlation
    risk = {}
    for first, second in combinations(names, 2):
        if found := market.env.correlations.find(first, second):
            key, level = "/".join(found[0]), market.correlation(*found[0])
            side = 0 if abs(level) + step <= 1 else -1 if level > 0 else 1
            risk[key] = Stencil(Factor.CORRELATION, (key,), step, side).first(partial(npv_after, calculation))
    return risk


@hookimpl
def eqpricer_measures() -> list[MeasureDefinition]:
    return [
        MeasureDefinition("CORRELATION_RISK", _correlation_risk, "Per 1.00 of each correlation, as `ACME/BETA`."),
        MeasureDefinition("FX_DELTA", _fx_delta, "Per 1.00 of each quoted exchange rate, as `EURUSD`."),
    ]
