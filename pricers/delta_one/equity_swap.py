"""Equity swaps, marked to market or accrued."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import products as contracts
from framework import Pricer, Request, Valuation
from framework.market import History, Market
from framework.numerics import ratio
from pricers.delta_one.flows import LINEAR, Flow, discount_factors, exchange_rates, on_dates, present_values
from pricers.delta_one.funding import Funding, Interest
from pricers.engines.terms import FUNDING
from products.parts import Period

_TERMS = (*FUNDING, "settlement_days", "funding_dates", "funding_compounding", "dividend_payment", "dividend_currency")

# A dividend in the share's currency: its ex-date, its own pay date, its amount, and whether that is known.
Payout = tuple[date, date, float, bool]


class _Unpaid(NamedTuple):
    """The periods that are in the value on one date. No bump changes them, or what their interest rates earn."""

    as_of: tuple[date, bool]  # the date, and whether its flows are paid
    performance: list[Period]
    funding: list[tuple[Period, date, Interest]]  # with the date of the price that is the notional
    fixed: list[date]  # the resets that these need: those observed,
    later: list[date]  # and those to come


class _Projection:
    """The flows of a swap that are still to be paid, at forward prices and rates."""

    def __init__(self, swap: contracts.EquityLinkedSwap, market: Market, unpaid: _Unpaid | None = None) -> None:
        self.swap, self.market, self.today = swap, market, market.today
        self.asset, self.history = market.asset(swap.underlying), History(market)
        self.currency = swap.currency or self.asset.currency
        as_of = self.today, self.history.is_paid(self.today)
        self.unpaid = unpaid = unpaid if unpaid and unpaid.as_of == as_of else self._find_unpaid(as_of)

        self.prices = {swap.start_date: swap.initial_price}  # by reset date, in the swap's currency
        if fixed := unpaid.fixed:
            for day, rate in zip(fixed, exchange_rates(market, self.asset.currency, self.currency, fixed), strict=True):
                self.prices[day] = self.history.price(swap.underlying, day) * rate
        if unpaid.later:
            self.prices.update(zip(unpaid.later, self.later_prices(unpaid.later), strict=True))

    def _find_unpaid(self, as_of: tuple[date, bool]) -> _Unpaid:
        swap, calendar, rates = self.swap, self.asset.calendar, Funding(self.swap, self.market)
        performance = list(filter(self.counts, swap.performance_periods(calendar)))
        funding = [
            (period, swap.notional_date(period), self.interest(period, rates))
            for period in filter(self.counts, swap.funding_periods(calendar))
        ]
        resets = {day for period in performance for day in (period.start, period.end)}
        needed = sorted(resets.union([day for _, day, _ in funding]) - {swap.start_date})
        observed = bisect_right(needed, self.today)
        return _Unpaid(as_of, performance, funding, needed[:observed], needed[observed:])

    def is_owed(self, period: Period) -> bool:
        """Whether what is paid with this period is still in the value."""
        return not self.history.is_paid(period.pay_date)

    def counts(self, period: Period) -> bool:
        """Whether its price change or interest is in the value."""
        return self.is_owed(period)

    def interest(self, period: Period, rates: Funding) -> Interest:
        return rates.interest(period.start, period.end)

    def forwards(self, days: list[date]) -> Mapping[date, float]:
        return on_dates(self.market, ("forwards", self.asset.name), days, self.asset.forward)

    def later_prices(self, days: list[date]) -> Iterable[float]:
        forwards, rates = self.forwards(days), exchange_rates(self.market, self.asset.currency, self.currency, days)
        return [forwards[day] * rate for day, rate in zip(days, rates, strict=True)]

    def payouts(self) -> Iterator[Payout]:
        for each in self.swap.entitled_to(self.asset.dividend_record):
            yield each.ex_date, each.paid_on, each.amount, each.announced or each.ex_date <= self.today
        # A yield is one more dividend in each period: what reinvesting it over the days to come would add.
        running = [period for period in self.unpaid.performance if period.end > self.today]
        if running:
            ends = [period.end for period in running]
            forwards, curve = self.forwards(ends), self.asset.yield_curve
            integrals = on_dates(self.market, ("yields", self.asset.name), [running[0].start, *ends], curve.integral)
            for start, end, _ in running:
                if amount := forwards[end] * math.expm1(integrals[end] - integrals[start]):
                    yield end, end, amount, False

    def dividend_rates(self, currency: str, pay_dates: list[date]) -> list[float]:
        return exchange_rates(self.market, self.asset.currency, currency, pay_dates)

    def is_fixed(self, day: date) -> bool:
        return day <= self.today or day == self.swap.start_date

    def flows(self) -> list[Flow]:
        swap, prices, currency = self.swap, self.prices, self.currency
        flows = [
            Flow(
                "PriceChange", "Equity", start, end, pay_date, prices[end] - prices[start], currency, end <= self.today
            )
            for start, end, pay_date in self.unpaid.performance
        ]
        if swap.retrocession:
            flows.extend(self.dividend_flows())
        for period, day, (years, earned, known) in self.unpaid.funding:
            amount = -prices[day] * (earned + swap.funding_spread * years)
            flows.append(Flow("Interest", "Funding", *period, amount, currency, known and self.is_fixed(day)))
        return flows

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

    def annuity(self) -> float:
        """The value of a funding spread of 1."""
        funding = self.unpaid.funding
        discounts = discount_factors(self.market, self.currency, [period.pay_date for period, _, _ in funding])
        return sum(self.prices[day] * rate.years * discounts.get(period.pay_date, 1.0) for period, day, rate in funding)

    def describe(self) -> dict[str, Any]:
        funding = [
            {"start": start, "end": end, "notional": self.prices[day], "years": years, "rate": ratio(earned, years)}
            for (start, end, _), day, (years, earned, _) in self.unpaid.funding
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

    def interest(self, period: Period, rates: Funding) -> Interest:
        if period.end <= self.today:
            return super().interest(period, rates)
        return rates.accrued(period.start, period.end, max(rates.days_since(period.start), 0.0))._replace(known=False)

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

    products = (contracts.EquityLinkedSwap,)
    terms = _TERMS

    def value(self, swap: contracts.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = _Projection(swap, market, request.plan)
        price, table = present_values(legs.flows(), market, legs.currency, request)
        own = dict(LINEAR)
        if "FAIR_SPREAD" in request.measures and (annuity := legs.annuity()):
            own["FAIR_SPREAD"] = swap.funding_spread + price / annuity
        return Valuation(price, own, legs.describe() if "MODEL" in request.measures else {}, table, legs.unpaid)


class EquityLinkedSwapAccrual(Pricer):
    """What ending the swap today would leave to pay. It neither projects nor discounts."""

    products = (contracts.EquityLinkedSwap,)
    terms = _TERMS
    marks_to_market = False

    def value(self, swap: contracts.EquityLinkedSwap, market: Market, request: Request) -> Valuation:
        legs = _Accrual(swap, market)
        price, table = present_values(legs.flows(), market, legs.currency, request, discounted=False)
        own = {**LINEAR, "RHO": 0.0, "RHO_DISCOUNT": 0.0, "RHO_GROWTH": 0.0}
        return Valuation(price, own, legs.describe() if "MODEL" in request.measures else {}, table)
