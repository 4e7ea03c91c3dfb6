"""The flows of an equity swap that are still to be paid: projected, or accrued so far."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import products as contracts
from framework.market import History, Market
from framework.numerics import ratio
from pricers.delta_one.flows import LINEAR, Flow, discount_factors, exchange_rates, on_dates
from pricers.delta_one.funding import Funding, Interest
from pricers.delta_one.past_yield import PastYield
from products.parts import Period

# A dividend in the share's currency: its ex-date, its own pay date, its amount, and whether that is known.
Payout = tuple[date, date, float, bool]


class _Unpaid(NamedTuple):
    """The periods that are in the value on one date. No bump changes them, or what their interest rates earn."""

    as_of: tuple[date, bool]  # the date, and whether its flows are paid
    performance: list[Period]
    funding: list[tuple[Period, date, Interest]]  # with the date of the price that is the notional
    fixed: list[date]  # the resets that these need: those observed,
    later: list[date]  # and those to come


class Projection:
    """The flows of a swap that are still to be paid, at forward prices and rates."""

    def __init__(self, swap: contracts.EquityLinkedSwap, market: Market, unpaid: _Unpaid | None = None) -> None:
        self.swap, self.market, self.today = swap, market, market.today
        self.asset, self.history = market.asset(swap.underlying), History(market)
        self.currency = swap.currency or self.asset.currency
        self.funding_currency, self.past = swap.funding_currency or self.currency, PastYield(market)
        as_of = self.today, self.history.is_paid(self.today)
        self.unpaid = unpaid = unpaid if unpaid and unpaid.as_of == as_of else self._find_unpaid(as_of)

        self.prices = {swap.start_date: swap.initial_price}  # by reset date, in the swap's currency
        if fixed := unpaid.fixed:
            days = [self.history.observed_on(swap.underlying, day) for day in fixed]
            for day, rate in zip(fixed, exchange_rates(market, self.asset.currency, self.currency, days), strict=True):
                self.prices[day] = self.history.price(swap.underlying, day) * rate
        if unpaid.later:
            self.prices.update(zip(unpaid.later, self.later_prices(unpaid.later), strict=True))

    def _find_unpaid(self, as_of: tuple[date, bool]) -> _Unpaid:
        swap, calendar, rates = self.swap, self.asset.calendar, Funding(self.swap, self.market, self.funding_currency)
        performance = list(filter(self.counts, swap.performance_periods(calendar)))
        funding = [
            (period, swap.notional_date(period), self.interest(period, rates))
            for period in filter(self.counts, swap.funding_periods(calendar))
        ]
        resets = {day for period in performance for day in (period.start, period.end)}
        if swap.constant_notional:  # a dividend is on the shares of its period, which may have been paid
            resets.update(self._period_of(ex_date).start for ex_date, _, _, _ in self._owed(self.cash_payouts()))
            resets.update(period.start for period in self._yield_periods())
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

    def cash_payouts(self, until: date = date.max) -> Iterator[Payout]:
        for each in self.swap.dividends(self.history, until):
            yield each.ex_date, each.paid_on, each.amount, each.announced or each.ex_date <= self.today

    def payouts(self) -> Iterator[Payout]:
        """A yield is one more dividend at the end of each period."""
        yield from self.cash_payouts()
        amounts = self.yields_so_far()
        # For the days to come, what reinvesting it would add.
        if running := [period for period in self.unpaid.performance if period.end > self.today]:
            ends = [period.end for period in running]
            forwards, curve = self.forwards(ends), self.asset.paid_yield
            integrals = on_dates(self.market, ("yields", self.asset.name), [running[0].start, *ends], curve.integral)
            for start, end, _ in running:
                amounts[end] = amounts.get(end, 0.0) + forwards[end] * math.expm1(integrals[end] - integrals[start])
        yield from ((end, end, amount, end <= self.today) for end, amount in amounts.items() if amount)

    def yields_so_far(self) -> dict[date, float]:
        name = self.swap.underlying
        return {
            end: self.past.over(name, start, end) + self.history.yield_paid(name, start, end)
            for start, end, _ in self._yield_periods()
        }

    def _yield_periods(self) -> list[Period]:
        """Those that have begun, and whose yield is still to be paid."""
        swap, calendar = self.swap, self.asset.calendar
        periods = swap.performance_periods(calendar)
        begun = periods[: bisect_right(periods, self.today, key=lambda period: period.start)]
        if swap.dividend_payment != "Maturity" and swap.funding_dates is None and not swap.settlement_days:
            begun = begun[-2:]
        return [each for each in begun if self.is_owed(swap.dividend_period(each.end, each.end, calendar))]

    def _owed(self, payouts: Iterable[Payout]) -> list[Payout]:
        """With the date on which the swap pays each."""
        return [
            (ex_date, period.pay_date, amount, known)
            for ex_date, paid_on, amount, known in payouts
            if self.is_owed(period := self.swap.dividend_period(ex_date, paid_on, self.asset.calendar))
        ]

    def _period_of(self, day: date) -> Period:
        periods = self.swap.performance_periods(self.asset.calendar)
        return periods[bisect_left(periods, day, key=lambda period: period.end)]

    def shares(self, start: date) -> float:
        """For one unit, over the period that starts on this date."""
        return self.swap.initial_price / self.prices[start] if self.swap.constant_notional else 1.0

    def notional(self, day: date) -> float:
        """In the funding currency, as it is set on this date."""
        if self.swap.funding_notional is not None:
            return self.swap.funding_notional * (self.prices[day] / self.swap.initial_price)
        if self.funding_currency == self.currency:
            return self.prices[day]
        return self.prices[day] * exchange_rates(self.market, self.currency, self.funding_currency, [day])[0]

    def dividend_rates(self, currency: str, pay_dates: list[date]) -> list[float]:
        return exchange_rates(self.market, self.asset.currency, currency, pay_dates)

    def is_fixed(self, day: date) -> bool:
        return day <= self.today or day == self.swap.start_date

    def flows(self) -> list[Flow]:
        swap, prices, currency = self.swap, self.prices, self.currency
        flows = []
        for start, end, pay_date in self.unpaid.performance:
            change = self.shares(start) * (prices[end] - prices[start])
            flows.append(Flow("PriceChange", "Equity", start, end, pay_date, change, currency, end <= self.today))
        if swap.retrocession:
            flows.extend(self.dividend_flows())
        for period, day, (years, earned, known) in self.unpaid.funding:
            amount = -self.notional(day) * (earned + swap.funding_spread * years)
            flows.append(
                Flow("Interest", "Funding", *period, amount, self.funding_currency, known and self.is_fixed(day))
            )
        return flows

    def dividend_flows(self) -> Iterator[Flow]:
        swap, currency = self.swap, self.swap.dividend_currency or self.currency
        owed = self._owed(self.payouts())
        rates = self.dividend_rates(currency, [pay_date for _, pay_date, _, _ in owed])
        for (ex_date, pay_date, amount, known), rate in zip(owed, rates, strict=True):
            amount *= self.shares(self._period_of(ex_date).start) if swap.constant_notional else 1.0
            known = known and (currency == self.asset.currency or pay_date == self.today)
            yield Flow(
                "Dividend", "Equity", ex_date, ex_date, pay_date, swap.retrocession * amount * rate, currency, known
            )

    def annuity(self) -> float:
        """The value of a funding spread of 1."""
        funding = self.unpaid.funding
        discounts = discount_factors(self.market, self.funding_currency, [period.pay_date for period, _, _ in funding])
        worth = sum(self.notional(day) * rate.years * discounts.get(each.pay_date, 1.0) for each, day, rate in funding)
        return worth * self.market.fx(self.funding_currency, self.currency)

    def own_measures(self) -> dict[str, float]:
        """With a constant notional, a reset divides by the price."""
        return {name: each for name, each in LINEAR.items() if name != "GAMMA" or not self.swap.constant_notional}

    def describe(self) -> dict[str, Any]:
        funding = [
            {"start": start, "end": end, "notional": self.notional(day), "years": years, "rate": ratio(earned, years)}
            for (start, end, _), day, (years, earned, _) in self.unpaid.funding
        ]
        made = list(self.past.approximations)
        resets = [day for day in self.unpaid.later if day < self.swap.last_date()]
        if self.swap.constant_notional and resets and self.asset.dividends(self.swap.last_date()):
            made.append("shares at a later reset are counted at the forward, without the convexity of cash dividends")
        return {"reset_prices": dict(sorted(self.prices.items())), "funding": funding, "approximations": made}


class Accrual(Projection):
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
        yield from self.cash_payouts(self.today)
        yield from ((end, end, amount, end <= self.today) for end, amount in self.yields_so_far().items() if amount)

    def dividend_rates(self, currency: str, pay_dates: list[date]) -> list[float]:
        own = self.asset.currency
        return [
            self.market.fx(own, currency) if day > self.today else self.history.fx(own, currency, day)
            for day in pay_dates
        ]
