"""What an environment built, as tables for people to check."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from framework.dates import Tenor
from framework.dates.tenors import TENORS
from framework.environment.environment import PricingEnvironment
from framework.errors import PricingError
from framework.market.asset import Asset
from framework.numerics import Array


class Diagnostic(NamedTuple):
    """A table by column."""

    title: str
    columns: dict[str, Any]


class QuotedSmile(NamedTuple):
    """The Black volatilities of one expiry's bids and asks; NaN where a side has none."""

    expiry: date
    strikes: Array
    bid: Array
    ask: Array


class Diagnosed:
    """An item that has more to show in `eqpricer market`, such as how well it fits."""

    def diagnostics(self, name: str, env: PricingEnvironment) -> list[Diagnostic]:
        return []

    def quoted_smiles(self, name: str, env: PricingEnvironment) -> list[QuotedSmile]:
        return []

    def dates(self) -> list[date]:
        """The dates on which its underlying's forwards are worth showing."""
        return []


def diagnosed(env: PricingEnvironment, name: str) -> list[Diagnosed]:
    items = (section.present().get(name) for section in env.sections.values())
    return [item for item in items if isinstance(item, Diagnosed)]


def dates_of_interest(env: PricingEnvironment, name: str) -> list[date]:
    """A chain's expiries, else a grid's, else the usual tenors."""
    if dates := sorted({day for item in diagnosed(env, name) for day in item.dates()}):
        return dates
    market, today = env.market(), env.valuation_date
    if market.has_volatility(name) and len(days := market.volatilities(name).expiry_days) > 1:
        return [today + timedelta(round(each)) for each in days if each < 3700]
    return [Tenor.parse(tenor).after(today) for tenor in TENORS]


def market_diagnostics(env: PricingEnvironment) -> Iterator[Diagnostic]:
    market = env.market()
    dates = [Tenor.parse(tenor).after(market.today) for tenor in TENORS]
    curves = {name: market.discounting(name) for name in env.sections["discount_curves"].present()}
    curves |= {f"{name} (forecast)": market.forecast(name) for name in env.sections["forecast_curves"].present()}
    if curves:
        rates = {name: 100 * curve.integral(dates) / curve.years(dates) for name, curve in curves.items()}
        yield Diagnostic("Continuous zero rates, in percent", {"tenor": TENORS, "date": dates, **rates})
    for name in env.sections["underlyings"]:
        try:
            asset = market.asset(name)
            dates = dates_of_interest(env, name)
            yield Diagnostic(
                f"{name}: spot {asset.spot:g} {asset.currency}; rates in percent", carry_columns(asset, dates)
            )
            if dividends := asset.dividends(dates[-1]):
                columns = dict(zip(("ex_date", "pay_date", "amount"), zip(*dividends, strict=True), strict=False))
                yield Diagnostic(f"{name}: cash dividends up to {dates[-1]}", columns)
            for item in diagnosed(env, name):
                yield from item.diagnostics(name, env)
        except PricingError as error:
            yield Diagnostic(name, {"cannot be shown": [str(error)]})


def carry_columns(asset: Asset, dates: list[date]) -> dict[str, Any]:
    """Borrow is what the growth rate falls short of the discount rate."""
    years = np.maximum(asset.market.years(dates), 1e-9)
    rate, dividend = asset.discounting.integral(dates), asset.yield_curve.integral(dates)
    columns = {
        "date": dates,
        "forward": asset.forward(dates),
        "rate": 100 * rate / years,
        "yield": 100 * dividend / years,
        "borrow": np.round(100 * (rate - dividend - np.log(asset.growth(dates))) / years, 10) * (not asset.is_future),
        "cash dividends": asset.dividend_value(dates) + 0 * years,
    }
    if asset.market.has_volatility(asset.name):
        columns["vol at forward"] = 100 * asset.volatility(dates) + 0 * years
    return columns
