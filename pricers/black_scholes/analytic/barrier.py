"""Barriers, digital barriers and touches under a constant rate, carry and volatility."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from framework import Pricer, Request, Valuation
from framework.dates import When
from framework.market import History, Market
from framework.numerics import Mask, Real, anywhere, at_least
from pricers.black_scholes.analytic.reiner_rubinstein import Corridor, Motion, ends_between, single_hit
from pricers.black_scholes.analytic.terminal import Terminal
from pricers.black_scholes.analytic.window_barrier import Window, in_share_measure, money_range
from pricers.engines.terms import BARRIER, EUROPEAN, TOUCH
from products import BarrierOption, DigitalBarrierOption
from products.parts import Claim, KnockOption

_INSTANT = 1e-12  # years; under 30/360 a day to come may count for no time
_BLOCK = 100_000  # values in one pass over the days on which the delay of a payment changes


class Black1FAnalyticBarrier(Pricer):
    """Single and double barriers, flat or growing, over any window, with payments at the hit or at expiry."""

    products = (BarrierOption, DigitalBarrierOption)
    terms = (*EUROPEAN, *BARRIER, *TOUCH, "barrier_underlying")
    arrays = True

    def refusals(self, option: KnockOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.exercise != "European", f"{option.exercise} exercise has no closed form"
        yield option.watched != option.underlying, "barrier_underlying needs a pricer of two assets"
        yield option.monitoring_dates is not None, "a barrier that is seen on set dates has no closed form"
        model = market.parameters["DIVIDEND_MODEL"]
        if model == "Spot" or (model == "Escrowed" and option.monitoring != "Expiry"):
            yield market.view(option).pays_cash_by(option.expiry), f"a cash dividend under DIVIDEND_MODEL {model}"

    def approximations(self, option: KnockOption, market: Market) -> Iterator[tuple[Mask, str]]:
        if option.monitoring != "Expiry":
            yield (
                market.view(option).has_term_structure(option.expiry),
                "the term structure of rates, yield or volatility is flattened to its average up to expiry",
            )

    def value(self, option: KnockOption, market: Market, request: Request) -> Valuation:
        return BarrierFormula(option, market, option.smile_strike()).valuation(request)


class BarrierFormula:
    """One trade, or a batch, in the flat market that agrees with the real one at expiry. Volatility is at `strike`."""

    def __init__(self, option: KnockOption, market: Market, strike: Real) -> None:
        self.option, self.market = option, market
        self.asset = asset = market.view(option, option.watched)
        self.calendar = market.underlying(option.underlying).calendar
        self.terminal = terminal = Terminal(asset, option.expiry, option.settlement(self.calendar), strike)
        self.years = at_least(terminal.years, _INSTANT)
        variance = terminal.deviation**2 / self.years
        self.motion = Motion(np.log(terminal.forward / asset.spot) / self.years - 0.5 * variance, variance)
        self.watch = watch = option.watch(History(market, option.conversion()))
        self.levels = watch.levels(volatility=terminal.volatility)
        lower, upper = (
            None if given is None else np.log(level / asset.spot)
            for given, level in zip((watch.lower, watch.upper), self.levels, strict=True)
        )
        self.window = Window(
            Corridor(lower, upper, watch.lower_growth, watch.upper_growth),
            None if np.all(watch.begun) else market.years(watch.start),
            self.years if option.window_end is None else at_least(market.years(watch.end), _INSTANT),
        )

    def valuation(self, request: Request) -> Valuation:
        at_hit, if_hit, if_not_hit = self.option.payoffs()
        at_expiry = self._mean(if_not_hit, survives=True) + self._mean(if_hit, survives=False)
        price = self.terminal.discount * at_least(at_expiry, 0.0)
        if at_hit:
            price = price + self._paid_at_hit(at_hit)
        return Valuation(price, model=self._describe() if "MODEL" in request.measures else {})

    def _mean(self, claim: Claim | None, survives: bool) -> Real:
        """The undiscounted value of a claim at expiry that is due if the option `survives`, or else if it is hit."""
        if claim is None:
            return 0.0
        chance = self._survival if survives else self._hit
        strike = np.log(at_least(claim.strike, 1e-100) / self.asset.spot)
        mean = claim.cash * chance(self.motion, claim.sign, strike) if anywhere(claim.cash != 0) else 0.0
        if claim.shares:
            mean = mean + claim.shares * self.terminal.forward * chance(
                in_share_measure(self.motion), claim.sign, strike
            )
        return mean

    def _survival(self, motion: Motion, sign: float, strike: Real) -> Real:
        if self.watch.dates is None:
            return self.window.survival(motion, self.years, sign, strike)
        inside = self.window.corridor.after(self.years).within(*money_range(sign, strike))
        return ends_between(motion, self.years, *inside)

    def _hit(self, motion: Motion, sign: float, strike: Real) -> Real:
        corridor, opens, closes = self.window
        whole_life = opens is None and closes is self.years and self.watch.dates is None
        if whole_life and (corridor.lower is None or corridor.upper is None):
            return single_hit(corridor, motion, self.years, *money_range(sign, strike))
        return ends_between(motion, self.years, *money_range(sign, strike)) - self._survival(motion, sign, strike)

    @property
    def _rate(self) -> Real:
        return self.asset.discounting.integral(self.option.expiry) / self.years

    def _in_shares(self) -> tuple[Real, Motion, Real]:
        """With the share as the unit of account: its price, the motion, and the rate, which is the share's yield."""
        motion = self.motion
        return self.asset.spot, in_share_measure(motion), self._rate - motion.drift - 0.5 * motion.variance

    def _paid_at_hit(self, claim: Claim) -> Real:
        unit, motion, rate = self._in_shares() if claim.shares else (1.0, self.motion, self._rate)
        amount = claim.shares * unit + claim.cash

        def hit_by(years: Real) -> Real:
            return amount * self.window._replace(closes=years).hit_value(motion, rate)

        value = hit_by(self.window.closes)
        if not self.option.settlement_days:
            return value
        # The delay is longer over a weekend. Summed by parts, only the days on which it changes need a valuation.
        end = np.asarray(self.watch.end, "datetime64[D]")
        start: When = self.market.today + timedelta(1) if self.window.opens is None else self.watch.start
        days = np.arange(np.datetime64(start), end.max())
        value = value * self._delay(end)
        if days.size:
            steps = self._delay(days) - self._delay(days + 1)
            changes = np.flatnonzero(np.abs(steps) > 1e-14)
            size = _BLOCK // (end.size if self.window.opens is None else 500) + 1
            for first in range(0, changes.size, size):
                block = changes[first : first + size].reshape(-1, *[1] * end.ndim)
                years = np.minimum(self.market.years(days[block]), self.window.closes)
                value = value + (steps[block] * (days[block] < end) * hit_by(years)).sum(axis=0)
        return value

    def _delay(self, days: When) -> Real:
        """The discount factor from a hit on each of `days` to its payment."""
        asset = self.asset
        return asset.discount(self.option.early_settlement(days, self.calendar)) / asset.discount(days)

    def _describe(self) -> dict[str, Any]:
        watch, (lower, upper) = self.watch, self.levels
        return self.terminal.describe() | {
            "rate": self._rate,
            "carry": self.motion.drift + 0.5 * self.motion.variance,
            "lower_level": None if watch.lower is None else lower,
            "upper_level": None if watch.upper is None else upper,
        }
