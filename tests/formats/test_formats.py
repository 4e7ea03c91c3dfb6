"""Files saved by released versions. They are never rewritten: every later release must open them whole."""

from pathlib import Path

from framework import load_environment, load_trades, price_trade
from framework.risk import Scenario, load_scenarios
from tests.marketdata.test_real_chains import liquid_quotes, share_inside

VERSION_1 = Path(__file__).with_name("version_1")


def test_version_1():
    env = load_environment(VERSION_1 / "env.yaml")
    assert share_inside(liquid_quotes(VERSION_1 / "quotedata.csv", env, "IDX"), env, "IDX") == 1
    (trade,) = load_trades(VERSION_1 / "book.yaml")
    assert price_trade(trade, env, parameters={"USE_MARKS": True})["NPV"] == 2 * 100 * 261.5
    assert abs(price_trade(trade, env, pricer="SVJFourier")["NPV"] / price_trade(trade, env)["NPV"] - 1) < 0.02
    crash = Scenario(name="crash", spot=-0.2, volatility={"IDX": 0.1}, sticky="Moneyness")
    assert load_scenarios(VERSION_1 / "scenarios.yaml") == [crash]
