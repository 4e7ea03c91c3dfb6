"""Offers the American formulas and the perpetual option to the registry."""

from framework import Pricer, hookimpl
from pricers.american.dividend import Black1FRollGeskeWhaley
from pricers.american.perpetual import Black1FAnalyticPerpetual
from pricers.american.pricers import Black1FAmericanIntegral, Black1FBaroneAdesiWhaley, Black1FBjerksundStensland


@hookimpl
def eqpricer_pricers() -> list[type[Pricer]]:
    return [
        Black1FAmericanIntegral,
        Black1FBaroneAdesiWhaley,
        Black1FBjerksundStensland,
        Black1FRollGeskeWhaley,
        Black1FAnalyticPerpetual,
    ]
