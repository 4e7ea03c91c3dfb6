"""The built-in products as contracts."""

from collections.abc import Callable
from typing import Any

from framework import Product
from framework.market import Asset
from pricers.backward.contract import Contract, Exercise, Piece
from products import VanillaOption


def _vanilla(option: Any, asset: Asset) -> Contract:
    payoff, exercise = Piece.call_or_put(option.sign, option.strike), None
    if option.exercise != "European":
        exercise = Exercise(payoff.cash, payoff.shares, option.exercisable_from, option.exercise_dates)
    return Contract(option.expiry, option.settlement(asset.calendar), (payoff,), exercise, None, option.settlement_days)


DESCRIPTIONS: dict[type[Product], Callable[[Any, Asset], Contract]] = {VanillaOption: _vanilla}


def description(kind: type[Product]) -> Callable[[Any, Asset], Contract] | None:
    """How a product becomes a contract. A subclass inherits no description, since it may have further terms."""
    own = DESCRIPTIONS.get(kind) or vars(kind).get("as_contract")
    return own or (description(kind.priced_as) if kind.priced_as else None)


def contract_of(product: Product, asset: Asset) -> Contract:
    describe = description(type(product))
    assert describe is not None, "a pricer is given only what it handles"
    return describe(product, asset)
