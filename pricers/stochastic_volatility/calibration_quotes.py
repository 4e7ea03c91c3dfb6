"""The volatilities to which a model is calibrated."""

from datetime import date, timedelta

import numpy as np

from framework import InputError
from framework.dates import DayCount, Tenor
from framework.market import Asset, BuildContext, Builder, SurfaceView, VolatilitySurface
from framework.numerics import Array
from marketdata import Chain, OptionChain, SmileSurface

_TENORS = ("1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")
_DEVIATIONS = np.array([-2.5, -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5])
_FARTHEST = 4.5  # deviations; past this an option is worth too little for its volatility to mean anything
_SHORTEST, _MOST_EXPIRIES = 14, 12  # of a chain: days, and their number


def quotes_for(name: str, context: BuildContext) -> tuple[dict[date, dict[float, float]], DayCount | None]:
    """Volatilities by expiry and strike, and their day count: a grid's own quotes, or else a sample of the surface."""
    asset, surface = context.market().asset(name), _surface(name, context)
    view, today = SurfaceView(surface, asset.market), context.valuation_date
    if isinstance(grid := getattr(surface, "quotes", surface), SmileSurface):
        days = [today + timedelta(round(each)) for each in view.quoted_days]
        strikes = {
            day: smile.strikes if len(smile.strikes) > 1 else _around_forward(asset, view, day)
            for day, smile in zip(days, grid.smiles, strict=True)
        }
    elif context.has("option_chains", name):
        strikes = _within_chain(context.item("option_chains", name), asset, view)
    else:
        days = [Tenor.parse(tenor).after(today) for tenor in _TENORS]
        strikes = {day: _around_forward(asset, view, day) for day in days}

    quotes = {}
    for day, levels in strikes.items():
        years = float(view.years(day))
        volatilities = (
            np.sqrt(view.variance(day, levels) / years) if surface.events else surface.volatility(years, levels)
        )
        volatilities = volatilities + 0 * levels
        near = np.abs(np.log(levels / asset.forward(day))) < _FARTHEST * volatilities * np.sqrt(years)
        if near.any() and context.years(day) > 0:
            quotes[day] = dict(zip(levels[near].tolist(), volatilities[near].tolist(), strict=True))
    if not quotes:
        raise InputError(f"calibrate: {name} has no volatility above zero within {_FARTHEST} deviations of its forward")
    return quotes, surface.day_count


def _surface(name: str, context: BuildContext) -> VolatilitySurface:
    if context.has("volatilities", name):
        return context.item("volatilities", name)
    if not context.has("option_chains", name):
        raise InputError(f"calibrate: needs an entry for {name} in volatilities or option_chains")
    fitted: Builder = OptionChain().build(name, context)
    return fitted.build(name, context)


def _around_forward(asset: Asset, view: SurfaceView, day: date) -> Array:
    forward = asset.forward(day)
    return forward * np.exp(_DEVIATIONS * np.sqrt(view.variance(day, forward)))


def _within_chain(chain: Chain, asset: Asset, view: SurfaceView) -> dict[date, Array]:
    """Expiries spread evenly in the root of time, so that weeklies do not outvote the rest, and strikes with bids."""
    later = [each for each in chain.expiries if asset.market.days(each.date) >= _SHORTEST] or list(chain.expiries)
    roots = np.sqrt(asset.market.days([each.date for each in later]))
    if len(later) > _MOST_EXPIRIES:
        nearest = np.abs(np.linspace(roots[0], roots[-1], _MOST_EXPIRIES)[:, None] - roots).argmin(axis=1)
        later = [later[index] for index in np.unique(nearest)]
    strikes = {}
    for expiry in later:
        _, quoted, bid, _ = expiry.out_of_the_money(asset.forward(expiry.date))
        if (quoted := quoted[bid > 0]).size:
            strikes[expiry.date] = np.unique(np.clip(_around_forward(asset, view, expiry.date), quoted[0], quoted[-1]))
    return strikes
