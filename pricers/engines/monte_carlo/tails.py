"""How much of a payoff's value lies on paths too rare to be drawn.

At a large total variance, the mean of a price comes from paths that hardly ever occur. A payoff that grows with the
price then loses that part of its value, and the spread of the paths that were drawn shows nothing of the loss.
"""

import copy
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from framework.numerics import Array
from pricers.engines.monte_carlo.path_model import Track
from pricers.engines.monte_carlo.randoms import REPLICATES
from pricers.engines.monte_carlo.sampling import Block, Sampling
from pricers.engines.monte_carlo.scenario import Scenario

_SAFE_VARIANCE = 6.0  # of a log price; below it, the standard error tells the truth
_PROBES = 1024
_HIGHEST = 300.0  # a log price whose square does not overflow


def has_far_tails(tracks: Mapping[str, Track]) -> bool:
    return any(track.variances.sum(axis=0).mean() > _SAFE_VARIANCE for track in tracks.values())


def unseen_value(scenario: Scenario, sampling: Sampling, share: float) -> float:
    """Roughly, the value on paths that are higher, or lower, than all but a `share` of those that are drawn.

    Probes rise as they would with the asset as the unit of account, which is where its mean comes from: half of them
    throughout, and the others up to a node along the way. Each is weighted by its likelihood ratio at that node.
    Plain paths probe the other side, which importance sampling may have left behind.
    """
    block = Block(REPLICATES, 0, min(_PROBES, sampling.generator.most_points))
    drawn, draw = scenario.run(sampling.draw(block)).tracks, sampling._replace(shift=None).draw(block)
    plain, columns = scenario.run(draw), np.arange(draw.spare.shape[1])
    stops = np.where(columns % 2, sampling.steps, 1 + columns // 2 % sampling.steps)
    probes = {name: _lifted(track, stops) for name, track in plain.tracks.items()}
    rise, above, below = np.zeros(len(columns)), np.zeros(len(columns), bool), np.zeros(len(columns), bool)
    for name, probe in probes.items():
        logs, there = drawn[name].logs, probe.logs[stops, columns]
        middle, reach = np.median(logs, axis=1), 1e-9 - ndtri(share) * logs.std(axis=1)
        above |= there > (middle + reach)[stops]
        below |= plain.tracks[name].logs[-1] < middle[-1] - reach[-1]
        rise = np.maximum(rise, there - np.log(probe.carry.means[stops]))
    unseen = above * np.abs(scenario.values_on(probes, draw.spare)[0]) * np.exp(-rise)
    return float(np.mean(unseen if sampling.shift is None else unseen + below * np.abs(plain.values)))


def _lifted(track: Track, stops: Array) -> Track:
    """With each step's variance added to its drift, up to each path's node in `stops`."""
    lift = np.cumsum(track.variances * (np.arange(len(track.before))[:, None] < stops), axis=0)
    lifted = copy.copy(track)
    vars(lifted).pop("all_prices", None)
    lifted.logs = np.concatenate((track.logs[:1], np.minimum(track.logs[1:] + lift, _HIGHEST)))
    lifted.before = np.minimum(track.before + lift, _HIGHEST)
    return lifted
