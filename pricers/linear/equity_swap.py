"""Equity swaps, marked to market or accrued."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from framework import Pricer, Request, Valuation
from framework.market import History, Market
from pricers.linear.flows import LINEAR, Flow, exchange_rates, present_values, total
from pricers.linear.funding import Funding, Interest
from products.linear import equity_swap
from products.linear.equity_swap import Period

# A dividend in the share's currency: its ex-date, its own pay date, its amount, and whether that is known.
Payout = tuple[date, date, float, bool]


class _Projection:
    """The flows of a swap that are still to be paid, at forward prices and rates.

    `interest` holds what an earlier valuation found for whole periods, which no bump or roll changes.
    """

    def __init__(
        self, swap: equity_swap.EquityLinkedSwap, market: Market, interest: Mapping[Period, Interest] | None
    ) -> None:
        self.swap, self.market, self.today = swap, market, market.today
        self.asset, self.history = market.view(swap), History(market)
        self.currency = swap.currency or self.asset.currency
        self.performance = [each for each in swap.performance_periods(self.asset.calendar) if self.counts(each)]
        periods = [each for each in swap.funding_periods(self.asset.calendar) if self.counts(each)]
        self.notional_dates = {period: swap.notional_date(period) for period in periods}

        self.funding = Funding(swap, market)
        self.interest = {period: self.interest_of(period, interest or {}) for period in periods}
        needed = {day for period in self.performance for day in period[:2]}.union(self.notional_dates.values())
        self.prices = {swap.start_date: swap.initial_price}  # by reset date, in the swap's currency
        past = sorted(day for day in needed if swap.start_date < day <= self.today)
        for day, rate in zip(past, exchange_rates(market, self.asset.currency, self.currency, past), strict=True):
            self.prices[day] = self.history.price(swap.underlying, day) * rate
        if later := sorted(needed - self.prices.keys()):
            self.prices.update(zip(later, self.later_prices(later), strict=True))

    def is_owed(self, period: Period) -> bool:
        """Whether what is paid with this period is still in the value."""
        return not self.history.is_paid(period.pay_date)

    def counts(self, period: Period) -> bool:
        """Whether its price change or interest is in the value."""
        return self.is_owed(period)

    def interest_of(self, period: Period, found: Mapping[Period, Interest]) -> Interest:
        return found.get(period) or self.funding.interest(period.start, period.end)

    def later_prices(self, days: list[date]) -> Iterable[float]:
        return (self.asset.forward(days) * self.market.fx(self.asset.currency, self.currency, days)).tolist()

    def payouts(self) -> Iterator[Payout]:
        for each in self.swap.entitled_to(self.asset.dividend_record):
            yield each.ex_date, each.paid_on, each.amount, each.announced or each.ex_date <= self.today
        # A yield is one more dividend in each period: what reinvesting it over the days to come would add.
        running = [period for period in self.performance if period.end > self.today]
        if running and self.swap.retrocession:
            ends = [period.end for period in running]
            integrals = self.asset.yield_curve.integral([running[0].start, *ends])
            if integrals.any():
                amounts = self.asset.forward(ends) * np.expm1(np.diff(integrals))
                yield from ((end, end, amount, False) for end, amount in zip(ends, amounts.tolist(), strict=True))

    def dividend_rates(self, currency: str, pay_dates: list[date]) -> list[float]:
        return exchange_rates(self.market, self.asset.currency, currency, pay_dates)

    def is_fixed(self, day: date) -> bool:
        return day <= self.today or day == self.swap.start_date

    def flows(self) -> Iterator[Flow]:
        swap, prices, currency = self.swap, self.prices, self.currency
        for start, end, pay_date in self.performance:
            change = prices[end] - prices[start]
            yield Flow("PriceChange", "Equity", start, end, pay_date, change, currency, self.is_fixed(end))
        yield from self.dividend_flows()
        for period, day in self.notional_dates.items():
            years, earned, known = self.interest[period]
            amount = -prices[day] * (earned + swap.funding_spread * years)
            yield Flow("Interest", "Funding", *period, amount, currency, known and self.is_fixed(day))

    def dividend_flows(self) -> Iterator[Flow]:
        swap, currency = self.swap, self.swap.dividend_currency or self.currency
        owed = [
            (ex_date, period.pay_date, amount, known)
            for ex_date, paid_on, amount, known in self.payouts()
            if self.is_owed(period := swap.dividend_period(ex_date, paid_on, self.asset.calendar))
        ]
        rates = self.dividend_rates(currency, [pay_date for _, pay_date, _, _ in owed])
        for (ex_date, pay_date, amount, known), rate in zip(owed, rates, strict=True):
            known = known and (currency == self.asset.currency or pay_date == self.today)
            yield Flow(
                "Dividend", "Equity", ex_date, ex_date, pay_date, swap.retrocession * amount * rate, currency, known
            )

    def describe(self) -> dict[str, Any]:
        funding = [
            {"start": period.start, "end": period.end, "notional": self.prices[self.notional_dates[period]]}
            | {"years": years, "rate": earned / years if years else None}
            for period, (years, earned, _) in self.interest.items()
        ]
        return {"reset_prices": dict(sorted(self.prices.items())), "funding": funding}


class _Accrual(_Projection):
    """What has accrued so far: the running periods end now, at spot, and later ones do not count."""

    def counts(self, period: Period) -> bool:
        return self.is_fixed(period.start) and self.is_owed(period)

    def is_owed(self, period: Period) -> bool:
        # Flows that have left the value early still fall due, and are cash, on their pay date.
        left = self.market.parameters["FIXING_DATE_ACCRUAL"] and period.end <= self.today < period.pay_date
        return not left and super().is_owed(period)

    def interest_of(self, period: Period, found: Mapping[Period, Interest]) -> Interest:
        if period.end <= self.today:
            return self.funding.interest(period.start, period.end)
        accrued = self.funding.interest(period.start, period.end, max(self.funding.days_since(period.start), 0.0))
        return accrued._replace(known=False)

    def later_prices(self, days: list[date]) -> Iterable[float]:
        return [self.asset.spot * self.market.fx(self.asset.currency, self.currency)] * len(days)

    def payouts(self) -> Iterator[Payout]:
        for each in self.swap.entitled_to(self.asset.dividend_record):
            if each.ex_date <= self.today:
                yield each.ex_date, each.paid_on, each.amount, True

    def dividend_rates(self, currency: str, pay_dates: list[date]) -> list[float]:
        own = self.asset.currency
        return [
            self.market.fx(own, currency) if day > self.today else self.history.fx(own, currency, day)
            for day in pay_dates
        ]


class EquityLinkedSwap(Pricer):
    """Marks to market: every unpaid flow is projected on the forward curves, and discounted."""

    products = (equity_swap.EquityLinkedSwap,)

    def value(self, swap: equity_swap.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = _Projection(swap, market, request.plan)
        table = present_values(list(legs.flows()), market, legs.currency)
        price, own = total(table), dict(LINEAR)
        if "FAIR_SPREAD" in request.measures:
            discounts = {flow.pay_date: flow.discount_factor for flow in table if flow.kind == "Interest"}
            annuity = sum(
                legs.prices[day] * legs.interest[period].years * discounts[period.pay_date]
                for period, day in legs.notional_dates.items()
            )
            if annuity:
                own["FAIR_SPREAD"] = swap.funding_spread + price / annuity
        return Valuation(price, own, legs.describe() if "MODEL" in request.measures else {}, table, legs.interest)


class EquityLinkedSwapAccrual(Pricer):
    """What ending the swap today would leave to pay. It neither projects nor discounts."""

    products = (equity_swap.EquityLinkedSwap,)

    def value(self, swap: equity_swap.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = _Accrual(swap, market, None)
        table = present_values(list(legs.flows()), market, legs.currency, discounted=False)
        own = {**LINEAR, "RHO": 0.0, "RHO_DISCOUNT": 0.0, "RHO_GROWTH": 0.0}
        return Valuation(total(table), own, legs.describe() if "MODEL" in request.measures else {}, table)
