"""A discount curve from the US Treasury's daily par yields."""

import math
import re
from datetime import date as Date
from typing import Any

import numpy as np

from framework import InputError
from framework.dates import Tenor
from framework.inputs import AsWritten, DatedTable, Dialect, Percentage, is_gap, located, term, terms, to_number
from framework.market import BuildContext, Builder
from marketdata.curves import Curve, as_pillars

_MATURITY = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]*(w|m|y)[a-z]*", re.IGNORECASE)
_HALF_YEAR = Tenor(months=6)


@terms
class TreasuryParYields(Dialect, Builder):
    """Zero rates bootstrapped from the Treasury's par yields, in percent, on the valuation date or on `date`."""

    sections = ("discount_curves", "forecast_curves")
    generator = "TreasuryParYields"

    file: str = term("The Treasury's file of daily par yields.")
    date: AsWritten[Date | None] = term("The row to use; the valuation date's if absent.", default=None)

    def build(self, name: str, context: BuildContext) -> Builder:
        with located(self.file):
            table = DatedTable(context.path(self.file), self, "3 Mo", "1 Yr", "10 Yr")
            rows, day = table.rows, self.date or context.valuation_date
            if day not in rows:
                before = max((each for each in rows if each < day), default=None)
                hint = f"; to use the last one before it, add `date: {before}`" if before else ""
                raise InputError(f"there is no row for {day}{hint}")
            line, cells = rows[day]
            with located(f"line {line}"):
                integrals = bootstrap(context.valuation_date, _par_yields(table.table.header, cells))
        return Curve(pillars=as_pillars(integrals, context, "ACT/365F"), day_count="ACT/365F")


def _par_yields(header: list[str], cells: list[Any]) -> dict[Tenor, float]:
    yields = {}
    for heading, cell in zip(header, cells, strict=False):
        if (match := _MATURITY.fullmatch(heading)) and not is_gap(cell):
            count, unit = float(match[1].replace(",", ".")), match[2].lower()
            months = count * {"w": 0.25, "m": 1, "y": 12}[unit]
            in_weeks = unit == "w" or not months.is_integer()  # "1.5 Month" is the six-week bill
            with located(heading):
                value = to_number(cell)
            tenor = Tenor.parse(f"{round(4 * months)}W" if in_weeks else f"{int(months)}M")
            yields[tenor] = value if isinstance(value, Percentage) else value / 100
    if not yields:
        raise InputError("the row has no yields under headings such as 3 Mo and 10 Yr")
    if max(tenor.months for tenor in yields) >= 84 and max(yields.values()) < 0.002:
        raise InputError("even the long yields are under 0.2%; write them in percent, as the Treasury does")
    return yields


def bootstrap(today: Date, par_yields: dict[Tenor, float]) -> dict[Date, float]:
    """Minus the logarithm of each maturity's discount factor, with flat forward rates in between.

    Under six months a yield is simple interest on ACT/365. From there on it is the coupon, paid in halves, of a
    bond that is worth par.
    """
    from scipy.optimize import brentq

    maturities, integrals = [today], [0.0]
    for tenor in sorted(par_yields, key=lambda each: each.after(today)):
        maturity, rate = tenor.after(today), par_yields[tenor]
        if not -0.05 < rate < 0.5 or maturity <= maturities[-1]:
            raise InputError(f"the yield of {rate:.2%} for {tenor} cannot be used")
        if tenor.months < 6 or tenor.months % 6:
            integral = math.log1p(rate * (maturity - today).days / 365)
        else:
            coupons = [_HALF_YEAR.after(today, times).toordinal() for times in range(1, tenor.months // 6 + 1)]
            known = [day.toordinal() for day in (*maturities, maturity)], integrals, coupons, rate
            if _premium(50.0, *known) >= 0:
                raise InputError(f"no discount factor makes the {tenor} bond worth par")
            integral = brentq(_premium, -10.0, 50.0, known, xtol=1e-15)
        maturities.append(maturity)
        integrals.append(integral)
    return dict(zip(maturities[1:], integrals[1:], strict=True))


def _premium(last: float, days: list[int], integrals: list[float], coupons: list[int], rate: float) -> float:
    discounts = np.exp(-np.interp(coupons, days, [*integrals, last]))
    return float(rate / 2 * discounts.sum() + discounts[-1] - 1)
