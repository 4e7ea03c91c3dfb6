"""The public bases for a new model."""

import numpy as np
import pytest
import QuantLib as ql

import eqpricer as eq
from eqpricer.inputs import replaced, terms
from eqpricer.market import ModelParameters
from eqpricer.pricers import ModelFiniteDifference, ModelMonteCarlo, ModelPaths, ModelPricer
from eqpricer.testing import check_pricer
from tests.pricers.engines.monte_carlo.test_extension import REGISTRY as EXTENDED
from tests.quantlib import payoff, process, ql_date
from tests.support import day, environment, market, npv, option, price

GREEKS = ["NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO"]


@terms
class Power(ModelParameters):
    """The volatility is `vol` at a price of 100, and its square grows by `rise` a year."""

    vol: float
    beta: float = 1.0
    rise: float = 0.0

    def shifted(self, amount):
        return replaced(self, vol=max(self.vol + amount, 0.0))


class PowerFiniteDifference(ModelFiniteDifference):
    models = (Power,)

    def local_volatility(self, model, years, prices):
        return np.sqrt(model.vol**2 + model.rise * years) * (prices / 100) ** (model.beta - 1)


REGISTRY, PDE = eq.Registry(Power, PowerFiniteDifference), "PowerFiniteDifference"
CASH = {"dividend_curves": {"ACME": {"dividends": [{"ex_date": day(150), "amount": 4}]}}}


def power(vol=0.25, beta=1.0, rise=0.0, **sections):
    models = {"ACME": {"type": "Power", "vol": vol, "beta": beta, "rise": rise}}
    return eq.load_environment(market(volatilities=None, models=models, **sections), registry=REGISTRY)


@pytest.mark.parametrize("beta", [-1, 0, 0.5])
@pytest.mark.parametrize("sections", [{}, CASH])
@pytest.mark.parametrize(("option_type", "strike"), [("Put", 60), ("Call", 110)])
def test_a_model_on_the_pde_agrees_with_the_cev_formula(beta, sections, option_type, strike):
    cev = environment(models={"ACME": {"type": "CEV", "vol": 0.25 * 100 ** (1 - beta), "beta": beta}}, **sections)
    terms = option(option_type=option_type, strike=strike)
    found = price(terms, power(beta=beta, **sections), GREEKS, PDE)
    assert dict(found) == pytest.approx(dict(price(terms, cev, GREEKS, "CEVAnalytic")), rel=5e-4)


@pytest.mark.parametrize("model", ["Escrowed", "Spot", "Continuous"])
@pytest.mark.parametrize(
    "terms",
    [
        option(option_type="Put", exercise="American"),
        option(subtype="Barrier", knock="Out", lower_barrier=85, rebate=2),
        option(subtype="Chooser", option_type=None, choice_date=day(100)),
        option(subtype="CallSpread", option_type=None, upper_strike=120),
    ],
)
def test_a_constant_volatility_is_black_s_for_every_contract(terms, model):
    found = price(terms, power(**CASH), GREEKS, PDE, DIVIDEND_MODEL=model)
    expected = price(terms, environment(**CASH), GREEKS, "Black1FFiniteDifference", DIVIDEND_MODEL=model)
    assert dict(found) == pytest.approx(dict(expected), rel=5e-3, abs=2e-3)


def test_time_runs_from_the_valuation_date_and_the_volatility_used_is_reported():
    def black(first, last):
        level = (0.04 + 0.05 * (first + last) / 730) ** 0.5
        theirs = ql.VanillaOption(payoff("Call", 100), ql.EuropeanExercise(ql_date(day(last - first))))
        theirs.setPricingEngine(ql.AnalyticEuropeanEngine(process(vol=level)))
        return {"NPV": theirs.NPV(), "VOLATILITY": level}

    for days in (0, 100):
        found = price(option(), power(vol=0.2, rise=0.05).shifted(days=days), ["NPV", "VOLATILITY"], PDE)
        assert dict(found) == pytest.approx(black(days, 365), rel=1e-4)


def test_what_it_cannot_honour_is_refused():
    check_pricer(PDE, eq.load_trades([option(exercise="American", option_type="Put")])[0], power(beta=0.5), 0.05)
    for trade, parameters, words in (
        (option(), {"VOLATILITY": 0.3}, "VOLATILITY overrides"),
        (option(subtype="Barrier", knock="In", upper_barrier=120, observations_per_year=12), {}, "observations_per"),
        (option(subtype="ForwardStart", strike=None, strike_date=day(30)), {}, "forward start"),
    ):
        with pytest.raises(eq.RefusalError, match=words):
            npv(trade, power(), PDE, **parameters)
    with pytest.raises(eq.RefusalError, match="needs a Power model"):
        npv(option(), eq.load_environment(market(), registry=REGISTRY), PDE)


def test_a_formula_under_a_model_never_reports_the_surface_s_volatility():
    class Formula(ModelPricer):
        products, models = (eq.VanillaOption,), (Power,)

        def value(self, product, market, request):
            return eq.Valuation(market.model("ACME").vol)

    models = {"ACME": {"type": "Power", "vol": 0.4}}
    env = eq.load_environment(market(models=models), registry=eq.Registry(Power, Formula))
    assert price(option(), env, ["VEGA"], "Formula")["VEGA"] == pytest.approx(1)
    with pytest.raises(eq.RefusalError, match="no VOLATILITY of its own"):
        price(option(), env, ["VOLATILITY"], "Formula")
    with pytest.raises(eq.PluginError, match="set `models`"):
        eq.Registry(type("Bare", (Formula,), {"models": ()}))


def test_any_simulation_refuses_an_override_that_its_paths_ignore_and_reports_their_volatility():
    env = eq.load_environment(market(vol=0.5), registry=EXTENDED)
    with pytest.raises(eq.RefusalError, match="VOLATILITY overrides the surface"):
        npv(option(), env, "Stochastic", VOLATILITY=0.3)
    found = price(option(), env, ["VOLATILITY"], "Stochastic", NUMBER_OF_PATHS=1024)
    assert found["VOLATILITY"] == pytest.approx(0.2, rel=0.02)
    assert npv(option(), env, "Several", VOLATILITY=0.3) == pytest.approx(npv(option(), env, VOLATILITY=0.3), rel=1e-3)


def test_a_model_that_depends_on_time_ages_alike_on_paths_and_on_the_grid():
    class PowerPaths(ModelPaths):
        motions = 1

        def evolve(self, shocks):
            levels = np.sqrt(self.model.vol**2 + self.model.rise * (self.years[1:] + self.years[:-1]) / 2)
            return self.euler_tracks(shocks[:, 0], lambda step, prices: levels[step])

    class PowerMonteCarlo(ModelMonteCarlo):
        models, paths = (Power,), PowerPaths

    mapping = market(volatilities=None, models={"ACME": {"type": "Power", "vol": 0.1, "rise": 0.2}})
    env = eq.load_environment(mapping, registry=eq.Registry(Power, PowerFiniteDifference, PowerMonteCarlo))
    later = env.shifted(days=180)
    assert npv(option(), later, "PowerMonteCarlo") == pytest.approx(npv(option(), later, PDE), rel=5e-3)
