"""Dividends that are fractions or yields, splits, and special dividends."""

import math

import numpy as np
import pytest
from pytest import approx

import eqpricer as eq
from eqpricer import risk
from eqpricer.dates import Calendar
from tests.support import TODAY, day, environment, npv, option, price

SHARE = {"product": "Equity", "underlying": "ACME"}
SPLIT = {"ACME": [{"date": day(-2), "split": 4}]}


def paying(*dividends, **sections):
    return environment(dividend_curves={"ACME": {"dividends": list(dividends)}}, **sections)


def binomial(sign, strike, fraction, steps=2920):
    """An American of 146 days whose price falls by a fraction on day 73. Such a tree still recombines."""
    length = 146 / 365 / steps
    up, growth = math.exp(0.25 * math.sqrt(length)), math.exp(0.05 * length)
    chance, values = (growth - 1 / up) / (up - 1 / up), np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        prices = 100 * up ** np.arange(-step, step + 1, 2.0)
        values = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
        for kept in [1 - fraction] * (2 * step >= steps) + [1] * (2 * step <= steps):
            values = np.maximum(values, sign * (kept * prices - strike))
    return values[0]


@pytest.mark.parametrize("model", ["Escrowed", "Spot", "Continuous"])
@pytest.mark.parametrize(("option_type", "strike"), [("Call", 90), ("Put", 105)])
@pytest.mark.parametrize(("pricer", "error"), [(None, 1e-3), ("Black1FTrinomial", 5e-3)])
def test_an_american_over_a_fraction_is_a_plain_tree_s(model, option_type, strike, pricer, error):
    terms = option(option_type=option_type, strike=strike, exercise="American", expiry=day(146))
    found = npv(terms, paying({"ex_date": day(73), "fraction": "6%"}), pricer, DIVIDEND_MODEL=model)
    assert found == approx(binomial(1 if option_type == "Call" else -1, strike, 0.06), abs=error)


def test_a_swap_receives_a_fraction_of_the_last_close_or_of_the_forward():
    env = paying(*({"ex_date": day(each), "fraction": 0.02} for each in (-1, 73)), fixings={"ACME": {day(-2): 90}})
    swap = {
        "product": "DividendSwap",
        "underlying": "ACME",
        "periods": [{"start": day(-9), "end": day(99), "strike": 0}],
    }
    found = price(swap, env, ["FAIR_STRIKE", "DELTA"])
    assert found["FAIR_STRIKE"] == approx(0.02 * (90 + 100 * math.exp(0.05 / 5)))
    assert found["DELTA"] == approx(0.02 * math.exp(-0.05 * 26 / 365))


@pytest.mark.parametrize("dividend", [{}, {"amount": 1, "fraction": 0.1}, {"fraction": 3}])
def test_a_dividend_is_an_amount_or_a_fraction(dividend):
    with pytest.raises(eq.InputError, match="fraction"):
        paying({"ex_date": day(9)} | dividend)


@pytest.mark.filterwarnings("ignore:what the yield")
@pytest.mark.parametrize(
    "terms",
    [
        SHARE,
        {"product": "CFD", "underlying": "ACME", "start_date": day(-3), "open_price": 100},
        {"product": "DividendSwap", "underlying": "ACME", "periods": [{"start": day(-3), "end": day(20), "strike": 0}]},
    ],
)
def test_days_that_pass_earn_the_yield_in_scenarios_and_in_profit_and_loss(terms):
    env, is_swap = environment(rate=0, dividend=0.0365), "periods" in terms
    for days in (10, 30):
        earned = 0 if is_swap else 0.01 * days  # the swap's value held it already
        assert risk.run_scenarios([terms], env, [{"name": "later", "days": days}])["pnl"] == approx([earned], abs=1e-9)
        summary = risk.explain_pnl([terms], env, env.replaced(valuation_date=day(days))).summary
        assert [summary[key] for key in ("pnl", "time", "spot", "unexplained")] == approx(
            [earned] * 2 + [0] * 2, abs=1e-9
        )


