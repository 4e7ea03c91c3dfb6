"""Finding static arbitrage among the quotes of a grid."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from framework.numerics import Array, black

_NOISE = 1e-9  # of the forward


class GridRow(NamedTuple):
    label: str
    years: float
    forward: float
    strikes: Array
    volatilities: Array


def arbitrages(smiles: Sequence[GridRow]) -> Iterator[str]:
    """Where a call spread, a butterfly or a calendar spread would cost less than nothing."""
    for smile in smiles:
        strikes = smile.strikes
        calls = black(1, smile.forward, strikes, smile.volatilities * np.sqrt(smile.years))
        slopes = np.diff(calls) / np.diff(strikes)
        for index in np.flatnonzero((slopes > _NOISE) | (slopes < -1 - _NOISE)):
            yield f"a spread at {smile.label} between the strikes {strikes[index]:g} and {strikes[index + 1]:g}"
        for index in np.flatnonzero(np.diff(slopes) < -_NOISE):
            yield f"a butterfly at {smile.label} around the strike {strikes[index + 1]:g}"
    for earlier, later in pairwise(smiles):
        same = later.strikes * earlier.forward / later.forward  # in moneyness
        quoted = (same >= earlier.strikes[0]) & (same <= earlier.strikes[-1]) | (len(earlier.strikes) == 1)
        before = np.interp(same, earlier.strikes, earlier.volatilities) ** 2 * earlier.years
        for strike in later.strikes[quoted & (later.volatilities**2 * later.years < before - _NOISE)]:
            where = f" at the strike {strike:g}" if len(later.strikes) > 1 else ""
            yield f"a calendar spread from {earlier.label} to {later.label}{where}"
