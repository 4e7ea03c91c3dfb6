"""What a yield paid before the valuation date, which no environment records."""

from datetime import date

from framework import warn
from framework.market import Asset, Market
from framework.numerics import ratio


class PastYield:
    """For one valuation. `approximations` says so once a period's past has had to count as zero."""

    def __init__(self, market: Market, warns: bool = True) -> None:
        self._market, self._warns = market, warns
        self.approximations: list[str] = []

    def over(self, name: str, start: date, end: date) -> float:
        """On one share, in the days of a period that came before the valuation date."""
        market = self._market
        stop, since = min(end, market.env.valuation_date), market.env.stress.since or date.max
        if stop <= start:
            return 0.0
        asset, first = market.asset(name), max(start, min(since, stop))
        if not any(start < each.ex_date <= stop for each in asset.paid_dividends):
            if market.parameters["ACCRUE_YIELD"]:
                first = start
            elif first > start and _zero_yield(market.base.asset(name), end):
                self._note(name)
        return asset.spot * _zero_yield(asset, end) * (stop - first).days / 365 if first < stop else 0.0

    def _note(self, name: str) -> None:
        line = f"what the yield of {name} paid before the valuation date counts as zero"
        if line not in self.approximations:
            self.approximations.append(line)
        if self._warns:
            warn(f"{line}; list its past dividends in dividend_curves, or set ACCRUE_YIELD")


def _zero_yield(asset: Asset, end: date) -> float:
    days = max((end - asset.market.env.valuation_date).days, 2)
    return float(ratio(*asset.paid_yield.between(0.0, days)))
