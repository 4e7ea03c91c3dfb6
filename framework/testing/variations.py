"""Trades that differ from a given one in a single term, and a market in which each such change can tell."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from framework.environment.environment import PricingEnvironment
from framework.errors import PricingError
from framework.inputs import fields_of, replaced
from framework.market.shifts import Stress
from framework.product import Product

# ISO 4217 keeps this code for tests.
OTHER_CURRENCY, OTHER_ASSET = "XTS", "(another asset)"

_MOST_WITH_COMPANIONS = 2


class Variation(NamedTuple):
    """`changes` has a second term where the first cannot be set alone, as Bermudan exercise cannot."""

    changes: dict[str, Any]
    product: Product


def widened(env: PricingEnvironment, product: Product) -> PricingEnvironment:
    """With a further asset and currency, and rates that are not zero, so that every date of payment counts."""
    market, names = env.market(), product.assets()
    currency = market.underlying(names[0]).currency
    pair = currency + OTHER_CURRENCY
    with suppress(PricingError):
        plain = env._changed(shifts=(), stress=Stress()).replaced(
            underlyings={OTHER_ASSET: {"currency": currency, "spot": 1.05 * market.spot(names[0])}},
            discount_curves={OTHER_CURRENCY: {"rate": 0.11}},
            fx={pair: 1.1},
            volatilities={OTHER_ASSET: {"vol": 0.35}, pair: {"vol": 0.15}},
            correlations=[(name, other, 0.3) for name in names for other in (OTHER_ASSET, pair)],
        )
        env = plain._with_shifts(env.shifts)
    return env.shifted(rates=0.0317)


class Variations:
    """Other values for each term, chosen by its annotation around `spot` and the days from `today` to the end."""

    def __init__(self, product: Product, spot: float, today: date) -> None:
        life = max(((product.last_date() or today + timedelta(365)) - today).days, 3)
        self._spot = spot
        self._days = [today + timedelta(days) for days in (life // 3, 2 * life // 3, life + 120)]
        self.fields = {each.name: each for each in fields_of(type(product))}

    def of(self, product: Product, name: str) -> Iterator[Variation]:
        for value in self._values(product, name):
            if alone := _made(product, {name: value}):
                yield alone
                continue
            others = ((other, each) for other in self.fields if other != name for each in self._values(product, other))
            together = (_made(product, {name: value, other: each}) for other, each in others)
            yield from islice(filter(None, together), _MOST_WITH_COMPANIONS)

    def _values(self, product: Product, name: str) -> list[Any]:
        present = getattr(product, name)
        values = self._by_type(self.fields[name].type, present, name)
        return [each for each in values if each != present]

    def _by_type(self, annotation: Any, present: Any, name: str) -> list[Any]:
        origin, members = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self._by_type(members[0], present, name)
        if origin in (Union, UnionType):
            return [
                each for member in members if member is not NoneType for each in self._by_type(member, present, name)
            ]
        if origin is Literal:
            return list(members)
        if origin is tuple and members[0] is date:
            return [present[1:], present[::-2]] if present else [tuple(self._days[:2])]
        if origin is tuple:
            first, *rest = present if present and isinstance(present, tuple) else (None,)
            return [(each, *rest) for each in self._by_type(members[0], first, name)]
        if annotation is float:
            if isinstance(present, float) and present:
                return [0.8 * present, 1.25 * present, 4 * present]
            return [0.1, 4.0, 0.85 * self._spot, 1.15 * self._spot]
        plain: dict[Any, list[Any]] = {
            bool: [not present],
            int: [60 + (present if isinstance(present, int) else 0)],
            date: self._days,
            str: [OTHER_CURRENCY if "currency" in name else OTHER_ASSET],
        }
        return plain.get(annotation, [])


def _made(product: Product, changes: dict[str, Any]) -> Variation | None:
    try:
        return Variation(changes, replaced(product, **changes))
    except PricingError:
        return None
