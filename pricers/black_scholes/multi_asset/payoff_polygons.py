"""The options on two final prices as polygons."""

from collections.abc import Callable
from typing import Any

from framework import Product
from pricers.black_scholes.multi_asset.polygons import Linear, Polygon
from products import (
    BasketOption,
    DualStrikeOption,
    PerformanceOption,
    SpreadOption,
    TwoAssetCorrelationOption,
    TwoAssetDigitalOption,
)
from products.parts import OnLevel, OnSum, TwoStrikes


def _gain(option: OnLevel, first: float, second: float) -> Linear:
    """That of exercise, where the level is `first` x S1 + `second` x S2."""
    return Linear(option.sign * first, option.sign * second, -option.sign * option.strike)


def _legs(option: TwoStrikes) -> tuple[Linear, Linear]:
    (one, other), strikes = option.signs, option.strikes
    return Linear(one, 0.0, -one * strikes[0]), Linear(0.0, other, -other * strikes[1])


def _sum(option: OnSum) -> list[Polygon]:
    gain = _gain(option, *option.holdings)
    return [Polygon(gain, (gain,))]


def _performance(option: PerformanceOption) -> list[Polygon]:
    (best, worst), (first, second) = option.ranking, (1 / base for base in option.bases)
    leading, trailing = _gain(option, best * first, worst * second), _gain(option, worst * first, best * second)
    return [Polygon(leading, (leading, Linear(first, -second))), Polygon(trailing, (trailing, Linear(-first, second)))]


def _dual_strike(option: DualStrikeOption) -> list[Polygon]:
    """The first leg, and what the second adds to it. Two legs that are sure to tie are then paid once."""
    first, second = _legs(option)
    excess = second.less(first)
    return [Polygon(first, (first,)), Polygon(excess, (first, excess)), *_unless(first, second)]


def _unless(condition: Linear, leg: Linear) -> list[Polygon]:
    """`leg` where it is positive and `condition` is not."""
    return [Polygon(leg, (leg,)), Polygon(Linear().less(leg), (leg, condition))]


SHAPES: dict[type[Product], Callable[[Any], list[Polygon]]] = {
    BasketOption: _sum,
    SpreadOption: _sum,
    PerformanceOption: _performance,
    DualStrikeOption: _dual_strike,
    TwoAssetCorrelationOption: lambda option: [Polygon(_legs(option)[1], _legs(option))],
    TwoAssetDigitalOption: lambda option: [Polygon(Linear(cash=option.payout), _legs(option))],
}


def polygons_of(option: Product) -> list[Polygon]:
    return next(SHAPES[kind] for kind in type(option).__mro__ if kind in SHAPES)(option)
