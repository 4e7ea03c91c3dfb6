"""The ways in which a market can be moved."""

from collections.abc import Callable, Mapping, Set
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias

from framework.names import EMPTY


class Factor(StrEnum):
    """What a shift moves. Each is applied to one name; the comment says which, and in what unit."""

    SPOT = "spot"  # underlying; relative
    MONEY = "money"  # underlying; relative, on the spot from whose forward a volatility at the money is read
    FX = "fx"  # quoted pair; relative
    VOLATILITY = "volatility"  # underlying or pair; added to every quote
    # A rate's name may be "CURVE/CCY", for what a trade in that currency adds to its shift of that other curve.
    RATE = "rate"  # currency; added to its continuous zero rates, for discounting and growth alike
    DISCOUNT = "discount"  # currency; as RATE, for discounting alone
    FORECAST = "forecast"  # rate index; added to its continuous zero rates
    GROWTH = "growth"  # underlying; added to its growth rate
    DIVIDEND_YIELD = "dividend yield"  # underlying; added
    CASH_DIVIDENDS = "cash dividends"  # underlying; relative, on those to come that are not announced
    CORRELATION = "correlation"  # "A/B" as the environment writes the pair; added


_RELATIVE = frozenset({Factor.SPOT, Factor.MONEY, Factor.FX, Factor.CASH_DIVIDENDS})
# The shifts and sections that leave the forwards and the surface of any asset alone, unless they name it.
OF_ONE_ASSET = frozenset(Factor) - {Factor.FX, Factor.RATE, Factor.FORECAST} | {"volatilities", "dividend_curves"}

# Turns an item into another. Its key is the item's section and name, and it applies after any override.
Adjustment: TypeAlias = Callable[[Any], Any]
Key: TypeAlias = tuple[str, str]


def _total(factor: str, before: float, size: float) -> float:
    return before + size + (before * size if factor in _RELATIVE else 0.0)


class Stress(NamedTuple):
    """What a scenario does to an environment. Markets made from that environment have it in their `base`.

    With `hindsight`, the days that pass need their real fixings; otherwise spot stands in. At the start of a
    P&L, trades dated up to its end, `through`, are in their own shares. At its end, undated trades are in the shares
    of its start, `traded`, and a yield has accrued `since` then.
    """

    shifts: Mapping[Key, float] = EMPTY
    adjustments: Mapping[Key, tuple[Adjustment, ...]] = EMPTY
    days: int = 0
    hindsight: bool = False
    through: date | None = None
    traded: date | None = None
    since: date | None = None

    def shifted(self, factor: str, name: str, size: float) -> "Stress":
        total = _total(factor, self.shifts.get((factor, name), 0.0), size)
        return self._replace(shifts={**self.shifts, (factor, name): total})

    def adjusted(self, section: str, name: str, adjustment: Adjustment) -> "Stress":
        made = self.adjustments
        return self._replace(adjustments={**made, (section, name): (*made.get((section, name), ()), adjustment)})

    def then(self, later: "Stress") -> "Stress":
        """This stress, and another on top of it."""
        both = self._replace(days=self.days + later.days, hindsight=later.hindsight)
        both = both._replace(
            **{key: getattr(later, key) or getattr(self, key) for key in ("through", "traded", "since")}
        )
        shifts = dict(self.shifts)
        for key, size in later.shifts.items():
            shifts[key] = _total(key[0], shifts.get(key, 0.0), size)
        adjustments = dict(self.adjustments)
        for key, more in later.adjustments.items():
            adjustments[key] = (*adjustments.get(key, ()), *more)
        return both._replace(shifts=shifts, adjustments=adjustments)

    def moved_since(self, earlier: "Stress") -> list[Key]:
        pairs = (self.shifts, earlier.shifts), (self.adjustments, earlier.adjustments)
        return [key for mine, theirs in pairs for key, each in mine.items() if each != theirs.get(key)]

    def touches(self, read: Set[Key]) -> bool:
        """Whether it can change a value that was found by asking for these shifts and adjustments."""
        return bool(self.days) or not (read.isdisjoint(self.shifts) and read.isdisjoint(self.adjustments))


class ShiftState:
    """A stress, as a market asks for it."""

    __slots__ = ("_shifts", "stress")

    def __init__(self, stress: Stress) -> None:
        self.stress, self._shifts = stress, dict(stress.shifts)

    def size(self, key: Key) -> float:
        return self._shifts.get(key, 0.0)

    def applied(self, key: Key, item: Any) -> Any:
        for adjustment in self.stress.adjustments.get(key, ()) if self.stress.adjustments else ():
            item = adjustment(item)
        return item


class Tracer(ShiftState):
    """Adds to `read` each shift and adjustment that is asked for, which are all on which a result can depend."""

    __slots__ = ("_read",)

    def __init__(self, stress: Stress, read: set[Key]) -> None:
        super().__init__(stress)
        self._read = read

    def size(self, key: Key) -> float:
        self._read.add(key)
        return super().size(key)

    def applied(self, key: Key, item: Any) -> Any:
        self._read.add(key)
        return super().applied(key, item)
