"""The paths on which a rule for ending early is fitted, and what a result says of that rule."""

from framework.numerics import spread
from pricers.engines.monte_carlo.longstaff_schwartz import MOST_STATES, Fit, Recorder, fit
from pricers.engines.monte_carlo.needs import Needs
from pricers.engines.monte_carlo.sampling import Block, Sampling
from pricers.engines.monte_carlo.scenario import Scenario

_USUAL_PATHS, _FEWEST_PATHS, _MOST_PATHS = 2**16, 2**11, 2**18
_USUAL_NORMALS, _MOST_KEPT = 2**25, 2**24  # numbers
_OWN_SEED = 2**40  # added to SEED


def fit_rule(scenario: Scenario, design: Sampling, needs: Needs) -> Fit:
    """On paths that the price does not use, and no more than fit in memory with their states."""
    generator, asked = design.generator, scenario.model.grid.market.parameters["NUMBER_OF_PATHS"]
    kept = len(needs.offers) * (2 + 2 * min(len(needs.names), MOST_STATES))  # for each path, roughly
    paths = min(asked or min(_USUAL_PATHS, _USUAL_NORMALS // generator.dimensions), _MOST_PATHS, _MOST_KEPT // kept)
    count = min(1 << max(paths, _FEWEST_PATHS).bit_length() - 1, generator.most_points)
    own = type(generator)(generator.seed + _OWN_SEED, generator.dimensions)
    sampling = design._replace(generator=own, antithetic=False)

    def recorded(block: Block) -> Recorder:
        recorder = Recorder(block.count)
        outcome = scenario.following(recorder).run(sampling.draw(block))
        recorder.close(outcome.values, outcome.paths.martingales(scenario.model.grid.steps))
        return recorder

    return fit(list(spread(recorded, list(sampling.blocks(0, 0, count)))))


def biases(needs: Needs, paths: int, american: bool) -> list[str]:
    """For `approximations`."""
    how = f"follows a rule that is fitted on {paths:,} other paths (Longstaff and Schwartz)"
    holder = f"exercise {how}. The best rule is worth more, so the price is biased low"
    holder += f"; the more so as only {len(needs.offers)} dates stand for every instant" * american
    issuer = f"the issuer's call {how}. The best rule costs the issuer less, so the price is biased high"
    return [issuer if each else holder for each in set(needs.offers)]
