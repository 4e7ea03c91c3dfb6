"""A position in a product."""

from collections.abc import Mapping
from datetime import date
from typing import Any, ClassVar

from attrs import field

from framework.errors import InputError
from framework.inputs import Currency, terms
from framework.names import EMPTY, shown
from framework.product import Product


@terms
class Fee:
    """An amount that is received if positive. It is not scaled by quantity; its currency defaults to the trade's."""

    date: date
    amount: float
    currency: Currency | None = None


def _a_product(value: Product) -> Product:
    if not isinstance(value, Product):
        raise InputError(f"product: expected a product such as VanillaOption(...), not {shown(value)}")
    return value


@terms
class Trade:
    """`quantity` units of a product; a negative quantity is short.

    `market_price` is a PRICE, for IMPLIED_VOL. `pricer` and `parameters` override the environment's.
    """

    columns: ClassVar[tuple[str, ...]] = ("quantity", "market_price")  # as on a product

    product: Product = field(converter=_a_product)
    quantity: float = 1.0
    id: str | None = None
    book: str | None = None
    trade_date: date | None = None
    fees: tuple[Fee, ...] = ()
    market_price: float | None = None
    pricer: str | None = None
    parameters: Mapping[str, Any] = EMPTY
