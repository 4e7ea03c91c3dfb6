"""What has been observed so far, for a product's life cycle."""

from collections.abc import Mapping
from datetime import date

from framework.dates import Calendar, When
from framework.dates.daycounts import days_between
from framework.market import fx
from framework.market.converted import Conversion
from framework.market.items import Dividend
from framework.market.market import Market
from framework.market.past_option_value import european_value
from framework.names import EMPTY
from framework.numerics import Mask, Real


class History:
    """Fixings, and spot in place of today's. Under compo terms, prices are in the payment currency.

    Use `held` for whatever a bump of spot must leave alone: whether a barrier is hit, a running extreme.
    """

    def __init__(self, market: Market, conversion: Conversion | None = None) -> None:
        self._market, self._conversion = market, conversion
        self.today = market.today
        self.valuation_date = market.known_through  # before `today` in a market that is rolled
        self.read_spot = False  # if so, the pricer's own spot Greeks miss a dependence and are not used

    @property
    def held(self) -> "History":
        """The same history at the spot before any bump."""
        base = self._market.base
        since = self._market.elapsed - base.elapsed
        return History(base.rolled(since) if since else base, self._conversion)

    def calendar(self, name: str) -> Calendar:
        return self._market.underlying(name).calendar

    def currency(self, name: str) -> str:
        """That of the underlying's own quote."""
        return self._market.underlying(name).currency

    def is_future(self, when: When) -> Mask:
        """Whether an observation on this date is still to come. Today's is not, except under VALUE_INTRADAYS."""
        return self._market.days(when) > self._market.elapsed

    def years_since(self, start: When, until: When = None) -> Real:
        """Years from `start` to `until`, or else to the present, on the environment's day count. May be negative."""
        clock, origin = self._market.clock, self._market.env.valuation_date
        end = clock.start if until is None else clock.total(days_between(origin, until))
        return end - clock.total(days_between(origin, start))

    def is_paid(self, pay_date: date) -> bool:
        """Whether a flow has left the value. Today's has, unless NPV_INCLUDE_CASH."""
        return pay_date < self.today or (pay_date == self.today and not self._market.parameters["NPV_INCLUDE_CASH"])

    def spot(self, name: str) -> float:
        self.read_spot = True
        return self._market.asset(name, self._conversion).spot

    def price(self, name: str, day: date) -> float:
        """The observation on a date that is not in the future. From the valuation date on, spot may stand in."""
        price = self.fixing(name, day)
        if price is None:
            if day < self.valuation_date:
                price = self._market.missing(f"the fixing of {name}", self._market.spot(name), day)
            else:
                self.read_spot = True
                price = self._market.spot(name)
        if self._conversion and self._conversion.mode == "Compo":
            price *= self.fx(self._market.underlying(name).currency, self._conversion.currency, day)
        return price

    def prices(self, name: str, start: date | None, end: date) -> dict[date, float]:
        """The observations from `start` to `end`, and no later than today, for which a fixing is supplied."""
        days = [day for day in self._series(name) if (start or date.min) <= day <= min(end, self.today)]
        return {day: self.price(name, day) for day in days}

    def option_value(
        self, name: str, day: date, sign: float, strike: float, expiry: date, settlement: date, exact: bool = False
    ) -> float:
        """What a European call (`sign` 1) or put was worth at the observation on `day`; see `european_value`."""
        self.read_spot = True  # and more of the market: every bump must come back here
        asset = self._market.asset(name, self._conversion)
        return european_value(asset, day, self.price(name, day), sign, strike, expiry, settlement, exact)

    def dividends(self, name: str) -> tuple[Dividend, ...]:
        """The underlying's cash dividends, past and to come."""
        return self._market.asset(name).dividend_record

    def fixing(self, name: str, day: date) -> float | None:
        """The supplied fixing of an underlying, pair or rate index, as supplied, or None.

        One from after the valuation date is not known yet, so a roll in time does not see it.
        """
        if day > self.valuation_date:
            return None
        value = self._series(name).get(day)
        if value is None and (pair := self._market.pair(name)):
            return self._fx_fixing(*pair, day)
        return value

    def fx(self, foreign: str, domestic: str, day: date) -> float:
        """Units of `domestic` for one of `foreign` on a date that is not in the future."""
        rate = self._fx_fixing(foreign, domestic, day) if day <= self.valuation_date else None
        if rate is not None:
            return rate
        if day < self.valuation_date:
            return self._market.missing(f"the fixing of {foreign}{domestic}", 1.0, day)
        self.read_spot = True
        return self._market.fx(foreign, domestic)

    def _fx_fixing(self, foreign: str, domestic: str, day: date) -> float | None:
        fixed = {name: series for name, series in self._all_series.items() if fx.as_pair(name) and day in series}
        legs = fx.legs(fixed, foreign, domestic)
        if legs is None:
            return None
        rate = 1.0
        for pair, power in legs:
            rate *= fixed[pair][day] ** power
        return rate

    @property
    def _all_series(self) -> Mapping[str, Mapping[date, float]]:
        return self._market.sections.get("fixings", EMPTY)

    def _series(self, name: str) -> Mapping[date, float]:
        return self._all_series.get(name, EMPTY)
