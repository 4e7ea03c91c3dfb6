"""TrialMarket markets for one underlying, in which American quotes are turned into European ones."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from framework import InputError, PricingEnvironment, price_book
from framework.dates import Calendar
from framework.inputs import replaced
from framework.market import BuildContext
from framework.numerics import Array, black
from marketdata.chains.expiry import Expiry
from marketdata.chains.smiles import fitted_smiles

_MOST_ROUNDS = 6
_STRIKES_PRICED = 14
_SETTLED = 0.1  # of a quote's spread: the change in its premium at which the rounds stop


class TrialMarket:
    """An environment with only one underlying's items, any of which can be swapped."""

    def __init__(self, name: str, settings: dict[str, Any], entries: dict[str, Any], built: dict[str, Any]) -> None:
        self.name, self._settings, self.entries = name, settings, entries
        sections: dict[str, Any] = {section: {name: entry} for section, entry in (entries | built).items()}
        self.env = PricingEnvironment(**settings, **sections)
        self.asset = self.env.market().asset(name)

    @classmethod
    def of(cls, name: str, context: BuildContext) -> "TrialMarket":
        market = context.market()
        underlying = context.item("underlyings", name)
        underlying = replaced(underlying, calendar=Calendar())  # which no vanilla needs, and the trial may not know
        entries = {"underlyings": underlying}
        for section, key in (
            ("dividend_curves", name),
            ("borrow_curves", name),
            ("borrow_curves", underlying.currency),
        ):
            if section not in entries and market.has(section, key) and not context.is_building(section, name):
                entries[section] = market.item(section, key)
        currencies = {underlying.currency, *(market.pair(name) or ())}
        over = getattr(entries.get("borrow_curves"), "over", None)
        indices = [over] if over and not market.has("discount_curves", over) else []
        currencies |= {over} if over and not indices else set()
        settings = {
            "forecast_curves": {each: context.item("forecast_curves", each) for each in indices},
            "valuation_date": context.valuation_date,
            "day_count": context.day_count,
            "parameters": context.parameters,
            "registry": context.registry,
            "discount_curves": {each: context.item("discount_curves", each) for each in currencies},
        }
        return cls(name, settings, entries, {})

    def holding(self, section: str, entry: Any) -> "TrialMarket":
        built = {other: self.env.sections[other][self.name] for other in self.entries if other != section}
        return TrialMarket(self.name, self._settings, {**self.entries, section: entry}, built)


def without_early_exercise(
    quoted: Sequence[Expiry],
    trial: TrialMarket,
    carry: Callable[[TrialMarket, Sequence[Expiry]], TrialMarket] | None = None,
) -> TrialMarket:
    """The trial with a surface, and any curve that `carry` implies, on which the American quotes reprice.

    The premium for early exercise depends on both, so fitting and taking out the premium alternate.
    """
    expiries = list(quoted)
    for _ in range(_MOST_ROUNDS):
        trial = trial.holding("volatilities", fitted_smiles(expiries, trial.asset))
        before, expiries = expiries, as_european(quoted, trial.name, trial.env, _STRIKES_PRICED)
        if all(_is_settled(old, new, trial) for old, new in zip(before, expiries, strict=True)):
            break
        if carry:
            trial = carry(trial, expiries)
    else:
        trial = trial.holding("volatilities", fitted_smiles(expiries, trial.asset))
    return trial


def _is_settled(old: Expiry, new: Expiry, trial: TrialMarket) -> bool:
    forward = trial.asset.forward(new.date)
    (_, _, _, before), (_, _, bid, ask) = old.out_of_the_money(forward), new.out_of_the_money(forward)
    return bool((np.abs(ask - before) <= _SETTLED * (ask - bid) + 1e-5 * forward).all())


def as_european(
    expiries: Sequence[Expiry], name: str, env: PricingEnvironment, most_strikes: int | None = None
) -> list[Expiry]:
    """The quotes less what the right to exercise early is worth in `env`.

    That is smooth in strike, so it can be interpolated from `most_strikes` of each expiry.
    """
    from scipy.interpolate import PchipInterpolator

    samples = [_sample(each.strikes, most_strikes) for each in expiries]
    terms = {"product": "EquityStructuredOption", "underlying": name, "exercise": "American"}
    rows = [
        {**terms, "expiry": each.date, "option_type": kind, "strike": strike}
        for each, strikes in zip(expiries, samples, strict=True)
        for kind in ("Call", "Put")
        for strike in strikes
    ]
    book = price_book(rows, env, ["PRICE"], parameters={"USE_MARKS": False})
    if book.failures:
        raise InputError(f"cannot value early exercise: {book.failures[0].reason}")
    prices = np.split(book["PRICE"], np.cumsum([2 * len(strikes) for strikes in samples])[:-1])
    asset, european = env.market().asset(name), []
    for each, strikes, american in zip(expiries, samples, prices, strict=True):
        plain = black(
            np.array([[1], [-1]]), asset.forward(each.date), strikes, np.sqrt(asset.variance(each.date, strikes))
        )
        premiums = np.maximum(american.reshape(2, -1) - asset.discount(each.date) * plain, 0.0)
        calls, puts = (
            premiums if strikes is each.strikes else PchipInterpolator(strikes, premiums, axis=1)(each.strikes)
        )
        european.append(
            evolve(
                each,
                call_bid=np.maximum(each.call_bid - calls, 0.0),
                call_ask=np.maximum(each.call_ask - calls, 1e-3 * each.call_ask),
                put_bid=np.maximum(each.put_bid - puts, 0.0),
                put_ask=np.maximum(each.put_ask - puts, 1e-3 * each.put_ask),
                others=(),
                call_premium=calls,
                put_premium=puts,
            )
        )
    return european


def _sample(strikes: Array, most: int | None) -> Array:
    if most is None or len(strikes) <= most:
        return strikes
    return strikes[np.linspace(0, len(strikes) - 1, most).round().astype(int)]
