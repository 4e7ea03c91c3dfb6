"""The value of one term at which a trade has a given price."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from framework.environment.environment import PricingEnvironment
from framework.errors import CalculationError, InputError, PricingError, located
from framework.inputs.readers import read_as
from framework.inputs.term_classes import fields_of, has_terms, replaced
from framework.names import EMPTY, Catalogue, shown
from framework.notices import Gathering
from framework.pricing.single import check_environment, price_trade
from framework.trade import Trade

_MOST_DOUBLINGS, _MOST_HALVINGS = 12, 12
_EXACT, _CLOSE = 1e-11, 1e-5  # relative misses: at which the search ends, and which a grid's ripple may leave
_SETTLED = 0.01  # of a simulation's standard error


class Term(NamedTuple):
    """A number among a trade's terms, or a list of them that moves as one."""

    value: Any
    put: Callable[[Any], Any]  # the whole with another value
    keeps_zeros: bool = False

    @property
    def start(self) -> float | None:
        """A list goes by its first entry."""
        if isinstance(self.value, tuple):
            return next((each for each in self.value if each or not self.keeps_zeros), 0.0)
        return self.value

    def at(self, value: float) -> Any:
        if not isinstance(self.value, tuple):
            return self.put(value)
        move, keeps = value - (self.start or 0.0), self.keeps_zeros and any(self.value)
        return self.put(tuple(each + move if each or not keeps else each for each in self.value))


def _takes_number(annotation: Any) -> bool:
    members = get_args(annotation)
    return annotation is float or any(
        map(_takes_number, members[:1] if get_origin(annotation) is Annotated else members)
    )


def _within(owner: Any, path: list[str]) -> Term:
    name, *rest = path
    if isinstance(owner, tuple):
        if not (name.isdecimal() and 1 <= int(name) <= len(owner)):
            raise InputError(f"{shown(name)} is not an entry from 1 to {len(owner)}")
        index = int(name) - 1
        term = Term(owner[index], lambda value: (*owner[:index], value, *owner[index + 1 :]))
        numeric = isinstance(owner[index], float)
    elif has_terms(owner):
        field = Catalogue("term", {each.name: each for each in fields_of(type(owner))}).find(name)
        keeps = field.name in getattr(owner, "zero_means_none", ())
        term = Term(getattr(owner, field.name), lambda value: replaced(owner, **{field.name: value}), keeps)
        numeric = _takes_number(field.type)
        if not rest and field.name in getattr(owner, "per_underlying", ()) and len(term.value or ()) != 1:
            raise InputError(f"it has an entry for each underlying; name one, as in {name}.1")
    else:
        raise InputError(f"there is no {shown(name)} within {shown(owner)}")
    if rest:
        inner = _within(term.value, rest)
        return inner._replace(put=lambda value: term.put(inner.put(value)))
    entries = term.value if isinstance(term.value, tuple) else (term.value,)
    if entries and has_terms(entries[0]):
        raise InputError(
            f"it is a table; name a row and a column, as in {name}.1.{fields_of(type(entries[0]))[-1].name}"
        )
    if not (numeric and all(isinstance(each, float | None) for each in entries)):
        raise InputError("it is not a number that can vary by degrees")
    return term


def term_of(trade: Trade, name: str) -> Term:
    """`redemption.2.slope` is that column of the second row."""
    path = read_as(str, name).split(".")
    with located(f"solve for {name}"):
        if path[0].replace("_", "").lower() == "discountspread":
            return Term(float(trade.discount_spread or 0.0), lambda value: replaced(trade, discount_spread=value))
        term = _within(trade.product, path)
    return term._replace(put=lambda value: replaced(trade, product=term.put(value)))


