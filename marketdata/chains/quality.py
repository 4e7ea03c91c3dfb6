"""How well an environment's surface fits a chain."""

from collections.abc import Sequence

import numpy as np

from framework import Diagnostic, PricingEnvironment, QuotedSmile
from framework.numerics import black, implied_volatility
from marketdata.chains.expiry import Expiry


def fit_by_expiry(european: Sequence[Expiry], name: str, env: PricingEnvironment) -> list[Diagnostic]:
    """Of the out-of-the-money quotes that have a bid."""
    asset, rows = env.market().asset(name), []
    for expiry in european:
        forward, discount = asset.forward(expiry.date), asset.discount(expiry.date)
        quotes = np.array(expiry.out_of_the_money(forward))
        sign, strikes, bid, ask = quotes[:, quotes[2] > 0]
        if len(strikes):
            prices = discount * black(sign, forward, strikes, np.sqrt(asset.variance(expiry.date, strikes)))
            miss = np.abs(prices - np.clip(prices, bid, ask))
            rows.append((expiry.date, expiry.root, len(strikes), 100 * float(np.mean(miss < 1e-9)), float(miss.max())))
    if not rows:
        return []
    total = sum(row[2] for row in rows)
    inside = sum(row[2] * row[3] for row in rows) / total
    columns = dict(zip(("expiry", "series", "quotes", "% inside", "worst miss"), zip(*rows, strict=True), strict=True))
    return [
        Diagnostic(f"{name}: {inside:.1f}% of {total:,} out-of-the-money quotes reprice inside bid and ask", columns)
    ]


def quoted_smiles(european: Sequence[Expiry], name: str, env: PricingEnvironment) -> list[QuotedSmile]:
    asset, smiles = env.market().asset(name), []
    for expiry in european:
        forward, discount, years = (
            asset.forward(expiry.date),
            asset.discount(expiry.date),
            asset.market.years(expiry.date),
        )
        sign, strikes, bid, ask = expiry.out_of_the_money(forward)
        levels = implied_volatility([bid, ask], sign, forward, strikes, years, discount).volatility[:, bid > 0]
        if levels.size:
            smiles.append(QuotedSmile(expiry.date, strikes[bid > 0], *levels))
    return smiles
