"""Payoffs and models that the engine has never heard of."""

from types import SimpleNamespace

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from framework import CalculationError, RefusalError, Registry, hookimpl, load_environment
from framework.inputs import Dates, terms
from framework.market.converted import Conversion
from framework.numerics import black
from pricers.black_scholes.paths import BlackModel
from pricers.engines.monte_carlo.path_model import Carry, PathModel
from pricers.engines.monte_carlo.pricer import MonteCarlo
from products import VanillaOption, Window, continuous
from products.options.base import ExpiringOption
from tests.quantlib import payoff, process, ql_date
from tests.support import day, market, npv, option, price

MC = "Black1FMonteCarlo"


@terms
class Strip(ExpiringOption):
    subtype = "Strip"
    underlying: str
    dates: Dates

    def payoff(self, paths):
        above = paths.prices(self.underlying, self.dates) > 100
        for date, paid in zip(self.dates, above, strict=True):
            paths.pay(date, paid, "Coupon")
        paths.report("chance", above, by=self.dates)
        return 0.0


@terms
class Swap(ExpiringOption):
    subtype = "Swap"
    underlyings: tuple[str, ...]

    @continuous
    def payoff(self, paths):
        legs = [(weight, name, [self.expiry]) for weight, name in zip((1, -1), self.underlyings, strict=True)]
        paths.resembles(1, 0, *legs)
        return np.maximum(sum(weight * paths.price(name, self.expiry) for weight, name, _ in legs), 0)


@terms
class Corridor(ExpiringOption):
    subtype = "Corridor"
    underlying: str

    def payoff(self, paths):
        return paths.stays_between(self.underlying, Window(self.start_date, self.expiry), 70, 130)


@terms
class Abroad(ExpiringOption):
    subtype = "Abroad"
    underlying: str

    def conversion(self):
        return Conversion(self.currency, "Quanto")

    def payoff(self, paths):
        return paths.price(self.underlying, self.expiry) * paths.fx("USD", self.currency, self.expiry)


@terms
class Capped(VanillaOption):
    subtype = "Capped"
    cap: float = 1.0


class Several(MonteCarlo):
    def model(self, product, names, grid):
        return BlackModel(product, names, grid)


class EulerHeston(PathModel):
    motions = 2

    def __init__(self, product, grid):
        super().__init__(grid)
        self.carry = Carry(grid.market.view(product), grid)

    def evolve(self, shocks):
        level, variances = np.full(shocks.shape[2], 0.04), np.empty_like(shocks[:, 0])
        for step, years in enumerate(np.diff(self.grid.years)):
            variances[step] = np.maximum(level, 0) * years
            noise = -0.6 * shocks[step, 0] + 0.8 * shocks[step, 1]
            level += 2 * (0.04 * years - variances[step]) + 0.3 * np.sqrt(variances[step]) * noise
        return {"ACME": self.carry.track(np.sqrt(variances) * shocks[:, 0] - variances / 2, variances)}


class Stochastic(MonteCarlo):
    def model(self, product, names, grid):
        return EulerHeston(product, grid)

    def longest_step(self, product, market):
        return 1 / 50


REGISTRY = Registry(
    SimpleNamespace(
        __name__="mine",
        eqpricer_products=hookimpl(lambda: [Strip, Swap, Corridor, Abroad, Capped]),
        eqpricer_pricers=hookimpl(lambda: [Several, Stochastic]),
    )
)


def environment(**sections):
    return load_environment(market(**sections), registry=REGISTRY)


def own(subtype, **terms):
    return option(subtype=subtype, option_type=None, strike=None, **terms)


def two_assets(correlation):
    return environment(
        underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "USD", "spot": 95}},
        volatilities={"ACME": {"vol": 0.25}, "BETA": {"vol": 0.35}},
        correlations=[["ACME", "BETA", correlation]],
    )


def test_flows_on_several_dates_with_their_reports_and_the_past():
    dates = [day(-30), day(73), day(365)]
    result = price(
        own("Strip", dates=dates), environment(fixings={"ACME": {day(-30): 104}}), ["NPV", "MODEL", "CASHFLOWS"], MC
    )
    years = np.array([0.2, 1.0])
    chances = ndtr((0.03 - 0.25**2 / 2) * np.sqrt(years) / 0.25)
    assert result["NPV"] == pytest.approx(chances @ np.exp(-0.05 * years), rel=1e-3)
    assert result["MODEL"]["chance"] == pytest.approx(dict(zip(dates, [1, *chances], strict=True)), rel=1e-3)
    assert [flow.amount for flow in result["CASHFLOWS"] if flow.kind == "Coupon"] == pytest.approx(chances, rel=1e-3)
    assert sum(flow.present_value for flow in result["CASHFLOWS"]) == pytest.approx(result["NPV"])


def test_the_payoff_also_settles_the_trade():
    env = environment(spot=101, fixings={"ACME": {day(-30): 104}})
    assert npv(own("Strip", dates=[day(-30), day(0)], expiry=day(0)), env, MC) == 1


