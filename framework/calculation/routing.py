"""Choosing the pricer for a product."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import attrs

from framework.calculation.parameter import Parameter
from framework.calculation.pricer import Pricer
from framework.calculation.smiles import smile_model_of, smiles_of
from framework.errors import RefusalError
from framework.inputs import fields_of
from framework.market.market import Market
from framework.names import Catalogue
from framework.numerics import Mask
from framework.numerics.arrays import anywhere
from framework.product import Product

_UNDECLARED: dict[tuple[type, type], tuple[tuple[str, Any], ...]] = {}


class Offers(Protocol):
    """What a calculation needs of a registry."""

    measures: Catalogue[Any]
    parameters: Catalogue[Parameter]

    def pricer(self, name: object) -> Pricer: ...

    def route(self, kind: type[Product]) -> tuple[Pricer, ...]: ...

    def smile_route(self, model: str) -> tuple[Pricer, ...]: ...


class Choices(Protocol):
    """What it needs of an environment: the registry, and the names of the pricers chosen for each product."""

    @property
    def registry(self) -> Offers: ...

    @property
    def pricers(self) -> Mapping[str, tuple[str, ...]]: ...


class Route(NamedTuple):
    """Pricers to try in order. One that is `named` may approximate. SMILE_MODEL leaves a `chosen` route alone."""

    pricers: tuple[Pricer, ...]
    named: bool = False
    registry: Offers | None = None  # where a named one finds its stand-in
    chosen: bool = False

    def for_trade(self, product: Product, market: Market) -> "Route":
        """With any last resort at the end, and the pricers of SMILE_MODEL in front if the smile matters."""
        route = self
        if product.has_decisions:
            route = self._replace(pricers=tuple(sorted(self.pricers, key=lambda each: each.is_last_resort(product))))
        model = smile_model_of(product, market)
        if model in (None, "Black") or self.chosen or product.optionality != "Exotic" or not self.registry:
            return route
        if not smiles_of(product, market):
            return route
        first = (pricer for pricer in self.registry.smile_route(model) if pricer.handles(type(product)))
        return self._replace(pricers=(*first, *route.pricers))

    def objections(self, pricer: Pricer, product: Product, market: Market) -> Iterator[tuple[Mask, str]]:
        if not pricer.handles(type(product)):
            yield True, f"it does not price {product.label()}"
            return
        if not pricer.is_for(product):
            yield True, f"it prices only trades with fx_mode: {pricer.fx_mode}"
            return
        yield from pricer.refusals(product, market)
        for name, default in _undeclared_terms(pricer, type(product)):
            if (value := getattr(product, name)) is not default:
                yield default is None or value != default, f"it does not honour the term {name}"
        if not self.named:
            for applies, reason in pricer.approximations(product, market):
                yield applies, f"it would approximate, so it runs only by name: {reason}"

    def choose(self, product: Product, market: Market) -> Pricer:
        """The first pricer that accepts the product."""
        reasons = []
        for listed in self.pricers:
            other = listed.stand_in(product) if self.named and listed.handles(type(product)) else None
            pricer = self.registry.pricer(other) if other and self.registry else listed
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


def declared_terms(pricer: Pricer) -> frozenset[str] | None:
    """A pricer may be older than `terms`, and use that name for something else, such as the length of a series."""
    names = (pricer.terms,) if isinstance(pricer.terms, str) else pricer.terms
    return frozenset(names) if isinstance(names, Collection) and all(isinstance(each, str) for each in names) else None


def _undeclared_terms(pricer: Pricer, kind: type[Product]) -> tuple[tuple[str, Any], ...]:
    """With their defaults. They are kept by class, since a pricer need not hash."""
    key = type(pricer), kind
    if key not in _UNDECLARED:
        _UNDECLARED[key] = _find_undeclared(pricer, kind)
    return _UNDECLARED[key]


def _find_undeclared(pricer: Pricer, kind: type[Product]) -> tuple[tuple[str, Any], ...]:
    """The further terms of a product that is priced as another are its own affair, as are those of a product that
    a subclass of the declaring pricer has taken on."""
    if (declared := declared_terms(pricer)) is None:
        return ()
    if kind not in pricer.products and kind.priced_as:
        return _find_undeclared(pricer, kind.priced_as)
    fields = [each for each in fields_of(kind) if each.default is not attrs.NOTHING]
    declarer = next(each for each in type(pricer).__mro__ if "terms" in vars(each))
    if (theirs := getattr(declarer, "products", ())) and kind not in theirs:
        known = {each.name for product in theirs for each in fields_of(product)}
        fields = [each for each in fields if each.name in known] if issubclass(kind, theirs) else fields
    declared |= frozenset(kind.framework_terms)
    return tuple((each.name, _made(each.default)) for each in fields if each.name not in declared)


def _made(default: Any) -> Any:
    return default.factory() if hasattr(default, "takes_self") and not default.takes_self else default


def _chosen(kind: type[Product], pricers: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    return pricers.get(kind.label()) or (_chosen(kind.priced_as, pricers) if kind.priced_as else ())


def route_for(kind: type[Product], env: Choices, name: str | None = None) -> Route:
    """The named pricer, else the environment's choice for the product, else the registry's route."""
    registry = env.registry
    if name is not None:
        return Route((registry.pricer(name),), True, registry, True)
    if env.pricers and (names := _chosen(kind, env.pricers)):
        return Route(tuple(registry.pricer(each) for each in names), len(names) == 1, registry, True)
    return Route(registry.route(kind), False, registry)
