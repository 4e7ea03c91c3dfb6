"""Shifts of the market as users write them, and the stress that each puts on an environment."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Annotated, Literal, TypeAlias, cast

from framework.environment.assembly import Entries, Section
from framework.errors import InputError
from framework.inputs import AsWritten, Range, Rate, term, terms
from framework.market import Dividends, Factor, Market, RateCurve
from framework.market.fx import as_pair, inverse
from framework.market.items import RescaledSurface
from framework.market.shifts import Adjustment, Key, Stress
from framework.names import unknown
from framework.numerics import Real

ALL = "all"
# The part of an environment that each factor of a scenario moves.
SECTION_MOVED: Mapping[str, str] = {
    Factor.SPOT: "underlyings",
    Factor.FX: "fx",
    Factor.VOLATILITY: "volatilities",
    Factor.RATE: "discount_curves",
    Factor.FORECAST: "forecast_curves",
    Factor.GROWTH: "borrow_curves",
    Factor.DIVIDEND_YIELD: "dividend_curves",
    Factor.CORRELATION: "correlations",
}

Move: TypeAlias = Annotated[float, Range(above=-1, percent_from=2)]
Scaling: TypeAlias = Annotated[float, Range(least=-1, percent_from=2)]
Turn: TypeAlias = Annotated[float, Range(least=-2, most=2)]


@terms
class Shift:
    """The keys of a scenario, and of `PricingEnvironment.shifted`."""

    spot: AsWritten[Mapping[str, Move] | Move] = term("The relative move of spot: -0.1 is a fall of 10%.", default=0.0)
    volatility: AsWritten[Mapping[str, Rate] | Rate] = term(
        "What is added to every volatility quote, or to a model's.", default=0.0
    )
    rates: AsWritten[Mapping[str, Rate] | Rate] = term(
        "What is added to zero rates, by currency or curve.", default=0.0
    )
    dividends: AsWritten[Mapping[str, Scaling] | Scaling] = term(
        "The relative move of yields and unannounced cash dividends.", default=0.0
    )
    dividend_yield: AsWritten[Mapping[str, Rate] | Rate] = term("What is added to the dividend yield.", default=0.0)
    borrow: AsWritten[Mapping[str, Rate] | Rate] = term("What is added to the cost of borrowing shares.", default=0.0)
    fx: AsWritten[Mapping[str, Move] | Move] = term("The relative move of an exchange rate.", default=0.0)
    correlation: AsWritten[Mapping[str, Turn] | Turn] = term(
        "What is added to a correlation, by pair as ACME/BETA.", default=0.0
    )
    days: Annotated[int, Range(least=0, most=36_500)] = term("Calendar days that pass, at the shifted spot.", default=0)
    sticky: Literal["Strike", "Moneyness"] = term(
        "Whether the smile stays at its strikes, or moves with spot.", default="Strike"
    )


@terms
class Scenario(Shift):
    """Named shifts of the market. Each is one number for all names, or a mapping by name in which `all` is the rest.

    `spot`, `fx` and `dividends` are relative; the others are added. `days` pass at the shifted spot.
    """

    name: str = term("What tables and errors call it.")


def stress_of(scenario: Shift, market: Market) -> Stress:
    """A name that the environment lacks is an error, since its shift would do nothing."""
    env, sections = market.env, cast(Mapping[str, Section], market.sections)
    place = f"scenario {scenario.name}: " if isinstance(scenario, Scenario) else ""
    underlyings, pairs = list(sections["underlyings"]), list(sections["fx"])
    growing = [name for name, each in sections["underlyings"].present().items() if each.kind != "Future"]
    shares = [name for name in growing if not market.pair(name)]  # a pair's yield is an interest rate

    def sizes(key: str, everything: Sequence[str], others: Iterable[str] = ()) -> dict[str, float]:
        given = getattr(scenario, key)
        by_name = dict(given) if isinstance(given, Mapping) else {ALL: given}
        rest = by_name.pop(ALL, 0.0)
        for name in by_name.keys() - {*everything, *others}:
            raise unknown("name", name, [ALL, *everything, *others]).within(place + key)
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
    curves, indices = list(sections["discount_curves"]), list(sections["forecast_curves"])
    named = scenario.rates if isinstance(scenario.rates, Mapping) else {}
    currencies = {each.currency for each in sections["underlyings"].present().values()}
    currencies |= {*(each for each in curves if len(each) == 3)}
    rates = sizes("rates", [*curves, *indices], currencies)
    shifts |= _rate_shifts(rates, named, sorted(currencies), curves, indices)
    shifts |= {(Factor.GROWTH, name): -size for name, size in sizes("borrow", shares, growing).items()}
    shifts |= {(Factor.DIVIDEND_YIELD, name): size for name, size in sizes("dividend_yield", shares, growing).items()}
    written = [f"{first}/{second}" for first, second, _ in env.correlations.entries]
    swapped = {f"{second}/{first}": f"{first}/{second}" for first, second, _ in env.correlations.entries}
    shifts |= {
        (Factor.CORRELATION, swapped.get(k, k)): size for k, size in sizes("correlation", written, swapped).items()
    }

    adjustments: dict[Key, tuple[Adjustment, ...]] = {}
    for name, size in sizes("dividends", shares).items():
        adjustments["dividend_curves", name] = (
            partial(_scaled_dividends, 1 + size, market.local(name).env.valuation_date),
        )
    if scenario.sticky == "Moneyness":
        adjustments |= {("volatilities", name): (partial(RescaledSurface, 1 + size),) for name, size in spots.items()}
    return Stress(shifts, adjustments, scenario.days)


def _rate_shifts(
    sizes: Mapping[str, float], named: Mapping[str, float], currencies: list[str], curves: list[str], indices: list[str]
) -> dict[Key, float]:
    """A curve moves with the currency of the trade that uses it, unless it is named. USD-SOFR also moves with USD."""
    shifts: dict[Key, float] = {(Factor.RATE, name): sizes.get(name, 0.0) for name in currencies}
    for curve in (each for each in curves if each in named):
        shifts |= {(Factor.RATE, f"{curve}/{c}"): named[curve] - sizes.get(c, 0.0) for c in currencies if c != curve}
    for index in indices:
        size = shifts[Factor.FORECAST, index] = named.get(index, named.get(index[:3], sizes.get(index, 0.0)))
        if index not in named:
            shifts |= {(Factor.FORECAST, f"{index}/{each}"): named[each] - size for each in currencies if each in named}
    return {key: size for key, size in shifts.items() if size}


def refuse_if_moved(stress: Stress, entries: Entries, settings: Collection[str]) -> None:
    """A value that replaces a shifted one could be meant before the shift or after it."""
    moved = {(SECTION_MOVED[factor], name) for factor, name in stress.shifts} | set(stress.adjustments)
    moved |= {(section, name.partition("/")[0]) for section, name in moved}
    if any(section == "discount_curves" for section, _ in moved):
        moved |= {("discount_curves", name) for name in entries["discount_curves"] if len(name) != 3}
    moved |= {("models", name) for section, name in moved if section == "volatilities"}
    whole = {section for section, _ in moved} & {"borrow_curves", "correlations"}
    whole |= {"marks", *(["valuation_date"] if stress.days else [])}
    clashes = [f"{a}.{b}" for a, items in entries.items() for b in items if (a, b) in moved or a in whole]
    if clashes := [*clashes, *sorted(whole.intersection(settings))]:
        raise InputError(f"the environment's shifts move {clashes[0]}; call `replaced` first, and `shifted` after it")


class _ScaledCurve(RateCurve):
    def __init__(self, factor: float, curve: RateCurve) -> None:
        self._factor, self._curve, self.day_count = factor, curve, curve.day_count

    def integral(self, years: Real) -> Real:
        return self._factor * self._curve.integral(years)

    @property
    def flat_until(self) -> float:
        return self._curve.flat_until


def _scaled_dividends(factor: float, today: date, curve: Dividends) -> Dividends:
    return curve.raised(factor, today).with_yields(_ScaledCurve(factor, curve.yields))
