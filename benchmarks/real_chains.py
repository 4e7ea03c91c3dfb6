"""Building an environment from each S&P 500 chain in the folder EQPRICER_MARKET_DATA, and how well it fits."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Comparison, best_time
from framework import load_environment
from tests.marketdata.chains import worst_arbitrage
from tests.marketdata.test_real_chains import CHAINS, chain_market, liquid_quotes, share_inside


def run() -> Iterator[Comparison]:
    folder = Path(os.environ.get("EQPRICER_MARKET_DATA", ""))
    for name in CHAINS if (folder / "expected.yaml").exists() else ():
        seconds, env = best_time(partial(load_environment, chain_market(folder, name)[1]), 2)
        quotes, arbitrage = liquid_quotes(folder / name, env), worst_arbitrage(env, "SPX", range(1, 1500, 3))
        note = f"{share_inside(quotes, env):.1%} of {len(quotes):,} quotes inside; arbitrage {max(arbitrage, 0):.0e}"
        yield Comparison(f"Environment from the chain of {env.valuation_date}", seconds, None, None, note)
