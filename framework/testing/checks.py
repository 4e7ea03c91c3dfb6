"""The checks on Greeks, extreme markets, books, expiry and pickling."""

import pickle
from collections.abc import Iterator, Mapping
from typing import Any

from framework.books.pricing import price_book
from framework.calculation.calculation import Calculation
from framework.calculation.pricer import Bumps
from framework.environment.environment import PricingEnvironment
from framework.errors import PricerFaultError, PricingError
from framework.inputs import replaced
from framework.market import Factor
from framework.market.shifts import Stress
from framework.measures.horizon import dates_in
from framework.pricing.result import Result
from framework.pricing.single import price_trade
from framework.testing.term_check import check_terms
from framework.trade import Trade

_MAIN = ("NPV", "DELTA", "GAMMA", "VEGA", "THETA", "RHO")
_GREEKS = (*_MAIN[1:], "VANNA", "VOLGA", "RHO_DISCOUNT", "RHO_GROWTH", "RHO2")


def check_pricer(pricer: str, trade: Trade, env: PricingEnvironment, tolerance: float = 0.01) -> None:
    """All the checks. `tolerance` is for `check_greeks`."""
    check_greeks(pricer, trade, env, tolerance)
    for check in (check_terms, check_edges, check_batch, check_expiry, check_pickling):
        check(pricer, trade, env)


def check_edges(pricer: str, trade: Trade, env: PricingEnvironment) -> None:
    """Extreme spots, volatilities and rates give finite values, or an error that the pricer raises on purpose."""
    names, currency = trade.product.assets(), price_trade(trade, env, pricer=pricer).currency
    edges: dict[str, tuple[Factor, tuple[str, ...], float]] = {
        "a thousandth of the spot": (Factor.SPOT, names, -0.999),
        "a thousand times the spot": (Factor.SPOT, names, 999.0),
        "no volatility": (Factor.VOLATILITY, names, -10.0),
        "volatility higher by 250%": (Factor.VOLATILITY, names, 2.5),
        "rates lower by 10%": (Factor.RATE, (currency,), -0.1),
        "rates higher by 25%": (Factor.RATE, (currency,), 0.25),
    }
    for where, (factor, keys, size) in edges.items():
        _priced(pricer, trade, env, Stress({(factor, key): size for key in keys}), where, may_refuse=True)


def check_greeks(pricer: str, trade: Trade, env: PricingEnvironment, tolerance: float = 0.01) -> None:
    """Each Greek that the pricer gives itself agrees with bumping its price.

    `tolerance` is relative to the Greek, or to a twentieth of its natural size where the Greek is smaller.
    """
    market = env.market(trade.parameters, {"NUMERIC_RHO_SHIFT": 1e-3})
    own, bumped = (Calculation(trade, market, frozenset(wanted), pricer) for wanted in (_GREEKS, ()))
    coarse = _CoarselyBumped(trade, market, frozenset(), pricer)
    for greek in _GREEKS:
        reference = coarse if greek in ("VANNA", "VOLGA") and own.own(greek) is not None else bumped
        order = {"DELTA": 1, "VANNA": 1, "GAMMA": 2}.get(greek, 0)
        for (name, given), (_, expected) in zip(_entries(own[greek]), _entries(reference[greek]), strict=True):
            per_spot = market.spot(name or trade.product.assets()[0]) ** order
            natural = abs(own["NPV"]) * (10 if greek in ("GAMMA", "VANNA", "VOLGA") else 1) / per_spot
            if not abs(given - expected) <= tolerance * max(abs(expected), natural / 20):
                raise AssertionError(f"{pricer} gives {greek} {name} {given:.8g}, but bumping gives {expected:.8g}")


class _CoarselyBumped(Calculation):
    """A step that suits VEGA leaves second derivatives by volatility to the noise of a grid."""

    @property
    def bumps(self) -> Bumps:
        return super().bumps._replace(volatility=0.01)


def check_batch(pricer: str, trade: Trade, env: PricingEnvironment) -> None:
    """A book of such trades, on arrays if the pricer takes them, gives what each trade gives singly."""
    trades = [replaced(trade, quantity=row - 2.5) for row in range(6)]
    if "strike" in trade.product.columns and (strike := trade.product.smile_strike()):
        products = [replaced(trade.product, strike=strike * (0.95 + row / 50)) for row in range(6)]
        trades = [replaced(each, product=product) for each, product in zip(trades, products, strict=True)]
    book = price_book(trades, env, _MAIN, pricer=pricer)
    if book.failures:
        raise AssertionError(f"{pricer} fails in a book: {book.failures[0]}")
    for row, each in enumerate(trades):
        single = price_trade(each, env, _MAIN, pricer=pricer)
        for measure in _MAIN:
            for (_, alone), (_, together) in zip(_entries(single[measure]), _entries(book[measure][row]), strict=True):
                # A bumped Greek magnifies the last bit of the price.
                if not abs(alone - together) <= (1e-10 if measure == "NPV" else 1e-5) * (
                    abs(alone) + abs(single["NPV"])
                ):
                    raise AssertionError(f"{pricer} gives {measure} {alone!r} singly, but {together!r} in a book")


def check_expiry(pricer: str, trade: Trade, env: PricingEnvironment) -> None:
    """The trade is priced on the day before its expiry, on it and after it, and is worth nothing once it is settled."""
    expiry = trade.product.last_date()
    if expiry is None:
        return
    days = (expiry - env.valuation_date).days
    for where, offset in (("the day before expiry", -1), ("expiry", 0), ("the day after expiry", 1)):
        _priced(pricer, trade, env, Stress(days=max(days + offset, 0)), where)
    end = (max(dates_in(trade)) - env.valuation_date).days + 60
    settled = _priced(pricer, trade, env, Stress(days=end), "two months after its last date")
    if settled and settled["NPV"] != 0:
        raise AssertionError(f"two months after its last date the trade is still worth {settled['NPV']:.8g}")


def check_pickling(pricer: str, trade: Trade, env: PricingEnvironment) -> None:
    """Trade, environment and result survive being sent to another process, and pricing again gives the same."""
    result = price_trade(trade, env, _MAIN[:2], pricer=pricer)
    try:
        sent_trade, sent_env, sent_result = pickle.loads(pickle.dumps((trade, env, result)))
    except Exception as error:
        raise AssertionError(f"the trade, the environment or the result does not pickle: {error}") from error
    again = price_trade(sent_trade, sent_env, _MAIN[:2], pricer=pricer)
    if not result == sent_result == again:
        raise AssertionError(f"{pricer} gives {dict(result)}, and after pickling {dict(again)}")


def _priced(
    pricer: str, trade: Trade, env: PricingEnvironment, stress: Stress, where: str, may_refuse: bool = False
) -> Result | None:
    try:
        return price_trade(trade, env._stressed(stress), _MAIN, pricer=pricer)
    except PricingError as error:
        if may_refuse and not isinstance(error, PricerFaultError):
            return None
        raise AssertionError(f"{pricer} fails at {where}: {error}") from error


def _entries(value: Any) -> Iterator[tuple[str, float]]:
    return iter(sorted(value.items()) if isinstance(value, Mapping) else [("", value)])
