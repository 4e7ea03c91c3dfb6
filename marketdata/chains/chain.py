"""The usable quotes of an option chain, by expiry, with a count of those dropped and why."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Literal

import numpy as np
from attrs import frozen

from framework import Diagnosed, Diagnostic, InputError, PricingEnvironment, QuotedSmile, warn
from framework.dates import Calendar
from framework.inputs import Dialect, located, read_table, term, terms
from framework.market import BuildContext, Builder
from marketdata.chains.de_americanise import as_european
from marketdata.chains.expiry import Expiry
from marketdata.chains.layouts import HEADINGS, OptionQuote, download_date, quotes_in
from marketdata.chains.quality import fit_by_expiry, quoted_smiles

_LONG_WEEKEND = 4  # days by which a download may follow the close that it shows


@frozen(eq=False)
class Chain(Diagnosed):
    exercise: Literal["European", "American"]
    expiries: tuple[Expiry, ...]
    dropped: Mapping[str, int]

    def diagnostics(self, name: str, env: PricingEnvironment) -> list[Diagnostic]:
        dropped = Diagnostic(f"{name}: quotes dropped", {"quotes": [*self.dropped.values()], "reason": [*self.dropped]})
        return [*fit_by_expiry(self._european(name, env), name, env), *([dropped] if self.dropped else [])]

    def quoted_smiles(self, name: str, env: PricingEnvironment) -> list[QuotedSmile]:
        return quoted_smiles(self._european(name, env), name, env)

    def dates(self) -> list[date]:
        return [expiry.date for expiry in self.expiries]

    def _european(self, name: str, env: PricingEnvironment) -> Sequence[Expiry]:
        if not env.market().has_volatility(name):
            return ()
        return as_european(self.expiries, name, env) if self.exercise == "American" else self.expiries


@terms
class OptionChainFile(Dialect, Builder):
    """Option quotes, in one of Cboe's three layouts or with one option on a row."""

    sections = ("option_chains",)

    file: str = term("The file of quotes.")
    exercise: Literal["European", "American"] = term("American for shares and ETFs.", default="European")

    def saved(self) -> None:
        return None

    def build(self, name: str, context: BuildContext) -> Chain:
        with located(self.file):
            table = read_table(context.path(self.file), HEADINGS, self)
            expiries, dropped = sift(_on_open_days(quotes_in(table), name, context), context.valuation_date)
        downloaded = download_date(table)
        if downloaded and not -1 <= (downloaded - context.valuation_date).days <= _LONG_WEEKEND:
            message = f"{self.file} was downloaded on {downloaded}, but the valuation date is {context.valuation_date}"
            warn(message)
        return Chain(self.exercise, expiries, dropped)


def _on_open_days(quotes: Iterable[OptionQuote], name: str, context: BuildContext) -> Iterable[OptionQuote]:
    """A listed option that is dated on a closed day, as all were until 2015, expires on the business day before."""
    calendar = context.calendar_of(name)
    if calendar == Calendar():
        return quotes
    expiry_of = cache(lambda day: calendar.roll(day, "Preceding"))
    return (quote._replace(expiry=expiry_of(quote.expiry)) for quote in quotes)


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
