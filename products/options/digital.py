"""Options that pay a fixed amount or the asset, with and without barriers."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar, Literal

from framework import Remainder
from framework.inputs import Price, replaced, term, terms
from framework.market import History
from framework.numerics import Mask, Real
from products.options.barrier import BARRIER_COLUMNS, KnockOption
from products.options.base import Exercisable, OptionType, sign_of
from products.options.payoffs import BarrierPayoffs, Claim, Payout
from products.options.vanilla import VanillaOption
from products.paths import Paths

_ABOVE_ZERO = 1e-100  # a level must be positive; no price tells this one from zero


@terms
class DigitalOption(Exercisable):
    """Pays an amount, or the asset, if it expires in the money; under early exercise, as soon as it is."""

    subtype: ClassVar[str | None] = "Digital"
    columns: ClassVar[tuple[str, ...]] = (*VanillaOption.columns, "payout")
    exercise_is_automatic: ClassVar[bool] = True
    has_digitals: ClassVar[bool] = True

    underlying: str = term("The share, index or future, by its name in the environment.")
    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: Price = term("It pays if the price is past this level.")
    payout: Payout = term("The amount paid, or Asset for one share.")

    @property
    def starts_when_traded(self) -> bool:
        return self.exercise == "American"

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    @property
    def claim(self) -> Claim:
        return Claim.of_payout(self.payout, self.sign, self.strike)

    def as_touch(self) -> "DigitalBarrierOption":
        """An American or Bermudan digital as the touch that it is, paid at the hit. Engines price that."""
        bermudan = self.exercise_dates and tuple(sorted({*self.exercise_dates, self.expiry}))
        # In the money is strictly past the strike, which only a single observation can tell from being at it.
        level = max(self.strike, _ABOVE_ZERO) * (1 + self.sign * 1e-15 if bermudan else 1.0)
        return self.recast(
            DigitalBarrierOption,
            **{"upper_barrier" if self.option_type == "Call" else "lower_barrier": level},
            **dict.fromkeys(("option_type", "strike", "exercise_start", "exercise_dates")),
            exercise="European",
            knock="In",
            pay_at="Hit",
            window_start=self.exercise_start,
            monitoring_dates=bermudan,
        )

    def remainder(self, history: History) -> Remainder:
        if self.exercise == "European":
            return super().remainder(history)
        left = self.as_touch().remainder(history)
        if left.live:
            return Remainder(self)
        in_own_words = {"knocked in": "exercised", "never knocked in": "never in the money"}
        return left._replace(status=in_own_words.get(left.status, left.status))

    def final_amount(self, history: History) -> float:
        return self.claim.settled(history, self.underlying, self.expiry)

    def payoff(self, paths: Paths) -> Real:
        if self.exercise != "European":
            return paths.remember("touch", self.as_touch).payoff(paths)
        return self.claim(paths.price(self.underlying, self.expiry))

    def untouched(self, history: History) -> Mask:
        return self.exercise == "European" and history.is_future(self.expiry)

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        if self.exercise == "American":
            return self.as_touch().spot_bounds(name, history)
        return super().spot_bounds(name, history)


@terms
class DigitalBarrierOption(KnockOption):
    """A digital that barriers knock in or out. With no strike, In is a touch and Out a no-touch."""

    subtype: ClassVar[str | None] = "DigitalBarrier"
    columns: ClassVar[tuple[str, ...]] = (*BARRIER_COLUMNS, "payout")

    option_type: OptionType | None = term("Call or Put. A touch has neither this nor a strike.", default=None)
    strike: Price | None = term("It pays if it is alive and the price is past this level.", default=None)
    payout: Payout = term("The amount paid, or Asset for one share.")
    pay_at: Literal["Expiry", "Hit"] = term("When a touch pays.", default="Expiry")

    def faults(self) -> Iterator[tuple[Mask, str]]:
        yield from super().faults()
        struck = self.strike is not None
        yield struck != (self.option_type is not None), "give both strike and option_type, or neither for a touch"
        yield self.pay_at == "Hit" and (struck or self.knock == "Out"), "pay_at: Hit needs knock: In and no strike"
        yield not struck and self.exercise != "European", "exercise does not apply to a touch; see pay_at"

    @property
    def claim(self) -> Claim:
        if self.option_type is None:
            return Claim.of_payout(self.payout)
        return Claim.of_payout(self.payout, sign_of(self.option_type), self.strike)

    def plain(self) -> DigitalOption:
        if self.option_type is None:
            return self.recast(DigitalOption, option_type="Call", strike=0.0)
        return self.recast(DigitalOption)

    def payoffs(self) -> BarrierPayoffs:
        payoffs = super().payoffs()
        if self.pay_at == "Hit" and self.monitoring != "Expiry":
            return payoffs._replace(at_hit=self.claim, if_hit=None)
        return payoffs

    payoff = KnockOption.payoff

    def remainder(self, history: History) -> Remainder:
        if self.exercise != "European" and self.knock == "Out":
            plain = self.plain()
            exercised = plain.as_touch().first_hit(history)
            if exercised and self.first_hit(history, exercised) in (None, exercised):
                return plain.remainder(history)
        return super().remainder(history)

    def when_alive(self, history: History, hit: date | None) -> Remainder:
        plain = self.plain()
        if self.strike is not None:
            if hit and self.exercise != "European":  # being in the money before the hit paid nothing
                plain = replaced(plain, start_date=hit)
            return plain.remainder(history)
        at_hit = self.payoffs().at_hit
        if self.payout == "Asset" and not at_hit and history.is_future(self.expiry):
            return Remainder(plain)
        return Remainder(
            payments=self.unpaid(history, hit if at_hit else None, self.claim, "Payoff"),
            status="knocked in" if hit else "never touched",
        )

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        lower, upper = super().spot_bounds(name, history)
        if self.exercise == "American" and self.knock == "Out" and name == self.underlying:
            below, above = self.plain().spot_bounds(name, history)
            return max(lower, below), min(upper, above)
        return lower, upper