def test_all_that_a_life_needs_is_saved(tmp_path):
    (tmp_path / "history.csv").write_text(
        f"Date,Close,Dividends,Stock Splits\n{day(-6)},25,0,0\n"
        f"{day(-3)},26,0.25,0\n{day(-2)},25.5,0,4\n{day(-1)},24,0,0\n"
    )
    history = {"file": str(tmp_path / "history.csv")}
    listed = [{"ex_date": day(30), "amount": 0}, {"ex_date": day(40), "fraction": 0.01}]
    env = environment(
        spot=25,
        corporate_actions={"ACME": history},
        fixings={"ACME": history | {"split_adjusted": True}},
        dividend_curves={"ACME": history | {"split_adjusted": True, "horizon": "0D", "dividends": listed}},
        discount_curves={"USD": 0.05, "Funding": 0.07},
        borrow_curves={"ACME": {"type": "Spread", "rate": 0.01, "over": "Funding"}},
        discounting={"CFD": "Funding"},
    )
    eq.save_environment(env, tmp_path / "env.yaml")
    for each in (env, eq.load_environment(tmp_path / "env.yaml")):
        assert list(each.sections["fixings"]["ACME"].values()) == [100, 104, 25.5, 24]
        cfd = {"product": "CFD", "underlying": "ACME", "start_date": day(-6), "open_price": 97}
        assert dict(price(cfd, each, ["NPV", "DELTA"])) == approx({"NPV": 4, "DELTA": 4})
        assert each.market().asset("ACME").forward(day(365)) == approx(25 * 0.99 * math.exp(0.06))
        assert dict(each.discounting) == dict(env.discounting) != {}
    assert env.replaced(corporate_actions={"ACME": None}).sections["fixings"]["ACME"][day(-6)] == 25


@pytest.mark.parametrize(("cell", "split"), [("4:1", 4), ("3/2", 1.5), ("1-for-10", 0.1), ("0.5", 0.5)])
def test_a_file_may_write_a_split_as_a_ratio(cell, split, tmp_path):
    (tmp_path / "splits.csv").write_text(f"Date,Stock Splits\n{day(-2)},{cell}\n")
    env = environment(corporate_actions={"ACME": {"file": str(tmp_path / "splits.csv")}})
    assert npv(SHARE | {"trade_date": day(-3)}, env) == approx(100 * split)
    (tmp_path / "env.yaml").write_text(
        f"valuation_date: {TODAY}\ncorporate_actions:\n  ACME:\n  - date: {day(-2)}\n    split: {cell}\n"
    )
    with pytest.warns(eq.MarketDataWarning, match="no underlying"):
        assert eq.load_environment(tmp_path / "env.yaml").sections["corporate_actions"]["ACME"][0].split == split


def test_dividends_from_before_a_split_are_projected_in_today_s_shares():
    history = [{"ex_date": day(-10 - 91 * quarter), "amount": 2} for quarter in range(4)]
    env = environment(dividend_curves={"ACME": {"dividends": history, "growth": 0}}, corporate_actions=SPLIT)
    assert [each.amount for each in env.market().asset("ACME").dividends(day(365))] == [0.5] * 4


def test_a_special_dividend_needs_the_close_before_it_only_where_it_adjusts():
    env = environment(corporate_actions={"ACME": [{"date": TODAY, "special_dividend": 10}]})
    with pytest.raises(eq.MissingMarketDataError, match=f"ACME before its special dividend on {day(-1)}"):
        npv(option(trade_date=day(-5)), env)
    assert npv(option(), env) == npv(option(), environment())
    assert dict(price(SHARE | {"trade_date": day(-5)}, env, ["NPV", "CASH"])) == {"NPV": 100, "CASH": 10}


