"""What the PDE and the trees share as pricers."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any, ClassVar

import numpy as np

from framework import Pricer, Product, Request, Valuation
from framework.dates import When
from framework.market import Asset, Factor, Market
from framework.measures.stencils import Stencil
from framework.numerics import Mask, Real, black
from framework.numerics.arrays import at_least, ratio
from pricers.american.implied import implied_by_secants
from pricers.analytic.terminal import one_volatility
from pricers.backward.contract import Contract
from pricers.backward.descriptions import contract_of, description
from pricers.backward.reading import Reading
from pricers.backward.timeline import Timeline
from products import ForwardStartOption
from products.options.piecewise import GapOption, PiecewiseOption

_MOMENT = 1e-6  # years
_LEAST_VOLATILITY = 2e-4  # under which the framework's absolute steps serve better


def _strike_date(product: Any) -> date | None:
    """Of a forward start, which is the only contract whose strike is not yet known."""
    return product.strike_date if isinstance(product, ForwardStartOption) else None


class BackwardPricer(Pricer):
    """Prices a contract by working back from its expiry. DELTA, GAMMA and THETA come from the nodes around spot."""

    heavy = True
    # Whether the model has the smile in it, where Black's reads one volatility off the surface.
    has_smile: ClassVar[bool] = False
    # The least step for a barrier's VEGA, as a share of the volatility, if the nodes move when that does.
    barrier_vega_step: ClassVar[float] = 0.0

    def handles(self, kind: type[Product]) -> bool:
        return description(kind) is not None

    def refusals(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        yield len(product.assets()) > 1, "it has one factor, and the trade has several underlyings"
        if _strike_date(product):
            yield self.has_smile, "in this model a forward start does not scale with the price on its strike date"
            asset = market.view(product)
            scales = asset.dividend_model == "Continuous" or not asset.pays_cash_by(product.expiry)
            yield not scales, "a forward start with a cash dividend, unless DIVIDEND_MODEL is Continuous"
        if market.parameters.get("SMILE_ADJUSTMENT") and not self.has_smile and market.view(product).has_smile:
            digital = contract_of(product, market.view(product)).is_european_digital
            yield digital, "it reads one volatility, so it cannot make the SMILE_ADJUSTMENT"

    def approximations(self, product: Any, market: Market) -> Iterator[tuple[Mask, str]]:
        if not (self.has_smile or isinstance(product, PiecewiseOption)):
            yield one_volatility(product, market)

    def variance(self, product: Any, asset: Asset, when: When) -> Real:
        """The total variance of the lognormal part up to `when`."""
        total = asset.variance(when, product.smile_strike())
        return at_least(total - asset.variance(day), 0.0) if (day := _strike_date(product)) else total

    def short_variance(self, product: Any, asset: Asset) -> float:
        """The instantaneous variance at spot, for THETA."""
        if asset.converted or product.smile_strike() is None:
            return float(self.variance(product, asset, asset.market.at(_MOMENT))) / _MOMENT
        return float(asset.volatilities.short_variance(product.smile_strike()))

    @abstractmethod
    def solve(
        self, product: Any, contract: Contract, asset: Asset, request: Request
    ) -> tuple[Timeline, Reading, Valuation]:
        """The reading at spot, before any exercise today. The valuation carries only `model` and `plan`."""

    def european_is_a_floor(self, timeline: Timeline) -> bool:
        """Whether Black's formula gives the European that the solver converges to."""
        return not (self.has_smile or timeline.dynamics.drops)

    def value(self, product: Any, market: Market, request: Request) -> Valuation:
        if isinstance(product, PiecewiseOption) and not self.has_smile and one_volatility(product, market.base)[0]:
            return self._by_claims(product, market, request)
        timeline, reading, valuation = self._read(product, market, request)
        asset, wanted = timeline.asset, request.measures
        own = {"DELTA": reading.delta, "GAMMA": reading.gamma}
        if "THETA" in wanted:
            own["THETA"] = 0.0 if reading.exercised else self._theta(product, timeline, reading)
        if "VEGA" in wanted or "VANNA" in wanted or "VOLGA" in wanted:
            own |= self._vegas(product, timeline, reading, Request(wanted, valuation.plan))
        # The nodes beside spot say nothing of another spot if that would change the yield or the strike.
        yield_moves = asset.dividend_model == "Continuous" and asset.pays_cash_by(timeline.contract.horizon)
        if yield_moves or _strike_date(product):
            own = {name: own[name] for name in ("VEGA", "VOLGA") if name in own}
            if not (yield_moves or asset.converted):
                growth = asset.discounting.short_rate - asset.short_growth_rate
                own |= {"DELTA": reading.price / asset.spot, "GAMMA": 0.0, "THETA": growth * reading.price}
            elif "THETA" in wanted and not (self.has_smile or asset.converted or _strike_date(product)):
                own["THETA"] = self._theta_with_yield(product, timeline, reading, Request(plan=valuation.plan))
        return valuation._replace(price=reading.price, measures=own)

    def _by_claims(self, product: PiecewiseOption, market: Market, request: Request) -> Valuation:
        """Each claim is so many gap options, and is solved at the volatility of its own strike."""
        claims, parts = product.claims, []
        for claim, plan in zip(claims, request.plan or [None] * len(claims), strict=True):
            option_type, strike = "Call" if claim.sign > 0 else "Put", -claim.cash / claim.shares
            gap = product.recast(GapOption, option_type=option_type, strike=strike, trigger=claim.strike)
            parts.append(self.value(gap, market, request._replace(plan=plan)))
        units = np.array([claim.sign * claim.shares for claim in claims])
        shared = (name for name in parts[0].measures if all(name in part.measures for part in parts))
        own = {name: float(units @ [part.measures[name] for part in parts]) for name in shared}
        model = {"claims": [{**claim._asdict(), **part.model} for claim, part in zip(claims, parts, strict=True)]}
        return Valuation(float(units @ [part.price for part in parts]), own, model, plan=[part.plan for part in parts])

    def implied_volatility(self, product: Any, market: Market, price: Real) -> Real:
        contract = contract_of(product, market.view(product))
        vanilla = None if contract.barrier or _strike_date(product) else contract.as_call_or_put
        return vanilla and implied_by_secants(self, product, market, price, *vanilla)

    def _read(self, product: Any, market: Market, request: Request) -> tuple[Timeline, Reading, Valuation]:
        asset = market.view(product)
        timeline, reading, valuation = self.solve(product, contract_of(product, asset), asset, request)
        return timeline, self._bounded(timeline, reading), valuation

    def _vegas(self, product: Any, timeline: Timeline, centre: Reading, request: Request) -> dict[str, float]:
        """By steps in proportion to the volatility, and to one side where the other would be exercised at once."""
        market, contract = timeline.market, timeline.contract
        volatility = math.sqrt(ratio(float(timeline.rows["variance"][-1]), market.years(contract.horizon)))
        if volatility < _LEAST_VOLATILITY:
            return {}
        if centre.exercised:
            return {"VEGA": 0.0, "VANNA": 0.0, "VOLGA": 0.0}

        @cache
        def at(step: float) -> Reading:
            shifted = market.shifted(Factor.VOLATILITY, timeline.asset.name, step)
            return self._read(product, shifted, Request(plan=request.plan))[1] if step else centre

        def stencil(share: float) -> Stencil:
            step = share * volatility
            return Stencil(Factor.VOLATILITY, (), step, side=int(at(-step).exercised))

        # The exercise boundary passes from node to node, and the ripple that it leaves needs longer steps.
        first, second = (0.01, 0.06) if contract.is_american else (0.005, 0.005)
        if contract.barrier:
            first, second = max(first, self.barrier_vega_step), max(second, 3 * self.barrier_vega_step)
        own = {}
        if request.measures & {"VEGA", "VANNA"}:
            own["VEGA"] = stencil(first).first(lambda move: at(move[2]).price)
            own["VANNA"] = stencil(first).first(lambda move: at(move[2]).delta)
        if "VOLGA" in request.measures:
            own["VOLGA"] = stencil(second).second(lambda move: at(move[2]).price)
        return own

    def _bounded(self, timeline: Timeline, reading: Reading) -> Reading:
        """Exercise today, and keep the grid's error from taking the price under what is surely had."""
        contract, asset, today = timeline.contract, timeline.asset, timeline.rows[0]
        if (today["american"] or today["bermudan"]) and not (contract.knocks_in or today["sign"]):
            now = float(today["cash"] + today["shares"] * asset.spot)
            if reading.exercised or now >= max(reading.price, 1e-300):
                reading = Reading(now, float(today["shares"]), 0.0, True)
        if not timeline.rows["variance"][-1]:  # gamma is then 0 or a spike, which is reported as 0
            reading = reading._replace(gamma=0.0)
        floor = 0.0 if contract.never_costs else reading.price
        vanilla = None if contract.barrier else contract.as_call_or_put
        if vanilla and contract.exercise and self.european_is_a_floor(timeline):
            (sign, strike), deviation = vanilla, math.sqrt(timeline.rows["variance"][-1])
            forward = asset.forward(contract.expiry)
            floor = timeline.discount(contract.settlement) * black(sign, forward, strike, deviation)
        return reading._replace(price=float(floor)) if floor > reading.price else reading

    def _theta_with_yield(self, product: Any, timeline: Timeline, reading: Reading, request: Request) -> float:
        """With cash dividends as a yield, which rises as their life shortens. A roll would move dates between steps."""
        if reading.exercised:
            return 0.0
        asset, market, horizon = timeline.asset, timeline.market, timeline.contract.horizon
        if not (years := market.years(horizon)):
            return self._theta(product, timeline, reading)
        moved = [market.shifted(Factor.GROWTH, asset.name, step) for step in (-1e-3, 1e-3)]
        down, up = (self._read(product, each, request)[1].price for each in moved)
        low, high = (each.view(product).forward(horizon) for each in moved)
        by_forward = (up - down) / math.log(high / low)
        share = asset.spot / asset.net_spot(horizon)
        level = math.log(share) / years
        at_fixed_yield = self._theta(product, timeline, reading) + level * asset.spot * reading.delta
        return float(at_fixed_yield - by_forward * (level + asset.short_growth_rate * (share - 1)))

    def _theta(self, product: Any, timeline: Timeline, reading: Reading) -> float:
        """What the pricing equation leaves. The escrow grows as the rest of the price does."""
        asset = timeline.asset
        decay = 0.5 * self.short_variance(product, asset) * timeline.dynamics.start**2 * reading.gamma
        theta = asset.discounting.short_rate * reading.price
        return theta - asset.short_drift(timeline.contract.horizon) * reading.delta - decay
