import pytest

from framework import Registry, load_environment, load_trades
from framework.testing import check_batch, check_edges, check_expiry, check_greeks, check_pickling, check_pricer
from pricers.black_scholes.analytic.black_scholes_merton import Black1FAnalyticVanilla
from tests.support import market, option

(TRADE,) = load_trades([option()])


def faulty(change):
    class Faulty(Black1FAnalyticVanilla):
        def value(self, option, market, request):
            return change(super().value(option, market, request), option, market)

    return Faulty


@pytest.mark.parametrize(
    ("check", "change", "words"),
    [
        (check_greeks, lambda v, o, m: v._replace(measures={"VEGA": v.measures.get("VEGA", 0) / 100}), "VEGA"),
        (check_edges, lambda v, o, m: v._replace(price=v.price + 0 / m.view(o).volatility(o.expiry)), "no volatility"),
        (check_batch, lambda v, o, m: v._replace(price=v.price + 1e-6 * hasattr(o.strike, "shape")), "singly"),
        (check_expiry, lambda v, o, m: v._replace(price=v.price + 0 / int(m.years(o.expiry) * 52)), "day before"),
        (check_pickling, lambda v, o, m: v, "does not pickle"),
    ],
)
def test_each_check_finds_its_kind_of_fault(check, change, words):
    env = load_environment(market(), registry=Registry(faulty(change)))
    with pytest.raises(AssertionError, match=words):
        check("Faulty", TRADE, env)
    check_pricer("Black1FAnalyticVanilla", TRADE, load_environment(market()))
