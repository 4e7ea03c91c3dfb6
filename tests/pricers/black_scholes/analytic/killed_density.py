"""Barrier values by carrying the density of the surviving paths from day to day. It uses no image or series."""

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)


def killed_density(payoff, strike, levels, watched, days, rate=0.05, carry=0.03, vol=0.25, step=10):
    """The discounted `payoff` over paths that survive, and the chance of a hit in each `step` of days.

    `levels(years)` gives both barriers, which are watched from day `watched[0]` to `watched[1]`. Spot is 100.
    """
    drift, years = carry - vol**2 / 2, step / 365
    places, masses, hits = np.array([np.log(100.0)]), np.ones(1), []
    for end in range(step, days + 1, step):
        centre, reach = np.log(100) + drift * end / 365, 7.5 * vol * np.sqrt(end / 365)
        low, high = centre - reach, centre + reach
        (lower_before, upper_before), (lower, upper) = (np.log(levels(day / 365)) for day in (end - step, end))
        if watched[0] <= end <= watched[1]:
            low, high = max(low, lower), min(high, upper)
        edges = np.array([low, np.clip(np.log(strike), low, high), high])
        half = np.diff(edges)[:, None] / 2
        ends, widths = (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()
        variance = vol**2 * years
        kernel = np.exp(-((ends[:, None] - places - drift * years) ** 2) / (2 * variance))
        if watched[0] < end <= watched[1]:  # a step is too short to reach both barriers
            kernel *= -np.expm1(-2 * (upper - ends[:, None]) * (upper_before - places) / variance)
            kernel *= -np.expm1(-2 * (ends[:, None] - lower) * (places - lower_before) / variance)
        after = widths * (kernel @ masses) / np.sqrt(2 * np.pi * variance)
        hits.append(masses.sum() - after.sum())
        places, masses = ends, after
    return np.exp(-rate * days / 365) * masses @ payoff(np.exp(places)), np.array(hits)