def solve(
    trade: Trade,
    env: PricingEnvironment,
    term: str,
    *,
    price: float,
    pricer: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Trade:
    """The trade with `term` set so that its PRICE is `price`, at the root that is nearest to the term's own value.

    A list by date moves by the same amount throughout. `redemption.2.slope` names a cell of a table. A simulation
    keeps its SEED. Raises a `CalculationError`, with the prices that were reached, if no value gives the price.
    """
    if not isinstance(trade, Trade):
        raise InputError(f"expected a Trade, such as Trade(product=...) or one from load_trades, not {shown(trade)}")
    check_environment(env)
    options: Any = {"pricer": pricer, "parameters": {**(parameters or EMPTY)}}
    with Gathering():
        with located(f"trade {trade.id}" if trade.id else ""):
            if env.market(trade.parameters, options["parameters"]).parameters["USE_MARKS"]:
                raise InputError("under USE_MARKS the price does not depend on the terms")
            with located("price"):
                target = read_as(float, price)
            search = _Search(term_of(trade, term), term, float(target), env, options)
        with Gathering(silent=True):  # the warnings about values that are only tried
            solved = search.term.at(search.root(trade))
        price_trade(solved, env, ["PRICE"], **options)
    return solved


class _Settled(Exception):
    """The price is as near as it need be."""


class _Search:
    def __init__(self, term: Term, name: str, target: float, env: PricingEnvironment, options: Any) -> None:
        self.term, self._name, self._target, self._env, self._options = term, name, target, env, options
        self._misses: dict[float, float] = {}
        self._error = self._size = 0.0

    def root(self, trade: Trade) -> float:
        from scipy.optimize import brentq

        try:
            for low, high in self._brackets(self._start(trade)):
                brentq(self._miss, low, high, xtol=1e-13 * (high - low), rtol=1e-14, disp=False)
                if abs(self._misses[self._best]) <= max(self._error, _CLOSE * self._size):
                    return self._best
        except _Settled:
            return self._best
        raise CalculationError(self._failure()).within(f"trade {trade.id}" if trade.id else "")

    @property
    def _best(self) -> float:
        return min(self._misses, key=lambda value: abs(self._misses[value]))

    def _miss(self, value: float) -> float:
        if value not in self._misses:
            trade = self.term.at(value)
            result = price_trade(trade, self._env, ["PRICE", "STD_ERROR"], **self._options)
            units = abs(trade.quantity * trade.product.contract_size())
            self._misses[value], self._error = result["PRICE"] - self._target, result["STD_ERROR"] / (units or 1.0)
            self._size = max(self._size, abs(result["PRICE"]) if len(self._misses) == 1 else 0.0, abs(self._target))
            if abs(self._misses[value]) <= max(_SETTLED * self._error, _EXACT * self._size):
                raise _Settled
        return self._misses[value]

    def _is_allowed(self, value: float) -> bool:
        """By the terms' own rules, and by the pricer."""
        try:
            self._miss(value)
        except PricingError:
            return False
        return True

    def _start(self, trade: Trade) -> float:
        """The term's own value. One that is absent starts as a share, or as a price, whichever is allowed."""
        if self.term.start is not None:
            self._miss(self.term.start)
            return self.term.start
        price_trade(trade, self._env, ["PRICE"], **self._options)
        spot = self._env.market().spot(trade.product.assets()[0])
        for guess in (1.2 * spot, 0.8 * spot, 1.0, 0.5, 0.05):
            if self._is_allowed(guess):
                return guess
        self._miss(1.0)  # which says why not
        return 1.0

    def _brackets(self, start: float) -> Iterator[tuple[float, float]]:
        """Outward by doubling steps, first on the side that gains, and then up to the edge of what is allowed."""
        reached, steps = dict.fromkeys((1, -1), start), dict.fromkeys((1, -1), 0.05 * abs(start) or 0.01)
        barred: dict[int, float] = {}
        tries = dict.fromkeys((1, -1), _MOST_DOUBLINGS + _MOST_HALVINGS)
        while sides := [side for side in (1, -1) if tries[side]]:
            side = min(sides, key=lambda each: (abs(self._misses[reached[each]]), abs(reached[each] - start)))
            value = (reached[side] + barred[side]) / 2 if side in barred else reached[side] + side * steps[side]
            value = 0.0 if value * reached[side] < 0 and side not in barred else value  # the edge of most terms
            tries[side], steps[side] = tries[side] - 1, 2 * steps[side]
            if not self._is_allowed(value):
                barred[side], tries[side] = value, min(tries[side], _MOST_HALVINGS)
                continue
            if self._misses[value] * self._misses[reached[side]] < 0:
                yield min(value, reached[side]), max(value, reached[side])
            reached[side] = value

    def _failure(self) -> str:
        prices = [self._target + miss for miss in self._misses.values()]
        tried = f"values from {min(self._misses):.6g} to {max(self._misses):.6g}"
        if max(prices) - min(prices) <= _EXACT * self._size:
            return f"PRICE does not depend on {self._name}: {tried} all give {prices[0]:.10g}"
        start = f"no {self._name} gives a PRICE of {self._target:.10g}"
        if min(prices) < self._target < max(prices):
            return f"{start}: the price jumps past it near {self._best:.6g}"
        return f"{start}: {tried} give prices from {min(prices):.10g} to {max(prices):.10g}"
