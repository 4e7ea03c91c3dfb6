"""Options that turn into another on a set date: choosers and compounds."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

import numpy as np

from framework import Remainder
from framework.inputs import AsWritten, Price, term, terms
from framework.market import ExpiryTime, History
from framework.numerics import Mask, Real
from products.options.base import (
    EquityStructuredOption,
    ExpiringOption,
    OptionType,
    SettlementDays,
    sign_of,
)
from products.options.vanilla import VanillaOption
from products.paths import Paths, continuous


@terms
class ChooserOption(EquityStructuredOption):
    """Becomes the dearer of a European call and put on `choice_date`. They share `strike` and `expiry`, or neither."""

    subtype: ClassVar[str | None] = "Chooser"

    underlying: str = term("The share, index or future, by its name in the environment.")
    choice_date: AsWritten[date] = term("The day on which the holder picks the call or the put.")
    strike: Price | None = term("The strike of both the call and the put.", default=None)
    expiry: AsWritten[date | None] = term("The expiry of both the call and the put.", default=None)
    expiry_time: AsWritten[ExpiryTime] = term(
        "Close, Open, or a time of day in the underlying's zone.", default="Close"
    )
    call_strike: Price | None = term("The call's own strike.", default=None)
    call_expiry: AsWritten[date | None] = term("The call's own expiry.", default=None)
    put_strike: Price | None = term("The put's own strike.", default=None)
    put_expiry: AsWritten[date | None] = term("The put's own expiry.", default=None)
    settlement_date: AsWritten[date | None] = term("When the payoff at expiry is paid.", default=None)
    settlement_days: SettlementDays = term("Business days from expiry, exercise or a hit to payment.", default=0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        shared, own = (self.strike, self.expiry), (self.call_strike, self.call_expiry, self.put_strike, self.put_expiry)
        yield (
            (shared.count(None), own.count(None)) not in ((0, 4), (2, 0)),
            "give either strike and expiry, or call_strike, call_expiry, put_strike and put_expiry",
        )
        for name in ("expiry", "call_expiry", "put_expiry"):
            yield self.choice_date > (getattr(self, name) or date.max), f"choice_date is after {name}"
        yield self.choice_date < (self.start_date or date.min), "choice_date is before start_date"
        yield self.expiry_time != "Close" and self.call_expiry != self.put_expiry, "expiry_time needs one expiry"
        self.legs()  # which check the terms of settlement

    def legs(self) -> tuple[VanillaOption, VanillaOption]:
        """The call and the put."""
        if self.expiry is not None:
            return self.recast(VanillaOption, option_type="Call"), self.recast(VanillaOption, option_type="Put")
        return (
            self.recast(VanillaOption, option_type="Call", strike=self.call_strike, expiry=self.call_expiry),
            self.recast(VanillaOption, option_type="Put", strike=self.put_strike, expiry=self.put_expiry),
        )

    def last_date(self) -> date:
        return max(filter(None, (self.expiry, self.call_expiry, self.put_expiry)))

    def last_payment(self, history: History) -> date:
        return max(leg.last_payment(history) for leg in self.legs())

    def remainder(self, history: History) -> Remainder:
        if history.is_future(self.choice_date):
            return Remainder(self)
        if self.last_date() < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        held = history.held
        chosen = max(self.legs(), key=lambda leg: _value_on(self.choice_date, leg, held))
        left = chosen.remainder(history)
        return left._replace(status=f"{chosen.option_type.lower()} chosen") if left.live else left

    @continuous
    def payoff(self, paths: Paths) -> Real:
        call, put = (_value_along(paths, self.choice_date, leg) for leg in paths.remember("legs", self.legs))
        growth = paths.discount(self.choice_date) / paths.discount(self.last_payment(paths.history))
        return np.maximum(call, put) * growth


@terms
class CompoundOption(ExpiringOption):
    """A call or a put on a European option, settled in cash. The inner option is paid on `inner_expiry`."""

    subtype: ClassVar[str | None] = "Compound"

    underlying: str = term("The share, index or future, by its name in the environment.")
    option_type: OptionType = term("Call to buy the inner option, or Put to sell it.")
    strike: Price = term("The price at which the inner option is bought or sold.")
    inner_type: OptionType = term("Whether the inner option is a Call or a Put.")
    inner_strike: Price = term("The inner option's strike.")
    inner_expiry: AsWritten[date] = term("The inner option's expiry.")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.inner_expiry < self.expiry, "inner_expiry is before expiry"

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    def inner(self) -> VanillaOption:
        own = {"option_type": self.inner_type, "strike": self.inner_strike, "expiry": self.inner_expiry}
        return self.recast(VanillaOption, **own, settlement_date=None, settlement_days=0)

    def smile_strike(self) -> Real:
        return self.inner_strike

    def final_amount(self, history: History) -> float:
        return max(self.sign * (_value_on(self.expiry, self.inner(), history, exact=True) - self.strike), 0.0)

    @continuous
    def payoff(self, paths: Paths) -> Real:
        inner = _value_along(paths, self.expiry, paths.remember("inner", self.inner))
        return np.maximum(self.sign * (inner - self.strike), 0.0)


def _value_along(paths: Paths, day: date, option: VanillaOption) -> Real:
    settlement = option.last_payment(paths.history)
    return paths.option_value(option.underlying, day, option.sign, option.strike, option.expiry, settlement)


def _value_on(day: date, option: VanillaOption, history: History, exact: bool = False) -> float:
    settlement = option.last_payment(history)
    return history.option_value(option.underlying, day, option.sign, option.strike, option.expiry, settlement, exact)
