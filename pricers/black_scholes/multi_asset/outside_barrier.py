"""A barrier that watches one asset, on a payoff of another (Heynen and Kat, 1994; Bermin, 1996, for windows)."""

import math
from collections.abc import Iterator
from typing import Any

from scipy.special import ndtr

from framework.market import Market
from framework.numerics import Mask, Real, bivariate_normal, ratio
from pricers.black_scholes.analytic.barrier import BarrierFormula
from pricers.black_scholes.analytic.reiner_rubinstein import LEAST_VARIANCE, Motion
from pricers.black_scholes.multi_asset.final_prices import FinalPrices
from products.parts import Claim, KnockOption


class OutsideBarrier(BarrierFormula):
    """The motion is the watched asset's. The paying asset enters through its price at expiry, or as a unit."""

    @staticmethod
    def refusals(option: KnockOption, market: Market) -> Iterator[tuple[Mask, str]]:
        yield option.monitoring_dates is not None, "a barrier that is seen on set dates has no closed form"
        if market.parameters["DIVIDEND_MODEL"] == "Escrowed" and option.monitoring != "Expiry":
            at_hit = option.payoffs().at_hit
            for name in option.assets() if at_hit and at_hit.shares else (option.watched,):
                pays = market.view(option, name).pays_cash_by(option.expiry)
                yield pays, f"a cash dividend of {name} under DIVIDEND_MODEL Escrowed"

    def __init__(self, option: KnockOption, market: Market, final: FinalPrices) -> None:
        super().__init__(option, market, None)
        self.final = final
        self.forward, (self.variance, self.covariance) = final.forwards[0], final.covariance[0]

    @property
    def _motion_in_shares(self) -> Motion:
        return self.motion._replace(drift=self.motion.drift + self.covariance / self.years)

    def _mean(self, claim: Claim | None, survives: bool) -> Real:
        if claim is None:
            return 0.0
        variance = self.variance + LEAST_VARIANCE
        moneyness = math.log(self.forward / max(claim.strike, 1e-100))
        mean = 0.0
        for amount, motion, convexity in (
            (claim.cash, self.motion, -0.5),
            (claim.shares * self.forward, self._motion_in_shares, 0.5),
        ):
            if amount:
                threshold = claim.sign * (moneyness + convexity * variance) / math.sqrt(variance)
                alive = self._alive(motion, claim.sign, threshold)
                mean += amount * (alive if survives else (ndtr(threshold) if claim.sign else 1.0) - alive)
        return mean

    def _alive(self, motion: Motion, sign: float, threshold: float) -> Real:
        """The chance of no hit and of ending in the money, which is a standard normal's being below `threshold`."""
        if not sign:
            return self._survival(motion, 0.0, 0.0)
        correlation = -sign * ratio(self.covariance, math.sqrt(self.variance * motion.variance * self.years))
        correlation = min(max(correlation, -1.0), 1.0)
        if self.watch.dates is None:
            return self.window.joint_survival(motion, threshold, correlation / math.sqrt(self.years))
        mean, variance = motion.over(self.years)
        low, high = self.window.corridor.after(self.years).within(-math.inf, math.inf)
        below = [bivariate_normal((edge - mean) / math.sqrt(variance), threshold, correlation) for edge in (low, high)]
        return below[1] - below[0]

    def _in_shares(self) -> tuple[Real, Motion, Real]:
        spot = self.final.assets[0].spot
        return spot, self._motion_in_shares, self._rate - math.log(self.forward / spot) / self.years

    def _describe(self) -> dict[str, Any]:
        return super()._describe() | self.final.describe()
