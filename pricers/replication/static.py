"""Payoffs on one price, as the surface's vanillas and tight spreads of them (Breeden and Litzenberger, 1978)."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from framework import Pricer, Product, Request, Valuation
from framework.dates import When
from framework.market import Asset, History, Market
from framework.numerics import Mask, Real
from pricers.black_scholes.analytic.digital import ClaimFormula, smile_adjustment
from pricers.engines.european import spot_dividends
from pricers.engines.terms import AMERICAN, BARRIER, TOUCH
from products import (
    BarrierOption,
    BasketOption,
    CallSpreadOption,
    DigitalBarrierOption,
    DigitalOption,
    ExecutiveOption,
    GapOption,
    PerformanceOption,
    SupershareOption,
    TimeSwitchOption,
)
from products.parts import Claim

Claims = Sequence[tuple[When, Claim]]  # each on the price of its own date, and paid on the trade's settlement


def _between(claim: Claim, lower: Real, upper: Real, units: float) -> list[Claim]:
    """So many of the claim, paid only between two levels. None is no level."""
    lower = 0.0 if lower is None else lower
    if claim.sign > 0:
        lower = np.maximum(lower, claim.strike)
    elif claim.sign < 0:
        upper = claim.strike if upper is None else np.minimum(upper, claim.strike)
    ends = [(units, lower)] if upper is None else [(units, lower), (-units, np.maximum(upper, lower))]
    return [Claim(each * claim.shares, each * claim.cash, 1.0, level) for each, level in ends]


def _barrier(option: Any, history: History) -> Claims:
    watch, payoffs = option.watch(history), option.payoffs()
    levels = watch.levels(-history.years_since(option.expiry))
    lower, upper = (None if given is None else each for given, each in zip(watch[1:3], levels, strict=True))
    claims = _between(payoffs.if_not_hit, lower, upper, 1.0) if payoffs.if_not_hit else []
    if hit := payoffs.if_hit:
        claims += _between(hit, None, lower, 1.0) if lower is not None else []
        claims += _between(hit, upper, None, 1.0) if upper is not None else []
    return [(option.expiry, claim) for claim in claims]


def _one_name(option: Any, history: History) -> Claims:
    shares, sign = float(option.level([1.0])), option.sign
    strike = max(option.strike / shares, 0.0) if shares else 0.0
    side = sign * np.sign(shares) if shares else -np.sign(sign * option.strike) or -1.0
    return [(option.expiry, Claim(sign * shares, -sign * option.strike, float(side), strike))]


def _executive(option: ExecutiveOption, history: History) -> Claims:
    units = option.sign * option.retention(history)
    return [(option.expiry, Claim(units, -units * option.strike, option.sign, option.strike))]


def _piecewise(option: Any, history: History) -> Claims:
    return [(option.expiry, claim) for claim in option.claims]


_CLAIMS: dict[type[Product], Callable[[Any, History], Claims]] = {
    DigitalOption: lambda option, _: [(option.expiry, option.claim)],
    TimeSwitchOption: lambda option, _: [(day, option.claim) for day in option.observation_dates],
    ExecutiveOption: _executive,
    **dict.fromkeys((CallSpreadOption, GapOption, SupershareOption), _piecewise),
    **dict.fromkeys((BarrierOption, DigitalBarrierOption), _barrier),
    **dict.fromkeys((BasketOption, PerformanceOption), _one_name),
}


def _kind(product: Product) -> type[Product]:
    kind = type(product)
    while kind not in _CLAIMS and kind.priced_as:
        kind = kind.priced_as
    return kind


class StaticReplication(Pricer):
    """Digitals, gaps, barriers watched at expiry and baskets of one name, from the vanillas that pay the same."""

    products = tuple(_CLAIMS)
    terms = (*AMERICAN, *BARRIER, *TOUCH, "monitoring_dates", "style", "initial_levels", "rank_weights")
    arrays = True
    smile_model = "LocalVol"

    def refusals(self, option: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(option.assets()) > 1, "it replicates from the vanillas of one underlying, and the trade has several"
        exercise = getattr(option, "exercise", "European")
        yield exercise != "European", f"{exercise} exercise needs more than the price at expiry"
        if _CLAIMS[_kind(option)] is _barrier and option.monitoring != "Expiry":
            dates = option.monitoring_dates and option.watch(History(market, option.conversion())).dates
            yield not dates or len(dates) > 1 or dates[0] != option.expiry, "the barrier is watched before expiry"
            yield bool(option.payoffs().at_hit), "it pays at the hit"
        if isinstance(option, TimeSwitchOption):
            yield market.view(option).pays_cash_by(option.expiry), "cash dividends come between its dates"
        yield spot_dividends(market.view(option), option.expiry)

    def value(self, option: Any, market: Market, request: Request) -> Valuation:
        asset, history = market.view(option), History(market, option.conversion())
        claims, discount = _CLAIMS[_kind(option)](option, history), asset.discount(option.settlement(asset.calendar))
        values = [discount * _replicated(claim, asset, day) for day, claim in claims]
        if "MODEL" not in request.measures:
            return Valuation(sum(values))
        described = [
            {"date": day, **claim._asdict(), "value": value} for (day, claim), value in zip(claims, values, strict=True)
        ]
        chances = {claim.strike: _replicated(Claim(0.0, 1.0, 1.0, claim.strike), asset, day) for day, claim in claims}
        notes = [
            f"the smile of {asset.name} has arbitrage: it puts a chance of {chance:.2%} above {strike:g}"
            for strike, chance in chances.items()
            if not -1e-9 <= chance <= 1 + 1e-9
        ]
        return Valuation(sum(values), model={"claims": described, "approximations": notes})


def _replicated(claim: Claim, asset: Asset, day: When) -> Real:
    """Undiscounted."""
    formula = ClaimFormula(claim, asset.forward(day), np.sqrt(asset.variance(day, claim.strike)))
    return formula.price + smile_adjustment(formula, asset, day, claim.strike)
