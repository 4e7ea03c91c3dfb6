"""One trade's simulation: its design, its price, and its repetition in shifted markets."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from framework import Cashflow, Product, RefusalError, Valuation, currency_of
from framework.market import Market
from framework.numerics import Array, Mask, Sampled, ratio
from pricers.engines.monte_carlo import greeks
from pricers.engines.monte_carlo.adjoint.sweep import Sweep
from pricers.engines.monte_carlo.estimator import Estimate, Experiment, forward_control, run_until
from pricers.engines.monte_carlo.grid import Grid, lay_out, observed_days
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.path_model import AdjointModel, Control, PathModel, Track
from pricers.engines.monte_carlo.randoms import GENERATORS
from pricers.engines.monte_carlo.sampling import Sampling, best_shift, tilt
from pricers.engines.monte_carlo.scenario import Scenario
from pricers.engines.monte_carlo.tails import has_far_tails, unseen_value
from pricers.engines.monte_carlo.tracing.tape import UntraceableError

MOST_NORMALS = 16_384  # for one path
_DEFAULT_ERROR = 3e-4  # relative
_TRUSTED_ERROR = 0.01  # relative, where the prices have far tails
_OWN_GREEKS = frozenset({"DELTA", "GAMMA", "VEGA", "THETA"})
_FIRST_ORDER = frozenset({"DELTA", "VEGA", "RHO", "CORRELATION_RISK"})  # for which the price's pass sweeps too
_FEW_PATHS = 8
_TARGET_PATHS = 2**26  # the limit under TARGET_ERROR, unless NUMBER_OF_PATHS sets one
_FIRST_TARGET_PATHS = 2**12

ModelMaker = Callable[[Product, Sequence[str], Grid], PathModel]


class Run:
    """The plan that the framework hands back with each bump. Grid, normals and number of paths then stay fixed."""

    def __init__(
        self, product: Product, market: Market, make_model: ModelMaker, longest_step: float, wanted: frozenset[str]
    ) -> None:
        self._product, self._market, self._make_model, self._wanted = product, market, make_model, wanted
        self._notes: list[str] = []
        self._untraced = "the model has no adjoint"
        self._needs = needs = Needs(product, market)
        self._days = lay_out(needs, product, market, longest_step)
        self._check_size(self._days.size - 1)
        self._model = model = self._model_in(product, market)
        self._bumped_by = greeks.choose_method(product, model, needs)
        self._draws, spare = {}, 0
        for extreme in needs.extremes:
            first, last = model.grid.span(extreme[1])
            self._draws[extreme], spare = slice(spare, spare + last - first), spare + last - first
        self._base = scenario = Scenario(product, model, self._draws)

        self._design = sampling = self._sampling(scenario, spare)
        draw, leading = sampling.pilot()
        pilot = scenario.run(draw)
        self._bumps = greeks.steps_for(self._bumped_by, product, model, needs, pilot.tracks, draw.weights)
        self._first_deviation = float(greeks.deviations_at(pilot.tracks, draw.weights, 1).min())
        sampling = sampling._replace(shift=self._shift(pilot.values, draw.weights, leading))
        self._controls = self._choose_controls(sampling, pilot.tracks)
        level = float(np.average(pilot.values, weights=draw.weights))
        detailed = "MODEL" in wanted or "CASHFLOWS" in wanted
        sweep = self._sweep if self._is_fused and not self._controls else None
        fused = partial(sweep.replicate, bool(wanted & _FIRST_ORDER) and self._method == "Adjoint") if sweep else None
        self._experiment = Experiment(sampling, scenario, list(self._controls.values()), level, detailed, fused)
        self._estimate = self._simulate(sampling)
        if has_far_tails(pilot.tracks):
            self._check_tails(scenario, sampling)

    # Design

    @cached_property
    def _sweep(self) -> Sweep | None:
        """Made when it is first needed, since a price alone may not need it."""
        if not isinstance(self._model, AdjointModel):
            return None
        try:
            jumps = greeks.jumps(self._product, self._needs)
            return Sweep(self._base, self._design.trial(), jumps, "GREEK_ERRORS" in self._wanted)
        except UntraceableError as error:
            self._untraced = f"the payoff {error}"
            return None

    @cached_property
    def _method(self) -> str:
        asked = self._market.parameters["GREEK_METHOD"]
        if asked == "Adjoint" or (asked == "Auto" and self._bumped_by != "LikelihoodRatio"):
            if self._sweep:
                return "Adjoint"
            if asked == "Adjoint":
                raise RefusalError(f"GREEK_METHOD Adjoint: {self._untraced}; use Auto or Bump")
        return self._bumped_by

    @property
    def _is_fused(self) -> bool:
        return isinstance(self._model, AdjointModel) and self._model.fused

    @property
    def _is_softened(self) -> bool:
        """If so, the Greeks come of the few paths beside a jump, and want many more than the price does."""
        return self._is_fused and greeks.jumps(self._product, self._needs) and bool(self._sweep and self._sweep.softens)

    def _shift(self, values: Array, weights: Array, leading: Array) -> Array | None:
        """Towards a rare payoff, or else a little towards a rare loss or gain beside the usual value."""
        shift, variance_left = best_shift(values, weights, leading)
        if self._switch("IMPORTANCE_SAMPLING", variance_left < 0.25 and shift @ shift > 3):
            return shift
        # Sobol points leave next to no error in the weights themselves.
        if self._switch("IMPORTANCE_SAMPLING", self._design.generator.evenly_spread and self._is_softened):
            return tilt(values, weights, leading)
        return None

    def _switch(self, name: str, helps: Mask) -> bool:
        setting = self._market.parameters[name]
        return bool(helps if setting is None else setting)

    def _check_size(self, normals: int) -> None:
        if normals > MOST_NORMALS:
            raise RefusalError(f"a path would take {normals:,} random numbers, and the limit is {MOST_NORMALS:,}")

    def _check_tails(self, scenario: Scenario, sampling: Sampling) -> None:
        """A large error is refused too, since a few paths have then made both it and the price."""
        error, size = self._estimate.error, max(abs(self._estimate.price), 1e-10)
        share = min(_FEW_PATHS / self._experiment.paths, 0.01)  # which even the best sampling leaves on each side
        allowed = max(error, (3 * share + 0.3 * _TRUSTED_ERROR) * size)
        if not (error <= _TRUSTED_ERROR * size and unseen_value(scenario, sampling, share) <= allowed):
            raise RefusalError(
                f"the total variance is so large that much of the value lies on paths too rare for "
                f"{self._experiment.paths:,} to sample well; use more, or a formula or a PDE"
            )

    def _model_in(self, product: Product, market: Market) -> PathModel:
        needs = self._needs
        return self._make_model(product, needs.names, Grid(self._days, market, needs.horizon, bool(needs.windows)))

    def _sampling(self, scenario: Scenario, spare: int) -> Sampling:
        model, parameters = self._model, self._market.parameters
        dimensions = model.grid.steps * (model.motions + model.jumps) + spare
        self._check_size(dimensions)
        generator = GENERATORS[parameters["RANDOM_GENERATOR"]](parameters["SEED"], dimensions)
        random = not generator.evenly_spread
        stratified = random and self._switch("STRATIFIED", True)  # Sobol points are stratified as they come
        principal = self._needs.has_average and model.grid.steps > 1
        rotation = scenario.bridge.principal_rotation() if principal else None
        antithetic = self._switch("ANTITHETIC", random)
        return Sampling(generator, model.grid.steps, model.motions, model.jumps, rotation, antithetic, stratified)

    def _choose_controls(self, sampling: Sampling, tracks: Mapping[str, Track]) -> dict[str, Control]:
        controls: dict[str, Control] = {}
        # Sobol points leave only the error of a payoff's jumps, which no control shares.
        helps = not sampling.generator.evenly_spread or greeks.is_continuous(self._product)
        if not self._switch("CONTROL_VARIATE", helps):
            return controls
        if self._needs.likeness and (control := self._model.control(self._needs.likeness)):
            controls["conditioned option"] = control
        # A regression on a price with far tails would carry the error of its sample mean into any payoff.
        if self._model.keeps_forward and sampling.shift is None and not has_far_tails(tracks):
            undropped = ((name, track) for name, track in tracks.items() if not track.carry.drops.any())
            controls |= {f"forward of {name}": forward_control(name, track) for name, track in undropped}
        return controls

    def _simulate(self, sampling: Sampling) -> Estimate:
        parameters, experiment = self._market.parameters, self._experiment
        paths, target = parameters["NUMBER_OF_PATHS"], parameters["TARGET_ERROR"]
        each, room = sampling.paths_per_point, sampling.generator.most_points
        if target is not None:
            limit = max(min((paths or _TARGET_PATHS) // each, room), 1)
            unscaled = target / abs(self._product.scale())
            estimate = run_until(experiment, _FIRST_TARGET_PATHS // each, limit, lambda _: unscaled)
            if estimate.error > unscaled:
                self._notes.append(
                    f"TARGET_ERROR {target:g} is not met: at the limit of {experiment.paths:,} paths "
                    f"the standard error is {estimate.error * target / unscaled:.3g}"
                )
                warnings.warn(self._notes[-1], stacklevel=2)
            return estimate
        if paths is not None:
            if paths > room * each:
                name = parameters["RANDOM_GENERATOR"]
                raise RefusalError(f"NUMBER_OF_PATHS: the cycle of {name} holds only {room * each:,} such paths")
            return experiment.extend(math.ceil(paths / each))
        size = (sampling.generator.dimensions - 1).bit_length()
        first = 2 ** min(max((22 if greeks.is_continuous(self._product) else 24) - size, 15), 17)
        if self._is_softened:
            first = 2 ** min(max(26 - size, 15), 19)
        most = 2 ** min(max((25 if self._needs.windows else 27) - size, 16), 20)
        # A price near zero beside the payoff's spread is not worth a relative error.
        return run_until(
            experiment,
            first // each,
            min(max(first, most) // each, room),
            lambda estimate: _DEFAULT_ERROR * max(abs(estimate.price), 0.3 * estimate.deviation),
        )

    # Results

    def valuation(self) -> Valuation:
        estimate, wanted = self._estimate, self._wanted
        own = self._greeks() if wanted & _OWN_GREEKS else {}
        model = self._describe() if "MODEL" in wanted else {}
        flows = self._flows() if "CASHFLOWS" in wanted else None
        bumps = self._bumps._replace(tangents=lambda: self._method == "Adjoint")
        price = self._sampled(estimate.price, self._experiment.plain)
        return Valuation(price, own | {"STD_ERROR": estimate.error}, model, flows, self, bumps)

    def _greeks(self) -> dict[str, Any]:
        """Those that are better not left to the framework's bumps."""
        wanted, product, market, method = self._wanted, self._product, self._market, self._method
        plain = self._sampled(self._estimate.plain, self._experiment.plain)
        own: dict[str, Any] = {}
        if method == "Pathwise":
            own = greeks.pathwise(product, market, wanted, plain, self._prices)
            mixed = market.parameters["GREEK_METHOD"] == "Pathwise" and self._model.has_density
            if mixed and "GAMMA" in wanted:
                step = 0.05 * min(self._first_deviation, 1.0)
                own["GAMMA"] = greeks.mixed_gamma(product, market, step, self._prices)
        if method == "Adjoint" and "GAMMA" in wanted and len(product.assets()) > 1:
            own["GAMMA"] = greeks.gammas_together(product, market, self._bumps.spot, plain, self._prices)
        if len(product.assets()) == 1:
            own = {measure: by_name and by_name[product.assets()[0]] for measure, by_name in own.items()}
            if "THETA" in wanted and method in ("Bump", "Adjoint") and self._jumps_later():
                own["THETA"] = greeks.theta_from_spot(product, self._model, self._bumps.spot, plain, self._prices)
            if "GAMMA" in wanted and self._gamma_follows_from_time():
                own["GAMMA"] = greeks.gamma_from_time(
                    product, self._model, self._bumps.days / 1000, plain, self._prices
                )
        return own

    def _sampled(self, value: float, replicates: Array) -> float:
        return Sampled(value, replicates) if "GREEK_ERRORS" in self._wanted else value

    def volatilities(self) -> dict[str, float]:
        """Each asset's: the model's one figure if it has one, and else the root of the paths' mean variance."""
        draw = self._experiment.sampling._replace(shift=None).pilot()[0]
        tracks = Scenario(self._product, self._model, self._draws).run(draw).tracks
        grid = self._model.grid
        of_paths = ratio(greeks.deviations_at(tracks, draw.weights, grid.steps), math.sqrt(grid.years[-1]))
        own = ((name, self._model.volatility(name), level) for name, level in zip(tracks, of_paths, strict=True))
        return {name: float(level if figure is None else figure) for name, figure, level in own}

    def _jumps_later(self) -> bool:
        return greeks.jumps(self._product, self._needs) and self._is_idle_now()

    def _gamma_follows_from_time(self) -> bool:
        """On one or two steps, bumps do as well."""
        free = self._market.parameters["GREEK_METHOD"] == "Auto" and self._model.grid.steps > 2
        return free and self._is_idle_now() and greeks.is_smooth_in_time(self._product, self._model, self._needs)

    def _is_idle_now(self) -> bool:
        """Whether nothing happens to the payoff at the present, so that the pricing equation holds."""
        needs = self._needs
        return not (needs.averaged or needs.pays_now or needs.history.read_spot)

    def serves(self, product: Product, market: Market) -> bool:
        """Whether the grid holds all that the product observes. A day later, the life cycle may have changed it."""
        if product is self._product and market.today == self._market.today:
            return True
        needs, mine = Needs(product, market), self._needs
        same = needs.horizon == mine.horizon and set(needs.names) <= set(mine.names)
        days = observed_days(needs, market)[1:]
        return same and set(needs.extremes) <= set(mine.extremes) and bool(np.isin(days, self._days).all())

    def revaluation(self, product: Product, market: Market, tangent: bool = False) -> Valuation:
        """The price plus the change in the plain mean. Control variates, whose edges would add noise, stay out."""
        reweighted = self._method == "LikelihoodRatio" and market.today == self._market.today
        scenario = self._scenario(product, market, self._model if reweighted else None)
        if tangent and self._sweep:
            found = self._sweep.tangent(self._experiment, scenario)
            change = self._sampled(float(found[0]), found[1:])
        else:
            (change,) = self._changes([scenario])
        price = self._sampled(self._estimate.price, self._experiment.plain) + change
        return Valuation(price, {"STD_ERROR": self._estimate.error}, plan=self)

    def _changes(self, scenarios: Sequence[Scenario]) -> list[float]:
        experiment = self._experiment
        found = self._sweep.changes(experiment, scenarios) if self._method == "Adjoint" and self._sweep else None
        if found is None:
            found = experiment.repeat(lambda draw: [each.run(draw).values for each in scenarios]) - experiment.plain
        return [self._sampled(float(row.mean()), row) for row in found]

    def _scenario(self, product: Product, market: Market, anchor: PathModel | None) -> Scenario:
        level = self._estimate.price if self._experiment.sampling.shift is None else 0.0
        return Scenario(product, self._model_in(product, market), self._draws, anchor, level)

    def _prices(self, markets: Sequence[tuple[Market, Market | None]]) -> list[float]:
        product, plain = self._product, self._sampled(self._estimate.plain, self._experiment.plain)
        anchored = ((market, self._model_in(product, anchor) if anchor else None) for market, anchor in markets)
        return [plain + change for change in self._changes([self._scenario(product, *each) for each in anchored])]

    def _flows(self) -> list[Cashflow] | None:
        """The mean flows, if there are several. The correction by control variates goes to the last."""
        values = self._experiment.means("flows")
        if len(values) < 2:
            return None
        values[list(values)[-1]] += self._estimate.price - self._estimate.plain
        market, flows = self._market, []
        currency = currency_of(self._product, market)
        for (day, kind), value in values.items():
            discount = float(market.discount(currency, day)) if day else 1.0
            known = day is not None and not self._needs.history.is_future(day)
            flows.append(Cashflow(kind, day, float(value) / discount, currency, discount, float(value), known))
        return flows

    def _describe(self) -> dict[str, Any]:
        sampling = self._experiment.sampling
        reports = {
            label: float(mean) if by is None else dict(zip(by, mean.tolist(), strict=True))
            for (label, by), mean in self._experiment.means("reports").items()
        }
        model = self._model.describe()
        return model | {
            "paths": self._experiment.paths,
            "steps": sampling.steps,
            "generator": type(sampling.generator).__name__,
            "seed": sampling.generator.seed,
            "construction": "Brownian bridge" if sampling.rotation is None else "principal components",
            "antithetic": sampling.antithetic,
            "stratified": not sampling.independent,
            "control_variates": list(self._controls),
            "importance_shift": None if sampling.shift is None else sampling.shift.tolist(),
            "greek_method": self._method,
            **({} if self._sweep else {"no_adjoint": f"each Greek reruns the paths, since {self._untraced}"}),
            "approximations": [*model.get("approximations", ()), *self._notes],
            **reports,
        }
