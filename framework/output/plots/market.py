"""An environment's curves, and its smiles over the bids and asks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from framework.environment.diagnostics import QuotedSmile, carry_columns, dates_of_interest, diagnosed
from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, PricingError
from framework.market import Asset
from framework.output.plots.canvas import LINE, SECOND, literal, panels

MOST_UNDERLYINGS = 12
_MOST_SMILES = 6


def market_figure(env: PricingEnvironment, names: Sequence[str] | None = None) -> Any:
    """A row of curves and up to six smiles for each of the first twelve underlyings."""
    drawings: list[Callable[[Any], None]] = []
    for name in list(env.sections["underlyings"] if names is None else names)[:MOST_UNDERLYINGS]:
        with suppress(PricingError):  # the tables say what it lacks
            drawings += list(_drawings(env, name))
    if not drawings:
        raise InputError("no underlying has both a spot and a discount curve, so there is nothing to draw")
    figure, axes = panels(len(drawings))
    for draw, each in zip(drawings, axes, strict=True):
        draw(each)
    return figure


def _drawings(env: PricingEnvironment, name: str) -> Iterator[Callable[[Any], None]]:
    asset, dates = env.market().asset(name), dates_of_interest(env, name)
    span = (dates[-1] - env.valuation_date).days
    days = [env.valuation_date + timedelta(int(each)) for each in np.unique(np.linspace(1, span, 200).round())]
    columns, years = carry_columns(asset, days), asset.market.years(days)
    yield partial(_curves, f"{name}: forward", years, {"forward": columns["forward"]})
    yield partial(_curves, f"{name}: rates, %", years, {key: columns[key] for key in ("rate", "yield", "borrow")})
    if "vol at forward" not in columns:
        return
    quoted = [smile for item in diagnosed(env, name) for smile in item.quoted_smiles(name, env)]
    if quoted or not asset.has_smile:
        yield partial(_curves, f"{name}: volatility at the forward, %", years, {"vol": columns["vol at forward"]})
    else:
        yield partial(_smiles, asset, _some(dates))
    for smile in _some(quoted):
        yield partial(_quoted, asset, smile)


def _some(items: Sequence[Any]) -> list[Any]:
    return [items[index] for index in sorted({*np.linspace(0, len(items) - 1, _MOST_SMILES).astype(int)}) if items]


def _curves(title: str, years: Any, lines: dict[str, Any], axes: Any) -> None:
    for label, values in lines.items():
        axes.plot(years, values, label=label)
    if len(lines) > 1:
        axes.legend(frameon=False)
        # Yields implied over a few days can be huge, and would flatten the rest.
        low, high = np.percentile(list(lines.values()), [2, 98])
        axes.set_ylim(low - 1, high + 1)
    axes.set(title=literal(title), xlabel="years")


def _smiles(asset: Asset, dates: Sequence[date], axes: Any) -> None:
    strikes = asset.spot * np.linspace(0.6, 1.4, 161)
    for day in dates:
        axes.plot(strikes, 100 * asset.volatility(day, strikes), label=str(day))
    axes.legend(frameon=False, fontsize=8)
    axes.set(title=literal(f"{asset.name}: volatility, %"), xlabel="strike")


def _quoted(asset: Asset, smile: QuotedSmile, axes: Any) -> None:
    strikes = np.linspace(0.98 * smile.strikes[0], 1.02 * smile.strikes[-1], 300)
    axes.vlines(smile.strikes, 100 * smile.bid, 100 * smile.ask, color=SECOND, linewidth=1.2, label="bid to ask")
    axes.plot(
        strikes, 100 * asset.volatility(smile.expiry, strikes) + 0 * strikes, color=LINE, linewidth=1, label="surface"
    )
    axes.legend(frameon=False, fontsize=8)
    axes.set(title=literal(f"{asset.name} {smile.expiry}: volatility, %"), xlabel="strike")
