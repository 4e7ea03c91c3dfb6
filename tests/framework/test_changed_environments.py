"""`shifted` and `replaced`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eqpricer as eq
from eqpricer.inputs import terms
from eqpricer.market import Builder, FlatVolatility
from tests.framework.risk.book import BOOK, mixed_market
from tests.marketdata.chains import cboe, chain_sections, rows
from tests.stress.worlds import World
from tests.support import TODAY, day, environment, market, npv, option, price

EVERYTHING = {
    "spot": {"ACME": -0.1, "all": 0.03},
    "volatility": 0.02,
    "rates": 0.01,
    "dividends": 0.2,
    "dividend_yield": 0.004,
    "borrow": 0.003,
    "fx": 0.05,
    "correlation": -0.1,
    "sticky": "Moneyness",
}
QUICKLY = {"NUMBER_OF_PATHS": 1024, "ACCURACY_LEVEL": 3}
SMILE = {"6M": {0.8: 0.3, 1.0: 0.24, 1.2: 0.22}, "1Y": {0.8: 0.28, 1.0: 0.23, 1.2: 0.21}, "2Y": {0.8: 0.26, 1.2: 0.21}}


def reloaded(env, folder):
    eq.save_environment(env, folder / "saved.yaml")
    return eq.load_environment(folder / "saved.yaml", registry=env.registry)


def every_product():
    world = World(3, wild=False)
    return world, eq.load_trades([world.trade(label) for label in eq.Registry().products])


def values(trades, env, measure="NPV"):
    book = eq.price_book(trades, env, [measure], parameters=QUICKLY)
    assert not book.failures
    return book[measure]


@pytest.mark.parametrize("days", [0, 45])
def test_for_every_product_a_shifted_environment_is_the_scenario_and_survives_saving(days, tmp_path):
    world, trades = every_product()
    env = world.environment().replaced(base_currency="USD")
    moved = env.shifted(**EVERYTHING, days=days)
    before, after = (values(trades, each) + values(trades, each, "CASH_PAID") for each in (env, moved))
    rates = [1.05 if trade.product.paid_in() == "EUR" else 1.0 for trade in trades]
    scenario = eq.risk.run_scenarios(trades, env, [{"name": "all", **EVERYTHING, "days": days}], parameters=QUICKLY)
    assert (after * rates - before).sum() == pytest.approx(scenario["pnl"][0], rel=1e-10)
    explained = eq.risk.explain_pnl(trades, env, moved, parameters=QUICKLY)
    assert explained["pnl"] == pytest.approx(after * rates - before) and abs(explained["unexplained"]).max() < 1e-7
    for copy in (reloaded(moved, tmp_path), pickle.loads(pickle.dumps(moved))):
        assert list(values(trades, copy)) == list(values(trades, moved))


def test_for_every_product_a_replaced_environment_is_the_edited_file_and_survives_saving(tmp_path):
    world, trades = every_product()
    changed = world.environment().replaced(
        underlyings={"ACME": {"spot": 104.2}},
        discount_curves={"EUR": {"pillars": {"1Y": 0.03, "2Y": 0.04}}},
        volatilities={"BETA": 0.31},
        correlations=[("BETA", "ACME", 0.1), ("ACME", "USDEUR", -0.2)],
        dividend_curves={"BETA": None},
        models={"ACME": {"xi": 0.3}},
        fixings={"ACME": {str(day(-1)): 99}},
    )
    edited = world.market
    edited["underlyings"]["ACME"]["spot"], edited["volatilities"]["BETA"] = 104.2, 0.31
    edited["discount_curves"]["EUR"] = {"pillars": {"1Y": 0.03, "2Y": 0.04}}
    edited["correlations"][0][2], edited["correlations"][1][2] = 0.1, 0.2
    edited["models"]["ACME"]["xi"], edited["fixings"]["ACME"][day(-1)] = 0.3, 99
    del edited["dividend_curves"]["BETA"]
    expected = eq.load_environment(edited)
    assert changed.sections["fixings"] == expected.sections["fixings"]
    for copy in (changed, reloaded(changed, tmp_path)):
        assert list(values(trades, copy)) == list(values(trades, expected))


@given(st.floats(-0.5, 0.5), st.floats(-0.5, 0.5), st.floats(-0.1, 0.1))
def test_shifts_compound(first, second, rise):
    moved = environment().shifted(spot=first, volatility=rise).shifted(spot=second, volatility=0.01)
    by_hand = environment(spot=100 * (1 + first) * (1 + second), vol=0.26 + rise)
    measures = ["NPV", "DELTA", "VEGA"]
    assert dict(price(option(), moved, measures)) == pytest.approx(dict(price(option(), by_hand, measures)), abs=1e-9)


def test_risk_on_a_shifted_environment_starts_from_it():
    moved, by_hand, book = (
        environment().shifted(spot=-0.2),
        environment(spot=80),
        [option(), option(exercise="American")],
    )
    with ThreadPoolExecutor(2) as pool:
        assert eq.risk.ladder(book, moved, executor=pool)["pnl"] == pytest.approx(eq.risk.ladder(book, by_hand)["pnl"])
    assert eq.risk.spot_profile(book, moved)["NPV"] == pytest.approx(eq.risk.spot_profile(book, by_hand)["NPV"])
    assert eq.risk.bucketed_risk(book, moved)["VEGA"] == pytest.approx(eq.risk.bucketed_risk(book, by_hand)["VEGA"])


@pytest.mark.parametrize(
    ("key", "cause"),
    [*((each, each) for each in ("spot", "volatility", "rates", "dividends", "borrow", "fx")), ("days", "time")],
)
def test_pnl_puts_a_shift_under_its_cause(key, cause):
    env = eq.load_environment(mixed_market())
    summary = eq.risk.explain_pnl(BOOK, env, env.shifted(**{key: 20 if key == "days" else 0.02})).summary
    assert abs(summary["pnl"]) > 0.1 and summary[cause] == pytest.approx(summary["pnl"])


def test_a_mark_does_not_hide_a_shift_or_a_new_date():
    env = environment(marks={"prices": {"1": 3.0}}, parameters={"USE_MARKS": True})
    assert npv(option(), env.replaced(underlyings={"ACME": {"spot": 90}})) == 3
    assert npv(option(), env.shifted(spot=-0.1)) == pytest.approx(npv(option(), environment(spot=90)))
    for other, words in ((env.shifted(spot=-0.1), "shifted"), (env.replaced(valuation_date=day(1)), f"of {TODAY}")):
        with pytest.raises(eq.MissingMarketDataError, match=words):
            npv(option(), other, USE_MARKS=True)


@pytest.fixture
def fitted(tmp_path):
    return environment(**chain_sections(tmp_path, cboe(rows())))


def test_a_fitted_surface_stays_at_its_strikes_and_implied_yields_stay(fitted, tmp_path):
    (tmp_path / "chain.csv").unlink()
    spot = fitted.market().spot("ACME")
    later = fitted.replaced(underlyings={"ACME": {"spot": 1.05 * spot}})
    assert all(
        later.sections[each]["ACME"] is fitted.sections[each]["ACME"] for each in ("volatilities", "dividend_curves")
    )
    call = option(strike=spot, expiry=day(200))
    expected = pytest.approx(npv(call, fitted.shifted(spot=0.05)), rel=1e-12)
    assert npv(call, later) == expected and npv(call, reloaded(later, tmp_path)) == expected
    assert price(call, fitted.replaced(volatilities={"ACME": {"vol": 0.3}}), ["VOLATILITY"])["VOLATILITY"] == 0.3


def test_a_new_chain_is_fitted(fitted, tmp_path):
    (tmp_path / "other").mkdir()
    fresh = environment(**chain_sections(tmp_path / "other", cboe(list(rows())[::2])))
    later = fitted.replaced(option_chains={"ACME": {"file": str(tmp_path / "other" / "chain.csv")}})
    call = option(strike=fitted.market().spot("ACME"), expiry=day(200))
    assert npv(call, later) == npv(call, fresh) != npv(call, fitted)


@pytest.mark.parametrize("moneyness", ["Spot", "Forward"])
def test_what_was_built_on_a_replaced_spot_is_saved_as_it_is(moneyness, tmp_path):
    models = {"ACME": {"type": "Heston", "calibrate": True}}
    env = environment(volatilities={"ACME": {"grid": SMILE, "moneyness": moneyness}}, models=models)
    later = env.replaced(underlyings={"ACME": {"spot": 110}}).replaced(discount_curves={"USD": 0.03})
    saved, call = reloaded(later, tmp_path), option(expiry=day(280))
    for pricer in (None, "SVJFourier"):
        expected = dict(price(call, env.shifted(spot=0.1, rates=-0.02), ["NPV", "VEGA"], pricer))
        for copy in (later, saved):
            assert dict(price(call, copy, ["NPV", "VEGA"], pricer)) == pytest.approx(expected, rel=1e-6)
    again = env.replaced(underlyings={"ACME": {"spot": 110}}, volatilities={"ACME": {}})
    moved = environment(spot=110, volatilities={"ACME": {"grid": SMILE, "moneyness": moneyness}}, models=models)
    assert npv(call, again, "SVJFourier") == npv(call, moved, "SVJFourier") != npv(call, later, "SVJFourier")


def test_a_plug_in_s_item_that_could_not_be_built_alike_is_not_saved(tmp_path):
    @terms
    class Leverage(Builder):
        sections, generator = ("volatilities",), "Leverage"

        def build(self, name, context):
            return FlatVolatility(20 / context.market().spot(name))

    env = eq.load_environment(market(volatilities={"ACME": {"generator": "Leverage"}}), registry=eq.Registry(Leverage))
    assert npv(option(), reloaded(env.replaced(discount_curves={"USD": 0.01}), tmp_path)) > 0
    with pytest.raises(eq.InputError, match="volatilities.ACME: it was kept.*built differently"):
        reloaded(env.replaced(underlyings={"ACME": {"spot": 50}}), tmp_path)


def test_keys_are_matched_however_they_are_spelt_and_nothing_given_is_changed():
    entries = market(
        discount_curves={"USD": {"pillars": {"1Y": 0.05, day(730): 0.05, "5Y": 0.09}, "compounding": "Annual"}}
    )
    env = eq.load_environment(entries)
    before = npv(option(), env)
    entries["discount_curves"]["USD"]["compounding"] = "Simple"
    later = env.replaced(Discount_Curves={"USD": {"PILLARS": {"12m": "2%", str(day(730)): 0.02, "5Y": None}}})
    assert later.market().discount("USD", [day(365), day(3650)]) == pytest.approx([1.02**-1, 1.02**-10])
    assert npv(option(), env) == before


def test_instances_change_together_or_alone(tmp_path):
    spots = {"currency": "USD", "instances": {"LAST": {"spot": 100}, "CLOSE": {"spot": 98}}}
    env = environment(underlyings={"ACME": spots})

    def spot(env, kind):
        return env.market({"INSTANCE_TYPE": kind}).spot("ACME")

    alone = env.replaced(underlyings={"ACME": {"instances": {"CLOSE": {"spot": 97}}}})
    together = env.replaced(underlyings={"ACME": {"spot": 90}})
    for copy, expected in ((alone, [100, 97]), (reloaded(alone, tmp_path), [100, 97]), (together, [90, 90])):
        assert [spot(copy, kind) for kind in ("LAST", "CLOSE")] == expected
        with pytest.raises(eq.MissingMarketDataError, match="OPEN instance"):
            spot(copy, "OPEN")
    new = environment().replaced(underlyings={"ACME": {"instances": {"OPEN": {"spot": 101}}}})
    assert [spot(new, kind) for kind in ("LAST", "OPEN", "CLOSE")] == [100, 101, 100]
    assert npv(option(), alone.replaced(parameters={"INSTANCE_TYPE": "CLOSE"})) == npv(option(), environment(spot=97))


def test_settings_merge_and_a_new_date_builds_everything_again():
    curve = {"USD": {"pillars": {"6M": 0.02, day(500): 0.05}}}
    env = environment(
        discount_curves=curve, parameters={"VOLATILITY": 0.4, "SEED": 3}, pricers={"Warrant": "Black1FTrinomial"}
    )
    later = env.replaced(valuation_date=day(30), parameters={"volatility": None}, pricers={"Warrant": None})
    assert (later.parameters["SEED"], later.pricers) == (3, {})
    assert npv(option(), later) == npv(option(), environment(discount_curves=curve, valuation_date=day(30)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda env: env.shifted(spot={"ACMEE": 0.1}), "shifted: spot: unknown name 'ACMEE'; did you mean ACME"),
        (lambda env: env.shifted(vol=0.1), "unknown key 'vol'"),
        (lambda env: env.shifted(spot=-10), "percent"),
        (lambda env: env.replaced(underlying={}), "did you mean underlyings"),
        (lambda env: env.replaced(underlyings={"ACMEE": {"spot": 1}}), "unknown underlying 'ACMEE'; did you mean ACME"),
        (lambda env: env.replaced(volatilities={"acme": 0.3}), "did you mean ACME"),
        (
            lambda env: env.replaced(underlyings={"ACME": {"spot": -1}}),
            "replaced: underlyings.ACME: spot: must be above",
        ),
        (lambda env: env.replaced(underlyings={"ACME": {"price": 1}}), "underlyings.ACME: unknown key 'price'"),
        (lambda env: env.replaced(volatilities={"ACME": {"voll": 0.2}}), "did you mean vol"),
        (lambda env: env.replaced(fixings={"ACME": None}), "no such entry"),
        (lambda env: env.shifted(spot=0.1).replaced(underlyings={"ACME": {"spot": 90}}), "call `replaced` first"),
        (lambda env: env.shifted(days=3).replaced(valuation_date=day(1)), "call `replaced` first"),
    ],
)
def test_a_wrong_change_is_refused(change, words):
    with pytest.raises(eq.InputError, match=words):
        change(environment())


def test_what_no_shift_moves_can_still_be_replaced():
    later = environment().shifted(volatility=0.05).replaced(underlyings={"ACME": {"spot": 90}})
    assert np.isclose(npv(option(), later), npv(option(), environment(spot=90, vol=0.3))) and "shifted" in repr(later)


def test_a_reloaded_model_is_fitted_again_to_a_new_surface(tmp_path):
    env = environment(volatilities={"ACME": {"vol": 0.2}}, models={"ACME": {"type": "Heston", "calibrate": True}})
    changed = reloaded(env, tmp_path).replaced(volatilities={"ACME": {"vol": 0.4}})
    black = npv(option(), environment(volatilities={"ACME": {"vol": 0.4}}))
    assert npv(option(), changed, pricer="SVJFourier") == pytest.approx(black, rel=1e-3)


def test_a_new_file_of_fixings_takes_the_place_of_the_old(tmp_path):
    for name, level in (("old", 98), ("new", 80)):
        (tmp_path / f"{name}.csv").write_text(f"Date,Close\n{day(-2)},{level}\n{day(-1)},{level + 1}\n")
    env = environment(fixings={"file": str(tmp_path / "old.csv")})
    changed = env.replaced(fixings={"ACME": {"file": str(tmp_path / "new.csv")}})
    assert list(changed.sections["fixings"]["ACME"].values()) == [80, 81]
    assert list(env.replaced(fixings={"ACME": {str(day(-1)): None}}).sections["fixings"]["ACME"].values()) == [98]


def test_a_tenor_moves_the_pillar_at_its_date():
    env = environment(discount_curves={"USD": {"pillars": {day(365): 0.03, day(730): 0.04}}})
    market = env.replaced(discount_curves={"USD": {"pillars": {"1Y": 0.05}}}).market()
    assert market.discount("USD", [day(365), day(730)]) == pytest.approx(np.exp([-0.05, -0.08]))


@pytest.mark.parametrize(
    "changes",
    [
        {"dividend_curves": None},
        {"volatilities": {"USDEUR": 0.3}},
        {"volatilities": {"GOOGEL": 0.3}},
        {"discount_curves": {"UDS": 0.01}},
        {"forecast_curves": {"USD_SOFR": 0.01}},
        {"correlations": [["ACME", "EURUSS", 0.9]]},
    ],
)
def test_a_change_that_nothing_would_read_is_refused(changes):
    env = environment(fx={"EURUSD": 1.1}, volatilities={"EURUSD": 0.1}, forecast_curves={"USD-SOFR": 0.04})
    with pytest.raises(eq.InputError, match=next(iter(changes))):
        env.replaced(**changes)
