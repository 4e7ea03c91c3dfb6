"""One resolved view of an underlying. Borrow and the dividend model are applied here, once, for every engine."""

from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from framework.dates import When
from framework.errors import CalculationError
from framework.inputs import replaced
from framework.market.items import Borrow, Dividend, Dividends, FlatRate
from framework.market.shifts import Factor
from framework.market.views import CurveView, SurfaceView
from framework.numerics.arrays import Array, Mask, Real, anywhere, at_least, ratio

if TYPE_CHECKING:
    from framework.market.market import Market

_ZERO = FlatRate(0.0)
_NO_DIVIDENDS = Dividends()


class CashDividend(NamedTuple):
    """A dividend to come. `value` is what it takes off today's spot: its amount over the growth to its pay date."""

    ex_date: date
    pay_date: date
    amount: float
    value: float


class Asset:
    """Forwards, discount factors and variances of one underlying, for payments in `currency`.

    The forward is growth(T) x (spot - the value of the cash dividends that go ex by T).
    """

    converted = False  # whether quanto or compo terms apply
    spot_factor = 1.0  # `spot` over the underlying's own quote

    def __init__(self, market: "Market", name: str) -> None:
        self.market, self.name = market, name
        underlying = market.underlying(name)
        self.currency = self.own_currency = underlying.currency
        self.calendar = underlying.calendar
        self.is_future = underlying.kind == "Future"
        self.dividend_model: str = market.parameters["DIVIDEND_MODEL"]

    @cached_property
    def spot(self) -> float:
        return self.market.spot(self.name)

    # Rates

    @cached_property
    def discounting(self) -> CurveView:
        return self.market.discounting(self.currency)

    def discount(self, when: When) -> Real:
        return self.discounting.discount(when)

    def growth(self, when: When) -> Real:
        """The capitalisation factor: the exponential of the integral of the growth rate less the yield."""
        days = self.market.days(when)
        exponent = 0.0 * days
        for sign, curve in self._carry:
            exponent = exponent + sign * curve.accrued(days)
        return np.exp(exponent)

    @cached_property
    def short_growth_rate(self) -> float:
        """The instantaneous growth rate less the yield."""
        return sum(sign * curve.short_rate for sign, curve in self._carry)

    def short_drift(self, until: When) -> Real:
        """The rate at which the forward to `until`, over its growth, falls as time passes at a fixed spot."""
        return self.spot * self.short_growth_rate

    @cached_property
    def grows_on_discount_curve(self) -> bool:
        """Whether a shift of the discount curve moves the forward."""
        return not self.is_future and not (self._borrow and self._borrow.type == "AllIn")

    @cached_property
    def growth_curve(self) -> CurveView:
        """The discount or all-in borrow curve on which the forward grows."""
        market, shift = self.market, self.market.shift(Factor.GROWTH, self.name)
        if self.grows_on_discount_curve:
            curve = market.rate_curve(self.own_currency)
            return CurveView(curve, market, shift + market.shift(Factor.RATE, self.own_currency))
        return CurveView(self._borrow.curve if self._borrow else _ZERO, market, shift)

    @cached_property
    def yield_curve(self) -> CurveView:
        """The dividend yield; for a currency pair, the foreign interest rate."""
        market, shift = self.market, self.market.shift(Factor.DIVIDEND_YIELD, self.name)
        if self.is_future:
            return CurveView(_ZERO, market)
        if self._pair:
            shift += market.shift(Factor.RATE, self._pair[0])
        return CurveView(self.dividend_curve.yields, market, shift)

    @cached_property
    def _pair(self) -> tuple[str, str] | None:
        return self.market.pair(self.name)

    @cached_property
    def _borrow(self) -> Borrow | None:
        if self.is_future:
            return None
        curves = self.market.sections["borrow_curves"]
        if self._pair:  # a currency's curve is the cost of borrowing its shares
            return curves.get(self.name)
        if (spread := self.market.parameters["BORROW_SPREAD"]) is not None:
            return Borrow("Spread", FlatRate(spread))
        return curves.get(self.name) or curves.get(self.own_currency)

    @cached_property
    def _carry(self) -> list[tuple[float, CurveView]]:
        curves = [(1.0, self.growth_curve), (-1.0, self.yield_curve)]
        if self._borrow and self._borrow.type == "Spread":
            curves.append((-1.0, CurveView(self._borrow.curve, self.market)))
        return curves

    # Dividends

    @cached_property
    def dividend_curve(self) -> Dividends:
        """After any override, and before any shift."""
        market = self.market
        if self.is_future:
            return _NO_DIVIDENDS
        curve = market.sections["dividend_curves"].get(self.name, _NO_DIVIDENDS)
        if self._pair:
            curve = Dividends(market.rate_curve(self._pair[0]))
        elif (level := market.parameters["DIVIDEND_YIELD"]) is not None:
            past = tuple(each for each in curve.cash if each.ex_date <= market.known_through)
            curve = Dividends(FlatRate(level), past)
        return market.adjust("dividend_curves", self.name, curve)

    @cached_property
    def dividend_record(self) -> tuple[Dividend, ...]:
        """Cash dividends past and to come, in the underlying's own currency, after overrides and shifts."""
        market = self.market
        start, rise = market.env.valuation_date, market.shift(Factor.CASH_DIVIDENDS, self.name)
        return tuple(
            replaced(each, amount=each.amount * (1 + rise))
            if rise and each.ex_date > start and not each.announced
            else each
            for each in self.dividend_curve.cash
        )

    @cached_property
    def cash_dividends(self) -> tuple[CashDividend, ...]:
        """Every cash dividend that goes ex after today."""
        coming = [each for each in self.dividend_record if each.ex_date > self.market.today and each.amount]
        if not coming:
            return ()
        growth = Asset.growth(self, [each.paid_on for each in coming])
        return tuple(
            CashDividend(each.ex_date, each.paid_on, each.amount, self.spot_factor * each.amount / float(factor))
            for each, factor in zip(coming, growth, strict=True)
        )

    def dividends(self, until: date) -> tuple[CashDividend, ...]:
        """Those that go ex on or before `until`."""
        return tuple(each for each in self.cash_dividends if each.ex_date <= until)

    def pays_cash_by(self, when: When) -> Mask:
        return bool(self.cash_dividends) and self.market.days(when) >= self._ex_days[0]

    def dividend_value(self, when: When) -> Real:
        """Today's value of the cash dividends that go ex by `when`."""
        return self.sum_of_dividends(self._dividend_values, when) if self.cash_dividends else 0.0

    def sum_of_dividends(self, amounts: Array, when: When) -> Real:
        """The sum of `amounts`, one for each of `cash_dividends`, over those that go ex by `when`."""
        # A point of a time grid that is meant to be an ex-date may fall short of it by rounding.
        count = self._ex_days.searchsorted(self.market.days(when) + 1e-7, "right")
        return np.concatenate(([0.0], np.cumsum(amounts)))[count]

    @cached_property
    def _ex_days(self) -> Array:
        return self.market.days([each.ex_date for each in self.cash_dividends])

    @cached_property
    def _dividend_values(self) -> Array:
        return np.array([each.value for each in self.cash_dividends])

    def net_spot(self, when: When) -> Real:
        """Spot less today's value of the cash dividends that go ex by `when`."""
        if not self.cash_dividends:
            return self.spot
        value = self.dividend_value(when)
        if self.dividend_model != "Spot" and anywhere(value >= self.spot):
            raise CalculationError(
                f"the cash dividends of {self.name} over the trade's life are worth {np.max(value):g}, "
                f"which is not less than its spot of {self.spot:g}"
            )
        return at_least(self.spot - value, 0.0)

    def forward(self, when: When) -> Real:
        return self.growth(when) * self.net_spot(when)

    def dynamics(self, horizon: When) -> "Dynamics":
        """The price's path up to `horizon`, the trade's expiry, under DIVIDEND_MODEL."""
        return Dynamics(self, horizon)

    # Volatility

    @cached_property
    def volatilities(self) -> SurfaceView:
        return self.market.volatilities(self.name)

    @property
    def has_smile(self) -> bool:
        return self.volatilities.surface.has_smile

    @property
    def expiry_days(self) -> Array:
        """Where forward variance may change, in days from the environment's date."""
        return self.volatilities.expiry_days

    def variance(self, when: When, strike: Real = None) -> Real:
        """The variance of the log price up to `when`, at `strike` or else at the money forward."""
        return self.volatilities.variance(when, self._money(when) if strike is None else strike)

    def volatility(self, when: When, strike: Real = None) -> Real:
        return self.volatilities.volatility(when, self._money(when) if strike is None else strike)

    def short_variance(self, strike: Real) -> Real:
        """The instantaneous variance."""
        return self.volatilities.short_variance(strike)

    @property
    def drivers(self) -> tuple["Asset", ...]:
        """The quoted prices whose random moves add up to this one's, in logarithms."""
        return (self,)

    def _money(self, when: When) -> Real:
        """The unshifted forward, so that a bump of spot leaves the volatility as it is."""
        return self.market.base.asset(self.name).forward(when) if self.volatilities.surface.has_smile else 1.0

    def overlap(self, other: "Asset", when: When) -> Real:
        """The integral, up to `when`, of the product of two assets' instantaneous volatilities at the money."""
        market = self.market
        days = market.days(when)
        knots = np.union1d(self.expiry_days, other.expiry_days)
        knots = knots[(knots > market.elapsed) & (knots < np.max(days, initial=0.0))]
        if not knots.size:
            return np.sqrt(self.variance(when) * other.variance(when))
        steps = market.instants(knots)
        mine, theirs = (np.concatenate(([0.0], np.maximum.accumulate(a.variance(steps)))) for a in (self, other))
        whole = np.concatenate(([0.0], np.cumsum(np.sqrt(np.diff(mine) * np.diff(theirs)))))
        last = knots.searchsorted(days)
        rest = at_least(self.variance(when) - mine[last], 0.0) * at_least(other.variance(when) - theirs[last], 0.0)
        return whole[last] + np.sqrt(rest)

    # For formulas that assume constants, and for validators

    def has_term_structure(self, until: When) -> Mask:
        """Whether a rate, the yield or the volatility changes before `until`. Cash dividends do not count."""
        return self.market.days(until) > self._constant_until

    @cached_property
    def _constant_until(self) -> float:
        curves = [self.discounting, *(curve for _, curve in self._carry)]
        return min(self.volatilities.constant_until, *(curve.constant_until for curve in curves))

    def describe(self, until: date) -> dict[str, Any]:
        """How the forward to `until` comes about, for MODEL."""
        growth = f"the {self.own_currency} discount curve"
        if self.is_future:
            growth = "none: a future, to which no dividend or borrow curve applies"
        elif self._borrow:
            growth = "an all-in borrow curve" if self._borrow.type == "AllIn" else f"{growth} less a borrow spread"
        years = self.market.years(until)
        return {
            "spot": self.spot,
            "growth": growth,
            "dividend_yield": ratio(self.yield_curve.integral(until), years),
            "capitalisation_factor": self.growth(until),
            "dividend_model": self.dividend_model,
            "dividends": [each._asdict() for each in self.dividends(until)],
            "forward": self.forward(until),
        }