def test_a_payoff_is_discontinuous_and_not_inherited_unless_it_says():
    with pytest.raises(RefusalError, match="discontinuous"):
        npv(own("Strip", dates=[day(365)]), environment(), MC, GREEK_METHOD="Pathwise")
    with pytest.raises(RefusalError, match="does not price"):
        npv(option(subtype="Capped"), environment(), MC)


@pytest.mark.parametrize("spot", [100, 129.9])
def test_a_plain_corridor_is_a_no_touch_and_no_bump_crosses_it(spot):
    env, measures = environment(spot=spot), ["NPV", "DELTA"]
    exact = price(own("DigitalBarrier", payout=1, knock="Out", lower_barrier=70, upper_barrier=130), env, measures)
    assert dict(price(own("Corridor"), env, measures, MC)) == pytest.approx(dict(exact), rel=3e-3)
    assert npv(own("Corridor", start_date=day(-9)), environment(fixings={"ACME": {day(-2): 131}}), MC) == 0


@pytest.mark.parametrize(
    ("correlation", "method"), [(0.4, "Auto"), (0.4, "LikelihoodRatio"), (1, "Auto"), (-1, "Bump")]
)
def test_two_assets_agree_with_margrabe(correlation, method):
    def margrabe(first=100.0, vol=0.35):
        return black(1, first * np.exp(-0.02), 95, np.sqrt(0.25**2 + vol**2 - 2 * correlation * 0.25 * vol))

    swap = own("Swap", underlying=None, underlyings=["ACME", "BETA"])
    result = price(swap, two_assets(correlation), ["NPV", "DELTA", "VEGA"], "Several", GREEK_METHOD=method)
    assert result["NPV"] == pytest.approx(margrabe(), rel=3e-4)
    assert result["DELTA"]["ACME"] == pytest.approx((margrabe(100.01) - margrabe(99.99)) / 0.02, rel=5e-3)
    assert result["VEGA"]["BETA"] == pytest.approx((margrabe(vol=0.3501) - margrabe(vol=0.3499)) / 2e-4, rel=5e-3)


def test_a_barrier_on_an_asset_that_moves_as_one_with_the_underlying():
    env = environment(
        underlyings={"ACME": {"currency": "USD", "spot": 100}, "BETA": {"currency": "USD", "spot": 50}},
        dividend_curves=None,
        volatilities={"ACME": {"vol": 0.25}, "BETA": {"vol": 0.25}},
        correlations=[["ACME", "BETA", 1]],
    )
    terms = option(subtype="Barrier", knock="Out", lower_barrier=90)
    outside = terms | {"lower_barrier": 45, "barrier_underlying": "BETA"}
    assert npv(outside, env, "Several") == pytest.approx(npv(terms, env), rel=3e-4)
    with pytest.raises(RefusalError, match="one underlying"):
        npv(outside, env, MC)


def test_the_share_at_the_exchange_rate_of_the_day_is_worth_its_converted_forward():
    env = environment(
        discount_curves={"USD": {"rate": 0.05}, "EUR": {"rate": 0.01}},
        volatilities={"ACME": {"vol": 0.25}, "EURUSD": {"vol": 0.15}},
        fx={"EURUSD": 1.25},
        correlations=[["ACME", "EURUSD", 0.5]],
    )
    assert npv(own("Abroad", currency="EUR"), env, MC) == pytest.approx(80 * np.exp(-0.02), rel=2e-4)


def test_a_model_with_its_own_steps_and_variances_agrees_with_quantlib():
    flat = process()
    heston = ql.HestonProcess(
        flat.riskFreeRate(), flat.dividendYield(), ql.QuoteHandle(ql.SimpleQuote(100)), 0.04, 2, 0.04, 0.3, -0.6
    )
    theirs = ql.BarrierOption(ql.Barrier.DownOut, 88, 0, payoff("Call", 100), ql.EuropeanExercise(ql_date(day(365))))
    theirs.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(heston), 40, 120, 25))
    terms, env = option(subtype="Barrier", knock="Out", lower_barrier=88), environment(volatilities=None)
    result = price(terms, env, ["NPV", "DELTA"], "Stochastic", NUMBER_OF_PATHS=2**15)
    assert dict(result) == pytest.approx({"NPV": theirs.NPV(), "DELTA": theirs.delta()}, rel=0.015)
    with pytest.raises(RefusalError, match="no LikelihoodRatio Greeks"):
        npv(terms, env, "Stochastic", GREEK_METHOD="LikelihoodRatio")


def test_a_model_with_no_one_volatility_corrects_a_barrier_by_each_steps_own(monkeypatch):
    monkeypatch.setattr(BlackModel, "volatility", PathModel.volatility)
    terms = option(subtype="Barrier", knock="Out", lower_barrier=92, rebate=1, observations_per_year=52)
    assert npv(terms, environment(), MC) == pytest.approx(npv(terms, environment()), rel=1e-3)


def test_a_payoff_that_is_not_finite_is_an_error(monkeypatch):
    monkeypatch.setattr(Corridor, "payoff", lambda self, paths: paths.price("ACME", self.expiry) * np.nan)
    with pytest.raises(CalculationError, match="not finite"):
        npv(own("Corridor"), environment(), MC)
