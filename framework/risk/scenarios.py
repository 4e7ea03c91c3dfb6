"""Scenarios, and the stress that each puts on an environment."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, located
from framework.inputs import Range, Rate, replaced, terms
from framework.inputs.documents import read_document
from framework.inputs.term_classes import read_as
from framework.inputs.versions import listed_under
from framework.market import Dividends, Factor, RateCurve, VolatilitySurface
from framework.market.fx import as_pair, inverse
from framework.market.items import DerivedSurface
from framework.market.shifts import Adjustment, Key, Stress
from framework.names import unknown
from framework.numerics import Real

ALL = "all"
MOST_SCENARIOS = 100_000

Move: TypeAlias = Annotated[float, Range(above=-1, percent_from=2)]
Scaling: TypeAlias = Annotated[float, Range(least=-1, percent_from=2)]
Turn: TypeAlias = Annotated[float, Range(least=-2, most=2)]


@terms
class Scenario:
    """Shifts of the market. Each is one number for all names, or a mapping by name in which `all` is the rest.

    `spot`, `fx` and `dividends` are relative; the others are added. `days` pass at the shifted spot.
    """

    name: str
    spot: Mapping[str, Move] | Move = 0.0
    volatility: Mapping[str, Rate] | Rate = 0.0
    rates: Mapping[str, Rate] | Rate = 0.0
    dividends: Mapping[str, Scaling] | Scaling = 0.0
    dividend_yield: Mapping[str, Rate] | Rate = 0.0
    borrow: Mapping[str, Rate] | Rate = 0.0
    fx: Mapping[str, Move] | Move = 0.0
    correlation: Mapping[str, Turn] | Turn = 0.0
    days: Annotated[int, Range(least=0, most=36_500)] = 0
    sticky: Literal["Strike", "Moneyness"] = "Strike"


def load_scenarios(source: str | os.PathLike[str] | Iterable[Scenario | Mapping[str, Any]]) -> list[Scenario]:
    """Read a YAML or JSON list of scenarios, or a list of mappings."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with located(str(path or "scenarios")):
        entries = listed_under("scenarios", read_document(path)) if path else source
        scenarios = list(read_as(tuple[Scenario, ...], entries))
        check_count(len(scenarios))
        if twice := [name for name, count in Counter(each.name for each in scenarios).items() if count > 1]:
            raise InputError(f"two scenarios are named {twice[0]}")
    return scenarios


def check_count(scenarios: int) -> None:
    if scenarios > MOST_SCENARIOS:
        raise InputError(f"{scenarios:,} is more than the limit of {MOST_SCENARIOS:,} scenarios")


def stress_of(scenario: Scenario, env: PricingEnvironment) -> Stress:
    """A name that the environment lacks is an error, since its shift would do nothing."""
    sections = env.sections
    underlyings, pairs = list(sections["underlyings"]), list(sections["fx"])
    growing = [name for name, each in sections["underlyings"].present().items() if each.kind != "Future"]
    shares = [name for name in growing if not env.market().pair(name)]  # a pair's yield is an interest rate

    def sizes(key: str, everything: Sequence[str], others: Iterable[str] = ()) -> dict[str, float]:
        given = getattr(scenario, key)
        by_name = dict(given) if isinstance(given, Mapping) else {ALL: given}
        rest = by_name.pop(ALL, 0.0)
        for name in by_name.keys() - {*everything, *others}:
            raise unknown("name", name, [ALL, *everything, *others]).within(f"scenario {scenario.name}: {key}")
        return {name: size for name, size in (dict.fromkeys(everything, rest) | by_name).items() if size}

    spots = sizes("spot", underlyings)
    shifts: dict[Key, float] = {(Factor.SPOT, name): size for name, size in spots.items()}
    inverses = [inverse(pair) for pair in pairs]
    for pair, size in sizes("fx", pairs, inverses).items():
        pair, size = (pair, size) if pair in pairs else (inverse(pair), 1 / (1 + size) - 1)
        shifts[Factor.FX, pair] = spots[pair] = size
        spots[inverse(pair)] = 1 / (1 + size) - 1
    quoted = [name for name in sections["volatilities"] if as_pair(name) and name not in underlyings]
    for name, size in sizes("volatility", underlyings, [*quoted, *map(inverse, quoted)]).items():
        shifts |= {
            (Factor.VOLATILITY, each): size for each in ([name] if name in underlyings else [name, inverse(name)])
        }
    rates = sizes("rates", [*sections["discount_curves"], *sections["forecast_curves"]])
    shifts |= {(Factor.RATE, name): size for name, size in rates.items() if name in sections["discount_curves"]}
    named = scenario.rates if isinstance(scenario.rates, Mapping) else {}
    for index in sections["forecast_curves"]:  # USD-SOFR moves with USD unless it is named itself
        if size := named.get(index, named.get(index[:3], rates.get(index, 0.0))):
            shifts[Factor.FORECAST, index] = size
    shifts |= {(Factor.GROWTH, name): -size for name, size in sizes("borrow", shares, growing).items()}
    shifts |= {(Factor.DIVIDEND_YIELD, name): size for name, size in sizes("dividend_yield", shares, growing).items()}
    written = [f"{first}/{second}" for first, second, _ in env.correlations.entries]
    swapped = {f"{second}/{first}": f"{first}/{second}" for first, second, _ in env.correlations.entries}
    shifts |= {
        (Factor.CORRELATION, swapped.get(k, k)): size for k, size in sizes("correlation", written, swapped).items()
    }

    adjustments: dict[Key, tuple[Adjustment, ...]] = {}
    for name, size in sizes("dividends", shares).items():
        adjustments["dividend_curves", name] = (partial(_scaled_dividends, 1 + size, env.valuation_date),)
    if scenario.sticky == "Moneyness":
        adjustments |= {("volatilities", name): (partial(_MovedSurface, 1 + size),) for name, size in spots.items()}
    return Stress(shifts, adjustments, scenario.days)


class _MovedSurface(DerivedSurface):
    """The smile carried along with spot."""

    def __init__(self, factor: float, surface: VolatilitySurface) -> None:
        super().__init__(surface)
        self._factor = factor

    def volatility(self, years: Real, strike: Real) -> Real:
        return self._surface.volatility(years, strike / self._factor)

    def shifted(self, amount: float) -> VolatilitySurface:
        return _MovedSurface(self._factor, self._surface.shifted(amount))


class _ScaledCurve(RateCurve):
    def __init__(self, factor: float, curve: RateCurve) -> None:
        self._factor, self._curve, self.day_count = factor, curve, curve.day_count

    def integral(self, years: Real) -> Real:
        return self._factor * self._curve.integral(years)

    @property
    def flat_until(self) -> float:
        return self._curve.flat_until


def _scaled_dividends(factor: float, today: date, curve: Dividends) -> Dividends:
    cash = (
        each if each.announced or each.ex_date <= today else replaced(each, amount=factor * each.amount)
        for each in curve.cash
    )
    return Dividends(_ScaledCurve(factor, curve.yields), tuple(cash))