class Dynamics:
    """The price as a lognormal part plus an escrow, with drops on ex-dates: all three dividend models in one form.

    The lognormal part starts at `start`, and its mean grows by `growth`. The price is that part plus `escrow`.
    On each date of `drops` the lognormal part falls by the amount, to no less than zero.
    """

    def __init__(self, asset: Asset, horizon: When) -> None:
        self._asset, self._horizon = asset, horizon
        net_spot = asset.net_spot(horizon)
        self._model = asset.dividend_model if anywhere(asset.pays_cash_by(horizon)) else None
        self._escrowed = self._model == "Escrowed"
        self.start: Real = net_spot if self._escrowed else asset.spot
        self._yield = None
        if self._model == "Continuous":
            self._yield = ratio(np.log(asset.spot / net_spot), asset.market.years(horizon))

    @cached_property
    def jumps(self) -> tuple[tuple[date, float], ...]:
        """The dates on which the price jumps, and by how much it would. Unlike the rest, it is not for a batch."""
        by_date: dict[date, float] = {}
        dividends = self._asset.dividends(self._horizon) if self._model in ("Escrowed", "Spot") else ()
        factors = self._asset.growth([each.ex_date for each in dividends]).tolist() if dividends else ()
        for each, factor in zip(dividends, factors, strict=True):
            by_date[each.ex_date] = by_date.get(each.ex_date, 0.0) + each.value * factor
        return tuple(by_date.items())

    @property
    def drops(self) -> tuple[tuple[date, float], ...]:
        return self.jumps if self._model == "Spot" else ()

    def growth(self, when: When) -> Real:
        growth = self._asset.growth(when)
        return growth if self._yield is None else growth * np.exp(-self._yield * self._asset.market.years(when))

    def escrow(self, when: When) -> Real:
        """The value at `when` of the dividends still to go ex; on an ex-date, without that one."""
        asset = self._asset
        if not self._escrowed:
            return 0.0 * asset.market.days(when)
        return asset.growth(when) * at_least(asset.dividend_value(self._horizon) - asset.dividend_value(when), 0.0)
