"""Seasoned price-return swaps on an overnight rate in QuantLib: NPV, and DELTA and RHO by bumping."""

import numpy as np
import QuantLib as ql

from tests.quantlib import flat_curve, ql_date
from tests.support import TODAY

SPOT, RATE, YIELD, FORECAST, FIXING, SPREAD = 100.0, 0.05, 0.02, 0.048, 0.043, 0.004
STEP = 1e-4


def quantlib(schedules, past, greeks):
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    spot, rate = ql.SimpleQuote(SPOT), ql.SimpleQuote(RATE)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(ql_date(TODAY), ql.QuoteHandle(rate), ql.Actual365Fixed()))
    calendar = ql.WeekendsOnly()
    share = ql.EquityIndex("ACME", calendar, ql.USDCurrency(), curve, flat_curve(YIELD), ql.QuoteHandle(spot))
    index = ql.OvernightIndex("USD-SOFR", 0, ql.USDCurrency(), calendar, ql.Actual360(), flat_curve(FORECAST))
    for each in past:
        share.addFixing(ql_date(each), 95.0, True)
        index.addFixing(ql_date(each), FIXING, True)
    engine, swaps = ql.DiscountingSwapEngine(curve), []
    for dates in schedules:
        periods = ql.Schedule(
            [ql_date(each) for each in dates],
            calendar,
            ql.Unadjusted,
            ql.Unadjusted,
            ql.Period("3M"),
            ql.DateGeneration.Forward,
            False,
        )
        swaps.append(ql.EquityTotalReturnSwap(ql.Swap.Receiver, 95.0, periods, share, index, ql.Actual360(), SPREAD))
        swaps[-1].setPricingEngine(engine)

    def slope(quote, step):
        level, values = quote.value(), []
        for moved in (level + step, level - step):
            quote.setValue(moved)
            values.append(np.array([swap.NPV() for swap in swaps]))
        quote.setValue(level)
        return (values[0] - values[1]) / (2 * step)

    columns = [np.array([swap.NPV() for swap in swaps])]
    if greeks:
        columns += [slope(spot, STEP * SPOT), slope(rate, 0.01)]
    ql.IndexManager.instance().clearHistories()
    return np.column_stack(columns)
