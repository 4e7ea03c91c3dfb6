"""The usable quotes of an option chain, by expiry, with a count of those dropped and why."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal

import numpy as np
from attrs import frozen

from framework import InputError, MarketDataWarning, PricingEnvironment
from framework.environment.diagnostics import Exhibit, Exhibited, QuotedSmile
from framework.errors import located
from framework.inputs import terms
from framework.inputs.tables import Dialect, read_table
from framework.market import BuildContext, Builder
from framework.numerics import Array, Real
from marketdata.chains.layouts import HEADINGS, OptionQuote, download_date, quotes_in

_LONG_WEEKEND = 4  # days by which a download may follow the close that it shows


@frozen(eq=False)
class Expiry:
    """The quotes of one series by rising strike. Both sides are NaN where an option has no usable quote."""

    date: date
    root: str
    strikes: Array
    call_bid: Array
    call_ask: Array
    put_bid: Array
    put_ask: Array
    others: tuple["Expiry", ...] = ()  # further series of the same date, which count for a little in the smile
    call_premium: Real = 0.0  # for early exercise, which has been taken out of the quotes
    put_premium: Real = 0.0

    def out_of_the_money(self, forward: float) -> tuple[Array, Array, Array, Array]:
        """Sign, strike, bid and ask of the quoted puts below the forward and calls from it up."""
        calls = self.strikes >= forward
        bid, ask = np.where(calls, self.call_bid, self.put_bid), np.where(calls, self.call_ask, self.put_ask)
        quoted = np.isfinite(ask)
        return np.where(calls, 1.0, -1.0)[quoted], self.strikes[quoted], bid[quoted], ask[quoted]


@frozen(eq=False)
class Chain(Exhibited):
    exercise: Literal["European", "American"]
    expiries: tuple[Expiry, ...]
    dropped: Mapping[str, int]

    def exhibits(self, name: str, env: PricingEnvironment) -> list[Exhibit]:
        from marketdata.chains.quality import fit_by_expiry

        dropped = Exhibit(f"{name}: quotes dropped", {"quotes": [*self.dropped.values()], "reason": [*self.dropped]})
        return [*fit_by_expiry(self, name, env), *([dropped] if self.dropped else [])]

    def quoted_smiles(self, name: str, env: PricingEnvironment) -> list[QuotedSmile]:
        from marketdata.chains.quality import quoted_smiles

        return quoted_smiles(self, name, env)

    def dates(self) -> list[date]:
        return [expiry.date for expiry in self.expiries]


@terms
class OptionChainFile(Dialect, Builder):
    """Option quotes, in one of Cboe's three layouts or with one option on a row."""

    sections = ("option_chains",)

    file: str
    exercise: Literal["European", "American"] = "European"

    def saved(self) -> None:
        return None

    def build(self, name: str, context: BuildContext) -> Chain:
        with located(self.file):
            table = read_table(context.path(self.file), HEADINGS, self)
            expiries, dropped = sift(quotes_in(table), context.valuation_date)
        downloaded = download_date(table)
        if downloaded and not -1 <= (downloaded - context.valuation_date).days <= _LONG_WEEKEND:
            message = f"{self.file} was downloaded on {downloaded}, but the valuation date is {context.valuation_date}"
            warnings.warn(message, MarketDataWarning, stacklevel=2)
        return Chain(self.exercise, expiries, dropped)


def sift(quotes: Iterable[OptionQuote], today: date) -> tuple[tuple[Expiry, ...], dict[str, int]]:
    dropped: Counter[str] = Counter()
    series: dict[date, dict[str, dict[tuple[float, bool], OptionQuote]]] = defaultdict(lambda: defaultdict(dict))
    for quote in quotes:
        if reason := _fault(quote, today):
            dropped[reason] += 1
            continue
        kept = series[quote.expiry][quote.root]
        if other := kept.get((quote.strike, quote.is_call)):
            dropped["quoted twice; the tighter is kept"] += 1
            quote = min(other, quote, key=lambda each: each.ask - each.bid)
        kept[quote.strike, quote.is_call] = quote

    expiries = []
    for day, roots in sorted(series.items()):
        bids = {root: sum(quote.bid > 0 for quote in kept.values()) for root, kept in roots.items()}
        # SPX settles in the morning and SPXW at the close, so a call of one is never paired with a put of the other.
        best = max(roots, key=lambda root: (bids[root] > 0, root.endswith(("W", "PM")), bids[root], root))
        for root, kept in roots.items():
            if not bids[best]:
                dropped["in an expiry with no bids"] += len(kept)
            elif root != best:
                dropped["in a second series on the same date: left out of parity"] += len(kept)
        if bids[best]:
            others = tuple(_expiry(day, root, kept) for root, kept in roots.items() if root != best)
            expiries.append(_expiry(day, best, roots[best], others))
    if not expiries:
        counts = "; ".join(f"{count:,} {reason}" for reason, count in dropped.items()) or "it has no rows"
        raise InputError(f"no usable quotes on {today}: {counts}")
    return tuple(expiries), dict(dropped)


def _fault(quote: OptionQuote, today: date) -> str | None:
    if quote.expiry <= today:
        return "expired, or expiring today"
    if quote.ask <= 0 or quote.strike <= 0:
        return "without an ask or a strike"
    return "with the bid above the ask" if quote.bid > quote.ask else None


def _expiry(
    day: date, root: str, quotes: Mapping[tuple[float, bool], OptionQuote], others: tuple[Expiry, ...] = ()
) -> Expiry:
    strikes = sorted({strike for strike, _ in quotes})
    sides = [
        np.array([getattr(quotes.get((strike, is_call)), side, np.nan) for strike in strikes])
        for is_call in (True, False)
        for side in ("bid", "ask")
    ]
    call_bid, call_ask, put_bid, put_ask = sides
    return Expiry(day, root, np.array(strikes), call_bid, call_ask, put_bid, put_ask, others)
