"""A book's vega, rho or dividend risk by date."""

from collections import defaultdict
from datetime import date
from functools import partial
from typing import Unpack

from framework.books.pricing import Book
from framework.dates import Tenor
from framework.environment.environment import PricingEnvironment
from framework.names import Catalogue
from framework.risk.risk_run import Options, risk_run
from framework.risk.table import RiskTable

KINDS = Catalogue("kind of bucketed risk", {"vega": "VEGA", "rho": "RHO", "dividends": "RHO2"})


def _in_order(today: date, key: str) -> tuple[str, str]:
    name, _, when = key.rpartition("/")
    return name, str(Tenor.parse(when).after(today)) if Tenor.matches(when) else when


def bucketed_risk(trades: Book, env: PricingEnvironment, kind: str = "vega", **options: Unpack[Options]) -> RiskTable:
    """`vega` by expiry or BUCKET_TENORS, `rho` by pillar or `dividends` by date, in the base currency.

    The rows of each name add up to its VEGA, RHO or RHO2, whose units they have.
    """
    measure = KINDS.find(kind)
    with risk_run(trades, env, options) as run:
        result = run.price([f"{measure}_BUCKETS"])
        sums: dict[str, float] = defaultdict(float)
        for buckets, rate in zip(result[f"{measure}_BUCKETS"], run.rates(result).tolist(), strict=True):
            for key, amount in buckets.items() if rate == rate else ():
                sums[key] += amount * rate
        keys = sorted(sums, key=partial(_in_order, env.valuation_date))
        columns = {
            "currency" if measure == "RHO" else "underlying": [key.rpartition("/")[0] for key in keys],
            "date": [key.rpartition("/")[2] for key in keys],
            measure: [sums[key] for key in keys],
        }
        return RiskTable(f"{measure} by date", columns, run.currency(result), run.failures(result))