@pytest.mark.parametrize("kind", ["as printed", "adjusted for splits", "with an adjusted column"])
def test_value_at_risk_moves_are_total_returns(kind, tmp_path):
    days = Calendar().business_days(day(-300), TODAY)
    returns, closes = np.random.default_rng(1).normal(0, 0.01, len(days)), [400.0]
    for each, move in zip(days[1:], returns[1:], strict=True):
        closes.append(closes[-1] * (1 + move) / (4 if each == day(-2) else 1) - 30 * (each == day(-50)))
    if kind == "adjusted for splits":
        closes = [close / (4 if each < day(-2) else 1) for each, close in zip(days, closes, strict=True)]
    other = "Adj Close" if kind == "with an adjusted column" else "Volume"
    lines = map("{},{},{}\n".format, days, closes, np.cumprod(1 + returns))
    (tmp_path / "closes.csv").write_text(f"Date,Close,{other}\n" + "".join(lines))
    env = paying({"ex_date": day(-50), "amount": 30}, corporate_actions=SPLIT)
    assert risk.value_at_risk([SHARE], env, tmp_path / "closes.csv")["pnl"] == approx(100 * returns[1:])
    if kind == "as printed":
        with pytest.warns(eq.MarketDataWarning, match=f"ACME moves by -7.% on {day(-2)}"):
            risk.value_at_risk([SHARE], environment(), tmp_path / "closes.csv")


def test_a_total_return_swap_is_indifferent_to_smoothing_its_dividends():
    cash = {"dividends": [{"ex_date": day(each), "amount": 1} for each in (30, 120)]}
    swap = {"product": "EquityLinkedSwap", "underlying": "ACME", "start_date": TODAY, "initial_price": 100}
    swap |= {"reset_dates": [day(60)], "funding_rate": 0}
    env = environment(dividend_curves={"ACME": cash | {"generator": "DiscreteDividends"}})
    assert npv(swap, env) == approx(100 * (1 - math.exp(-0.05 * 60 / 365)))


def test_a_trade_of_the_ex_date_has_no_profit_from_the_split():
    after = environment(
        25, rate=0, dividend=0, valuation_date=day(1), corporate_actions={"ACME": [{"date": day(1), "split": 4}]}
    )
    book = [SHARE | {"trade_date": traded} for traded in (day(1), TODAY, None)] + [
        option(strike=25, trade_date=day(1))
    ] * 4
    table = risk.explain_pnl(book, environment(rate=0, dividend=0), after)
    assert table["start"][:3] == approx([25, 100, 100])
    assert table["pnl"] == approx(table["time"]) and table["pnl"] == approx(0, abs=0.01)


def test_a_formula_for_early_exercise_refuses_a_fraction():
    with pytest.raises(eq.RefusalError, match="fraction"):
        npv(option(exercise="American"), paying({"ex_date": day(73), "fraction": 0.1}), "Black1FAmericanIntegral")


def test_a_dividend_that_the_later_environment_has_lost_is_a_warning():
    with pytest.warns(eq.MarketDataWarning, match=f"lacks the dividend of ACME on {day(1)}"):
        risk.explain_pnl([SHARE], paying({"ex_date": day(1), "amount": 2}), paying(valuation_date=day(1)))


@pytest.mark.parametrize(
    "more", [{}, {"generator": "DiscreteDividends"}, {"generator": "ImpliedDividend", "futures": {"1Y": 25}}]
)
def test_a_split_that_is_entered_after_saving_restates_what_was_adjusted(more, tmp_path):
    dividends = {"dividends": [{"ex_date": day(each), "amount": 0.25} for each in (-3, 60)], "split_adjusted": True}
    fixings = {"ACME": {day(-3): 26, day(9): 27, "split_adjusted": True}}
    env = environment(25, dividend_curves={"ACME": dividends | more}, fixings=fixings)
    eq.save_environment(env.replaced(parameters={"QuoteUsage": "BID"}) if not more else env, tmp_path / "env.yaml")
    for each in (env, eq.load_environment(tmp_path / "env.yaml")):
        sections = each.replaced(corporate_actions=SPLIT).sections
        assert dict(sections["fixings"]["ACME"]) == {day(-3): 104}
        assert [paid.amount for paid in sections["dividend_curves"]["ACME"].dated] == [1, 0.25]
