"""Markets of several assets, and a simulation that shares no code with the pricers."""

from itertools import combinations

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from framework import load_environment
from tests.support import day, market, option

NAMES = ("ACME", "BETA", "CORE", "DUNE", "EAST")


def several(spots=(100, 95), vols=(0.25, 0.35), correlation=0.4, yields=(0.02, 0.01), rate=0.05, **sections):
    """A flat market. `correlation` is that of every pair, or a list in the order of `combinations`."""
    names = NAMES[: len(spots)]
    pairs = list(combinations(names, 2))
    flat = {
        "underlyings": {name: {"currency": "USD", "spot": spot} for name, spot in zip(names, spots, strict=True)},
        "dividend_curves": {name: {"rate": each} for name, each in zip(names, yields, strict=False)},
        "volatilities": {name: {"vol": vol} for name, vol in zip(names, vols, strict=True)},
        "correlations": [
            [*pair, float(c)] for pair, c in zip(pairs, np.broadcast_to(correlation, len(pairs)), strict=True)
        ],
    }
    return load_environment(market(rate=rate, **flat | sections))


def three(correlation=(0.6, 0.5, 0.4), spots=(100, 95, 50), vols=(0.25, 0.35, 0.2), **sections):
    return several(spots, vols, correlation, **sections)


def on(subtype, count=2, **terms):
    """The mapping of a one-year call struck at 100 on the first few names."""
    return option(**{"subtype": subtype, "underlying": None, "underlyings": list(NAMES[:count])} | terms)


def note(count=3, **terms):
    dates = [day(days) for days in (182, 365, 547, 730)]
    levels = {
        "autocall_level": 1.0,
        "coupon_level": 0.85,
        "protection_level": 0.65,
        "initial_levels": [100, 95, 50][:count],
    }
    usual = {"option_type": None, "strike": None, "coupon": 0.04, "notional": 100, "observation_dates": dates}
    terms = levels | usual | terms
    return on("Autocallable", count, **{"expiry": terms["observation_dates"][-1]} | terms)


def lognormals(spots, growths, vols, correlations, years, points=2**16):
    """Prices by date, asset and path, at constant rates."""
    steps, vols = np.diff(years, prepend=0.0)[:, None, None], np.array(vols)[:, None]
    uniforms = qmc.Sobol(len(steps) * len(vols), seed=5).random(points).T
    shocks = np.linalg.cholesky(correlations) @ ndtri(uniforms).reshape(len(steps), len(vols), points)
    moves = (np.array(growths)[:, None] - vols**2 / 2) * steps + vols * np.sqrt(steps) * shocks
    return np.array(spots)[:, None] * np.exp(np.cumsum(moves, axis=0))


# Term structures that pull the two volatilities apart, cash dividends and borrow.
CURVED = {
    "discount_curves": {"USD": {"pillars": {"3M": 0.02, "1Y": 0.06}}},
    "volatilities": {"ACME": {"pillars": {"4M": 0.4, "1Y": 0.27}}, "BETA": {"pillars": {"6M": 0.15, "1Y": 0.33}}},
    "dividend_curves": {"ACME": {"dividends": [{"ex_date": day(200), "amount": 4}]}, "BETA": {"rate": 0.03}},
    "borrow_curves": {"BETA": {"type": "Spread", "rate": 0.01}},
}
