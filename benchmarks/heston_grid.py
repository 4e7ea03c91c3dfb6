"""American puts under Heston, beside QuantLib's FdHestonVanillaEngine at no smaller an error.

Errors are the worst over three strikes, from our own grid at ACCURACY_LEVEL 9. QuantLib's grid is refined until it is
as near, or up to the last of `SIZES`.
"""

from collections.abc import Iterator

from benchmarks.harness import Comparison, best_time
from tests.pricers.stochastic_volatility.test_heston_finite_difference import GRID, ROUGH, USUAL, heston, quantlib_put
from tests.support import npv, option

STRIKES = 90, 100, 110
SIZES = (50, 100, 25), (100, 100, 50), (200, 200, 75), (400, 300, 100)  # times, prices and variances


def run() -> Iterator[Comparison]:
    puts = [option(option_type="Put", strike=strike, exercise="American") for strike in STRIKES]
    for label, model in (("usual", USUAL), ("Feller's condition broken", ROUGH)):
        env = heston(model)
        truths = [npv(put, env, GRID, ACCURACY_LEVEL=9) for put in puts]
        seconds, values = best_time(lambda env=env: [npv(put, env, GRID) for put in puts])
        error = max(abs(value - truth) for value, truth in zip(values, truths, strict=True))
        for sizes in SIZES:
            theirs, values = best_time(lambda m=model, s=sizes: [quantlib_put(m, k, 365, s) for k in STRIKES], 1)
            if (their_error := max(abs(value - truth) for value, truth in zip(values, truths, strict=True))) <= error:
                break
        remark = f"off by {error:.0e}; QuantLib by {their_error:.0e} on {sizes}"
        yield Comparison(f"American put under Heston, {label}", seconds / 3, theirs / 3, 10, remark)
