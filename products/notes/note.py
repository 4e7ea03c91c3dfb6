"""Structured notes: coupons, calls and a redemption on the performance of one or several assets."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, ClassVar

from framework import Remainder, Section, warn
from framework.inputs import terms
from framework.market import History
from framework.numerics import Real
from products.notes import summary
from products.notes.life import Life, NoteStanding, Observation
from products.notes.outlook import Course, Outlook
from products.notes.terms import NoteTerms
from products.paths import Paths


@terms
class Note(NoteTerms):
    """Coupons, an early call and a redemption, on the worst or a weighted sum of price / initial level.

    Levels are shares of the initial level, and amounts are shares of the notional. A term "by date" is one number,
    or a list with one for each date. A coupon or call date equal to `start_date` is dropped.
    """

    subtype: ClassVar[str | None] = "Note"
    default_smile_model = "LocalVol"
    knows_its_cash = True

    @property
    def has_decisions(self) -> bool:
        return self.issuer_call and not self.called_date

    @property
    def is_on_levels(self) -> bool:
        """Whether it compares prices only with levels that its terms fix."""
        return self.strike_dates is None

    def standing(self, history: History) -> NoteStanding:
        """What the observations so far have decided, and what they leave."""
        return Life(self, history).standing()

    def remainder(self, history: History) -> Remainder:
        if not self.protection_level and (self.monitoring != "Expiry" or self.knock_in_redemption is not None):
            warn("a Note has monitoring or knock_in_redemption, but no protection_level, so it is never knocked in")
        if self.expiry < history.today and history.is_paid(self.last_payment(history)):
            return Remainder(status="expired")
        standing = self.standing(history)
        if standing.coming:
            return Remainder(self, standing.payments, "knocked in" if standing.knocked_in else "live")
        ended = "expires today" if self.expiry == history.today else "expired, not yet settled"
        early = standing.called and standing.called < self.expiry
        return Remainder(payments=standing.payments, status="called" if early else ended)

    def spot_bounds(self, name: str, history: History) -> tuple[Real, Real]:
        watched = self.monitoring == "Continuous" and self.watched_after <= history.today
        if not (watched and name in self.underlyings and self.is_struck(history)):
            return super().spot_bounds(name, history)
        base = self.bases(Paths(history))[self.underlyings.index(name)]
        return 0.0 if self.standing(history).knocked_in else self.protection_level * base, float("inf")

    def payoff(self, paths: Paths) -> Real:
        standing = paths.remember("note", lambda: self.standing(paths.history))
        outlook = self.outlook(paths, standing)
        self.pay_out(outlook, outlook.course())
        return 0.0

    def outlook(self, paths: Paths, standing: NoteStanding) -> Outlook:
        return Outlook(self, paths, standing)

    def pay_out(self, outlook: Outlook, course: Course) -> None:
        """Add the flows to the outlook's paths, in order, and report the chances of each end."""
        paths, standing, called = outlook.paths, outlook.standing, dict(course.called)

        def offer(each: Observation, states: list[Real]) -> Real:
            amount = self.notional * (each.repayment or 0.0)
            return paths.may_end(each.day, amount, states, pay_date=each.pay_date, issuer=True)

        paths.turns_on([each.day for each in standing.coming if each.repayment is not None] or standing.dates)
        chosen = {standing.deciding.day: offer(standing.deciding, [])} if standing.deciding else {}
        for each in standing.coming:
            if each.day in course.coupons:
                paths.pay(each.pay_date, self.notional * course.coupons[each.day], "Coupon")
            if each.day in called:
                paths.pay(each.pay_date, self.notional * (each.repayment or 0.0) * called[each.day], "Redemption")
            elif each.repayment is not None and self.has_decisions:
                chosen[each.day] = offer(each, outlook.states(each.day))
            elif each.repayment is not None:
                called[each.day] = 0.0
        paths.pay(standing.coming[-1].pay_date, self.notional * course.redeemed, "Redemption")
        if paths.reporting:
            self._report(paths, dict(sorted((called | chosen).items())), course.lost * (1 - sum(chosen.values())))

    def _report(self, paths: Paths, called: Mapping[date, Real], lost: Real) -> None:
        def years(day: date) -> float:
            return paths.remember(("years", day), lambda: max(-float(paths.history.years_since(day)), 0.0))

        life = years(self.expiry)
        paths.report("call_probability", list(called.values()), by=list(called))
        paths.report("loss_probability", lost)
        paths.report("expected_life", life - sum((life - years(day)) * chance for day, chance in called.items()))

    def term_sheet(self, history: History, model: Mapping[str, Any]) -> Iterator[Section]:
        return summary.sections(self, history, model)

    def diagram(self) -> dict[str, list[tuple[float, float]]]:
        return summary.redemption_lines(self)
