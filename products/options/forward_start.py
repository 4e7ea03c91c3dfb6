"""The option whose strike is set on a later date."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

import numpy as np

from framework import Remainder
from framework.inputs import AsWritten, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.base import (
    Exercisable,
    OptionType,
    Ratio,
    sign_of,
)
from products.options.exercise import exercise_dates, offer
from products.options.vanilla import VanillaOption
from products.paths import Paths, continuous, exercisable


@terms
class ForwardStartOption(Exercisable):
    """A call or a put struck at `strike_ratio` times the price on `strike_date`. It is not exercised before."""

    subtype: ClassVar[str | None] = "ForwardStart"

    underlying: str = term("The share, index or future, by its name in the environment.")
    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike_date: AsWritten[date] = term("The day whose price sets the strike.")
    strike_ratio: AsWritten[Ratio] = term("The strike as a multiple of the price on strike_date.", default=1.0)

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        yield self.strike_date > self.expiry, "strike_date is after expiry"
        if self.exercise_dates is not None:
            yield self.exercise_dates[0] < self.strike_date, "exercise_dates begin before strike_date"

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    def before_expiry(self, history: History) -> Remainder:
        if history.is_future(self.strike_date):
            return Remainder(self)
        return Remainder(self._struck(history), status="struck")

    def final_amount(self, history: History) -> float:
        return self._struck(history).final_amount(history)

    def offer_exercise(self, paths: Paths) -> None:
        struck = self.strike_date
        days = paths.remember("exercise dates", lambda: exercise_dates(self, paths.history, [struck]))
        first = paths.price(self.underlying, struck)
        for day in (each for each in days if each >= struck):
            price = paths.price(self.underlying, day)
            offer(self, paths, day, self._pays(first, price), [price / first, first])

    def _pays(self, first: Real, price: Real) -> Real:
        return np.maximum(self.sign * (price - self.strike_ratio * first), 0.0)

    @exercisable
    @continuous
    def payoff(self, paths: Paths) -> Real:
        return self._pays(*paths.prices(self.underlying, (self.strike_date, self.expiry)))

    def _struck(self, history: History) -> VanillaOption:
        return self.recast(VanillaOption, strike=self.strike_ratio * history.price(self.underlying, self.strike_date))
