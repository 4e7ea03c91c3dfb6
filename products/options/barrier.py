"""Options that a barrier brings to life or ends."""

from datetime import date
from functools import partial
from typing import ClassVar, Literal

from framework import Payment, RefusalError, Remainder
from framework.inputs import NonNegative, Price, term, terms
from framework.market import History
from framework.numerics import Real, anywhere
from products.options.barrier_exercise import payoff_with_exercise
from products.options.barrier_terms import Watched
from products.options.base import Exercisable, OptionType, sign_of
from products.options.payoffs import BarrierPayoffs, Claim
from products.options.vanilla import VanillaOption
from products.paths import Paths

BARRIER_COLUMNS = (
    *VanillaOption.columns,
    *("lower_barrier", "upper_barrier", "rebate", "start_date", "window_start", "window_end"),
)


@terms
class KnockOption(Watched, Exercisable):
    """What barriers, digital barriers and touches share. An engine needs only `watch` and `payoffs`.

    Under early exercise, a knock-out may be exercised for its `claim` up to an instant before the hit, and a
    knock-in becomes `plain` at the hit.
    """

    knock: Literal["In", "Out"] = term("Whether a hit brings the option to life or ends it.")
    rebate: NonNegative = term("Cash that is paid instead if the option ends up dead.", default=0.0)
    rebate_at: Literal["Hit", "Expiry"] = term(
        "When a knock-out pays its rebate. A knock-in's is at expiry.", default="Hit"
    )

    @property
    def claim(self) -> Claim:
        """What the option pays if it is alive."""
        raise NotImplementedError

    def plain(self) -> Exercisable:
        """The same option with no barrier."""
        raise NotImplementedError

    def payoffs(self) -> BarrierPayoffs:
        rebate = Claim(cash=self.rebate) if anywhere(self.rebate > 0) else None
        if self.knock == "In":
            return BarrierPayoffs(if_hit=self.claim, if_not_hit=rebate)
        if self.rebate_at == "Hit" and self.monitoring != "Expiry":
            return BarrierPayoffs(at_hit=rebate, if_not_hit=self.claim)
        return BarrierPayoffs(if_hit=rebate, if_not_hit=self.claim)

    def payoff(self, paths: Paths) -> Real:
        watch = paths.remember(self, lambda: self.watch(paths.history))
        at_hit, if_hit, if_not_hit = self.payoffs()
        if at_hit:
            if at_hit.shares and self.watched != self.underlying:
                raise RefusalError("a simulation does not pay one asset at the moment when another hits a barrier")
            settle = partial(self.early_settlement, calendar=paths.history.calendar(self.underlying))
            paths.pay_at_hit(watch, at_hit.cash, at_hit.shares, settle)
        survival = paths.survival(watch)
        claims = [(claim, chance) for claim, chance in ((if_hit, 1 - survival), (if_not_hit, survival)) if claim]
        price = (
            paths.price(self.underlying, self.expiry) if any(each.shares or each.sign for each, _ in claims) else 0.0
        )
        return sum(chance * claim(price) for claim, chance in claims)

    def remainder(self, history: History) -> Remainder:
        if self.expiry < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        hit = self.first_hit(history)
        if hit is None and not self.is_over(history):
            return Remainder(self)
        if (hit is None) == (self.knock == "Out"):
            left = self.when_alive(history, hit)
            status = "no longer watched" if hit is None else "knocked in"
            return left._replace(status=status) if history.is_future(self.expiry) else left
        day = hit if hit and self.payoffs().at_hit else None
        payments = self.unpaid(history, day, Claim(cash=self.rebate), "Rebate") if self.rebate else ()
        return Remainder(payments=payments, status="knocked out" if hit else "never knocked in")

    def when_alive(self, history: History, hit: date | None) -> Remainder:
        """What is left once the barrier can no longer deny the claim."""
        return self.plain().remainder(history)

    def unpaid(self, history: History, hit: date | None, claim: Claim, kind: str) -> tuple[Payment, ...]:
        """A claim with no strike that falls due at `hit`, or else at expiry. On that day it always counts."""
        pay_date = self.early_settlement(hit, history.calendar(self.underlying)) if hit else self.last_payment(history)
        if (hit or self.expiry) < history.today and history.is_paid(pay_date):
            return ()
        return (Payment(pay_date, claim(self._price_due(history, hit) if claim.shares else 0.0), kind),)

    def _price_due(self, history: History, hit: date | None) -> float:
        if hit and hit >= history.valuation_date and self.watch(history).dates is None:
            held = history.held
            if not self.is_past(held.price(self.watched, hit), held, hit):  # spot made the hit, not the day's fixing
                return history.spot(self.underlying)
        return history.price(self.underlying, hit or self.expiry)


@terms
class BarrierOption(KnockOption):
    """A call or a put that one or two barriers knock in or out."""

    subtype: ClassVar[str | None] = "Barrier"
    columns: ClassVar[tuple[str, ...]] = BARRIER_COLUMNS

    option_type: OptionType = term("A Call gains as the price rises, and a Put as it falls.")
    strike: Price = term("The price against which the payoff is measured.")

    @property
    def sign(self) -> float:
        return sign_of(self.option_type)

    @property
    def claim(self) -> Claim:
        return Claim(self.sign, -self.sign * self.strike, self.sign, self.strike)

    def plain(self) -> VanillaOption:
        return self.recast(VanillaOption)

    def payoff(self, paths: Paths) -> Real:
        if self.has_decisions and type(self).payoff is BarrierOption.payoff:
            return payoff_with_exercise(self, paths)
        paths.resembles(self.sign, self.strike, (1.0, self.underlying, (self.expiry,)))
        return super().payoff(paths)
