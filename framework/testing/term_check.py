"""Finding a term that a pricer ignores."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from framework.calculation.routing import declared_terms
from framework.environment.environment import PricingEnvironment
from framework.errors import PricingError
from framework.inputs import replaced
from framework.pricing.single import price_trade
from framework.product import Product
from framework.testing.variations import Variation, Variations, widened
from framework.trade import Trade

_UNMOVED = 1e-10  # relative
_MATERIAL, _DEVIATIONS = 3e-3, 5  # a change in another pricer's value that is neither its grid's error nor noise
# To see whether a price moves at all needs no accuracy.
_ROUGHLY = {"NUMBER_OF_PATHS": 512, "TARGET_ERROR": None, "ACCURACY_LEVEL": 2}
_AS_WITNESS: dict[str, Any] = {"NUMBER_OF_PATHS": 8192, "TARGET_ERROR": None}


class _Price(NamedTuple):
    value: float
    error: float

    def differs(self, other: "_Price", share: float, deviations: float = 0.0) -> bool:
        allowed = share * max(abs(self.value), abs(other.value)) + deviations * (self.error + other.error)
        return abs(self.value - other.value) > allowed + 1e-12


def check_terms(pricer: str, trade: Trade, env: PricingEnvironment) -> None:
    """Each term is changed in turn, and the pricer must price the change or refuse it.

    A change that leaves its price as it was is a fault if another pricer finds that it matters. Where no other can
    tell, a term that never moves the price is a fault unless the pricer declares its `terms`.
    """
    if faults := list(_Enquiry(pricer, trade, env).faults()):
        raise AssertionError(
            f"{pricer} neither prices nor refuses a change of " + "; nor of ".join(faults) + ". "
            "Honour each such term, refuse it, or declare the `terms` that the pricer does honour"
        )


class _Enquiry:
    def __init__(self, pricer: str, trade: Trade, env: PricingEnvironment) -> None:
        self._trade, self._env, product = trade, widened(env, trade.product), trade.product
        self._pricer, market = env.registry.pricer(pricer), env.market(trade.parameters)
        self._variations = Variations(product, market.spot(product.assets()[0]), market.today)
        self._volatility = {} if all(map(market.has_volatility, product.assets())) else {"VOLATILITY": 0.25}
        alike = (each for each in env.registry.pricers.values() if each.marks_to_market == self._pricer.marks_to_market)
        others = (each for each in alike if each is not self._pricer and each.handles(type(product)))
        self._witnesses = [each.name for each in sorted(others, key=lambda each: (each.cost, each.name))]
        self._price = cache(self._priced)

    def faults(self) -> Iterator[str]:
        product = self._trade.product
        names = [name for name in self._variations.fields if name not in product.framework_terms]
        # A term may count only beside another, as `rebate_at` does beside `rebate`.
        others = [each for name in names if (each := self._boldest(name))]
        for name in names:
            if fault := self._fault(name, others):
                yield fault

    def _boldest(self, name: str) -> Variation | None:
        """The change of a term that moves the price most, and leaves the trade worth something."""
        start, moves = self._own(self._trade.product), []
        for each in self._variations.of(self._trade.product, name):
            if start and (moved := self._own(each.product)) and moved.value and moved.differs(start, _UNMOVED):
                moves.append((abs(moved.value - start.value), each))
        return max(moves, key=lambda move: move[0])[1] if moves else None

    def _fault(self, name: str, others: list[Variation]) -> str | None:
        """The other terms are changed only for as long as some value of this one is not shown to count."""
        tried = witnessed = False
        counted: list[Any] = []
        for start in (Variation({}, self._trade.product), *(each for each in others if name not in each.changes)):
            doubtful = False
            for variation in self._variations.of(start.product, name):
                if (value := variation.changes[name]) in counted:
                    continue
                if self._moves(start.product, variation):
                    counted.append(value)
                    continue
                tried, doubtful = True, doubtful or isinstance(value, str)  # a number out of reach proves nothing
                for witness, before, after in self._testimony(start.product, variation.product):
                    if after.differs(before, _MATERIAL, _DEVIATIONS):
                        beside = f", beside {_shown(start.changes)}" if start.changes else ""
                        change = f"takes {witness}'s PRICE from {before.value:.6g} to {after.value:.6g}"
                        return f"{name} ({_shown(variation.changes)}{beside} {change})"
                    witnessed = True
                    break
            if counted and not doubtful:
                return None
        # A start date matters only to a contract that watches the price, and text may be a mere label.
        excused = name == "start_date" or self._is_text(name) or declared_terms(self._pricer) is not None
        return f"{name} (no value of it moves the price)" if tried and not (counted or witnessed or excused) else None

    def _is_text(self, name: str) -> bool:
        return self._variations.fields[name].type in (str, str | None)

    def _moves(self, product: Product, variation: Variation) -> bool:
        """Whether the pricer gives another price, or none."""
        before, after = self._own(product), self._own(variation.product)
        return before is None or after is None or after.differs(before, _UNMOVED)

    def _own(self, product: Product) -> _Price | None:
        return self._price(self._pricer.name, product)

    def _testimony(self, product: Product, changed: Product) -> Iterator[tuple[str, _Price, _Price]]:
        for witness in self._witnesses:
            if (after := self._price(witness, changed)) and (before := self._price(witness, product)):
                yield witness, before, after

    def _priced(self, pricer: str, product: Product) -> _Price | None:
        parameters = _ROUGHLY if pricer == self._pricer.name else _AS_WITNESS | self._volatility
        trade = replaced(self._trade, product=product, quantity=1 / product.contract_size(), fees=())
        try:
            result = price_trade(trade, self._env, ["NPV", "STD_ERROR"], pricer=pricer, parameters=parameters)
        except PricingError:
            return None
        return _Price(result["NPV"], result["STD_ERROR"])


def _shown(changes: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        return (
            f"[{', '.join(map(text, value))}]"
            if isinstance(value, tuple)
            else f"{value:g}"
            if isinstance(value, float)
            else str(value)
        )

    return " with ".join(f"{name}: {text(value)}" for name, value in changes.items())
