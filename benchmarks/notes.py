"""The risk of worst-of autocallables under local volatility. Every name has the S&P 500's surface of 2026-01-30.

It needs that chain in the folder EQPRICER_MARKET_DATA. Each time is in a new environment, so it includes the tables.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.harness import Comparison, best_time
from framework import Trade, load_environment, price_book, price_trade, save_environment
from framework.inputs import replaced
from products import Autocallable
from tests.marketdata.test_real_chains import chain_market

NAMES, SEEDS = "ABCDE", 24
TENORS = ["3M", "6M", "1Y", "2Y", "3Y"]
FIRST_ORDER = ["NPV", "DELTA", "VEGA", "RHO", "CORRELATION_RISK"]


def market(folder: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "built.yaml")
        save_environment(load_environment(chain_market(folder, "spx_yfinance_2026-01-30_trimmed.csv")[1]), path)
        saved = yaml.safe_load(path.read_text())
    saved |= {
        key: dict.fromkeys(NAMES, saved[key]["SPX"]) for key in ("underlyings", "dividend_curves", "volatilities")
    }
    correlations = [[*pair, 0.65] for pair in combinations(NAMES, 2)]
    return saved | {"correlations": correlations, "parameters": {"SMILE_MODEL": "LocalVol"}}


def note(
    document: dict[str, Any], names: Sequence[str], quarters: int = 12, first: int = 91, level: float = 1.0
) -> Trade:
    dates = [document["valuation_date"] + timedelta(first + 91 * each) for each in range(quarters)]
    levels = [level * document["underlyings"][name]["spot"] for name in names]
    terms = {"autocall_level": 1, "coupon": 0.02, "coupon_level": 0.7, "memory": True, "protection_level": 0.6}
    schedule = {"observation_dates": dates, "expiry": dates[-1]}
    return Trade(
        product=Autocallable(underlyings=list(names), initial_levels=levels, notional=100, **schedule, **terms)
    )


def noise(trade: Trade, document: dict[str, Any]) -> str:
    """The deviation from seed to seed, as the root mean square over the names, and what GREEK_ERRORS says of it."""
    env, measures = load_environment(document), ["DELTA", "GAMMA", "VEGA", "VEGA_BUCKETS", "GREEK_ERRORS"]
    rows = [
        price_trade(trade, env, measures, parameters={"SEED": seed, "BUCKET_TENORS": TENORS}) for seed in range(SEEDS)
    ]

    def share(measure: str, suffix: str, of: str) -> tuple[float, float]:
        keys = [f"{measure}.{name}{suffix}" for name in trade.product.assets()]
        size = abs(np.mean([list(row[of].values()) for row in rows]))
        seen = np.var([[row[key] for key in keys] for row in rows], axis=0, ddof=1).mean()
        stated = np.mean([[row["GREEK_ERRORS"][key] ** 2 for key in keys] for row in rows])
        return float(np.sqrt(seen) / size), float(np.sqrt(stated) / size)

    shares = {greek: share(greek, "", greek) for greek in ("DELTA", "VEGA", "GAMMA")}
    shares["worst bucket"] = max(share("VEGA_BUCKETS", f"/{tenor}", "VEGA") for tenor in TENORS)
    return "; ".join(f"{greek} {seen:.2%} (stated {stated:.2%})" for greek, (seen, stated) in shares.items())


def run() -> Iterator[Comparison]:
    folder = Path(os.environ.get("EQPRICER_MARKET_DATA", ""))
    if not (folder / "expected.yaml").exists():
        return
    document = market(folder)
    trade, random = note(document, "ABC"), np.random.default_rng(1)
    book = [
        note(
            document, random.choice(list(NAMES), 3, False).tolist(), *random.integers((6, 20), (13, 91)).tolist(), level
        )
        for level in random.uniform(0.95, 1.15, 10)
    ]

    def seconds(trades: list[Trade], measures: list[str]) -> float:
        fresh = [load_environment(document) for _ in range(4)]
        return best_time(lambda: price_book(trades, fresh.pop(), measures), 4)[0]

    alone = seconds([trade], ["NPV"])
    yield Comparison("Note on three names: NPV", alone, None, None, noise(trade, document))
    for label, measures in (
        ("first-order Greeks", FIRST_ORDER),
        ("the same and GAMMA", [*FIRST_ORDER, "GAMMA"]),
        ("first-order Greeks and VEGA_MATRIX", [*FIRST_ORDER, "VEGA_MATRIX"]),
        ("VEGA_BUCKETS by expiry", ["VEGA_BUCKETS"]),
    ):
        time = seconds([trade], measures)
        yield Comparison(f"Note on three names: {label}", time, None, None, f"{time / alone:.1f} times NPV")
    yield Comparison("Ten notes: NPV, DELTA and VEGA", seconds(book, ["NPV", "DELTA", "VEGA"]), None, None)
    daily = replaced(trade.product.as_note, monitoring="Daily")  # type: ignore[attr-defined]
    issuer = replaced(daily, call_dates=daily.call_dates[:-1], autocall_level=None, issuer_call=True)
    for label, product in (("a daily knock-in", daily), ("that and an issuer's call", issuer)):
        error = price_trade(Trade(product=product), load_environment(document), ["STD_ERROR"])["STD_ERROR"]
        for measures in (["NPV"], ["NPV", "DELTA", "VEGA"]):
            time = seconds([Trade(product=product)], measures)
            remark = f"STD_ERROR {error:.3f}; {time / alone:.0f} times the plain note's NPV"
            yield Comparison(f"Note with {label}: {', '.join(measures)}", time, None, None, remark)
