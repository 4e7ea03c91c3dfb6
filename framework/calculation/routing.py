"""Choosing the pricer for a product."""

from collections.abc import Iterator
from typing import NamedTuple

from framework.calculation.pricer import Pricer
from framework.errors import RefusalError
from framework.market.market import Market
from framework.numerics import Mask
from framework.numerics.arrays import anywhere
from framework.product import Product


class Route(NamedTuple):
    """Pricers to try in order. One that is `named` may approximate."""

    pricers: tuple[Pricer, ...]
    named: bool = False

    def objections(self, pricer: Pricer, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        if not pricer.handles(type(product)):
            yield True, f"it does not price {product.label()}"
            return
        if not pricer.is_for(product):
            yield True, f"it prices only trades with fx_mode: {pricer.fx_mode}"
            return
        yield from pricer.refusals(product, market)
        if not self.named:
            for applies, reason in pricer.approximations(product, market):
                yield applies, f"it would approximate, so it runs only by name: {reason}"

    def choose(self, product: Product, market: Market) -> Pricer:
        """The first pricer that accepts the product."""
        reasons = []
        for pricer in self.pricers:
            if not (self.named or pricer.is_for(product)):
                continue
            for applies, reason in self.objections(pricer, product, market):
                if anywhere(applies):
                    reasons.append(f"{pricer.name} refuses: {reason}")
                    break
            else:
                return pricer
        if not reasons:
            raise RefusalError(f"no route is set for {product.label()}; name a pricer")
        raise RefusalError(reasons[0] if self.named else "no pricer on the route accepts it. " + "; ".join(reasons))


def route_for(kind: type[Product], market: Market, name: str | None = None) -> Route:
    """The named pricer, else the environment's choice for the product, else the registry's route."""
    registry = market.env.registry
    if name is not None:
        return Route((registry.pricer(name),), named=True)
    if market.env.pricers and (names := market.env.pricers.get(kind.label())):
        return Route(tuple(registry.pricer(each) for each in names), named=len(names) == 1)
    return Route(registry.route(kind))
