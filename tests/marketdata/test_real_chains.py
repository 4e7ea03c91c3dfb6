import numpy as np
import pytest
import yaml

from framework import load_environment, price_book
from framework.inputs import read_table
from marketdata.chains.layouts import HEADINGS, quotes_in

CHAINS = [
    "spx_cboe_2011-01-24.csv",
    "spx_cboe_2020-03-20.dat",
    "spx_cboe_2026-03-13.csv",
    "spx_yfinance_2026-01-30_trimmed.csv",
]


def chain_market(folder, name):
    expected = next(each for each in yaml.safe_load((folder / "expected.yaml").read_text()) if each["file"] == name)
    return expected, {
        "valuation_date": expected["valuation_date"],
        "underlyings": {"SPX": {"currency": "USD", "spot": expected["spot"]}},
        "option_chains": {"SPX": {"file": str(folder / name)}},
        "discount_curves": {"USD": {"generator": "ImpliedDiscount", "underlying": "SPX"}},
        "dividend_curves": {"SPX": {"generator": "ImpliedDividend"}},
        "volatilities": {"SPX": {"generator": "OptionChain"}},
    }


def liquid_quotes(path, env, name="SPX"):
    """Out of the money, bid, a week or more to expiry, and SPXW where it shares a date. Crossed quotes stay in."""
    quotes = list(quotes_in(read_table(path, HEADINGS)))
    weekly = {each.expiry for each in quotes if each.root.endswith("W") and each.bid > 0}
    asset = env.market().asset(name)
    return [
        each
        for each in quotes
        if each.bid > 0
        and (each.expiry - env.valuation_date).days >= 7
        and (each.root.endswith("W") or each.expiry not in weekly)
        and each.is_call == (each.strike >= asset.forward(each.expiry))
    ]


def share_inside(quotes, env, name="SPX", **terms):
    book = [
        {"product": "ETOEquityIndex", "underlying": name, "strike": each.strike, "expiry": each.expiry, **terms}
        | {"option_type": "Call" if each.is_call else "Put"}
        for each in quotes
    ]
    prices = price_book(book, env, ["PRICE"])["PRICE"]
    bids, asks = np.array([(each.bid, each.ask) for each in quotes]).T
    return np.mean((prices >= bids - 1e-9) & (prices <= asks + 1e-9))


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_gives_its_forwards_and_reprices_inside_the_spread(real_market, name):
    expected, mapping = chain_market(real_market, name)
    env = load_environment(mapping)
    for expiry, (forward, tolerance) in expected["forwards"].items():
        assert env.market().asset("SPX").forward(expiry) == pytest.approx(forward, abs=tolerance)
    assert share_inside(liquid_quotes(real_market / name, env), env) >= 0.97
