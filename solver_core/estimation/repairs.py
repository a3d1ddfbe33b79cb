"""Repair times from samples, where sites with few repairs borrow from the pool of all sites.

A site with n repairs of mean x gets the mean z·x + (1 − z)·m, where m is the pool's mean and
z = n / (n + k). This is Bühlmann–Straub credibility: k is the variance within sites over the
variance between their true means, so sites that clearly differ borrow little. With few sites k is
itself a rough estimate, hence two bounds on z.

The squared coefficient of variation is borrowed likewise. Its pooled value is that within sites,
raised towards that of all repairs as far as the site's mean is unknown; a site without repairs
gets the pool's own distribution. The family, gamma or lognormal, is the one that fits all better.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from solver_core.arrays import Floats, Ints
from solver_core.region.distributions import Exponential, Gamma, Lognormal

Fitted = Exponential | Gamma | Lognormal

FEW_REPAIRS = 5
"""Fewer repairs than this show no spread, and never decide a site's mean alone."""
MOST_BORROWED_REPAIRS = 50
"""The upper bound on k, so that a site with many repairs keeps its own mean."""
BORROWED_FOR_SPREAD = 20
"""A variance takes more repairs to estimate than a mean."""
SHORTEST_MEAN_HOURS = 1e-6


class RepairTimes(NamedTuple):
    """The estimates of each site, and of all together."""

    pooled: Fitted
    distributions: list[Fitted]
    counts: Ints
    own_means: Floats
    """0 where the count is."""
    own_weights: Floats


def estimate_repairs(sites: Ints, hours: Floats, site_count: int) -> RepairTimes:
    """Fit repairs that took these hours at these sites. At least one must be above 0."""
    counts = np.bincount(sites, minlength=site_count)
    own_means = np.bincount(sites, hours, site_count) / np.maximum(counts, 1)
    squares = np.bincount(sites, (hours - own_means[sites]) ** 2, site_count).astype(float)
    pool_mean = max(float(hours.mean()), SHORTEST_MEAN_HOURS)
    weights = _own_weights(counts, own_means, squares, pool_mean)
    means = np.maximum(pool_mean + weights * (own_means - pool_mean), SHORTEST_MEAN_HOURS)
    if len(hours) < FEW_REPAIRS:
        fitted: list[Fitted] = [Exponential(mean=mean) for mean in means.tolist()]
        return RepairTimes(Exponential(mean=pool_mean), fitted, counts, own_means, weights)

    pool_cv2 = float(hours.var(ddof=1)) / pool_mean**2
    cv2 = _squared_variations(counts, means, squares, weights, pool_cv2)
    family = _better_family(hours / means[sites], cv2[sites])
    sds = np.minimum(means * np.sqrt(cv2), 1e6)
    fitted = [
        family(mean=mean, sd=sd) for mean, sd in zip(means.tolist(), sds.tolist(), strict=True)
    ]
    pooled = family(mean=pool_mean, sd=pool_mean * pool_cv2**0.5)
    return RepairTimes(pooled, fitted, counts, own_means, weights)


def _own_weights(counts: Ints, means: Floats, squares: Floats, pool_mean: float) -> Floats:
    total, seen = int(counts.sum()), np.count_nonzero(counts)
    k = float(MOST_BORROWED_REPAIRS)
    if 1 < seen < total:
        within = squares.sum() / (total - seen)
        excess = counts @ (means - pool_mean) ** 2 - (seen - 1) * within
        between = excess / (total - counts @ counts / total)
        if between > 0:
            k = min(k, within / between)
    if seen == 1:
        return np.minimum(counts, 1.0)
    weights: Floats = counts / np.maximum(counts + k, FEW_REPAIRS)
    return weights


def _squared_variations(
    counts: Ints, means: Floats, squares: Floats, weights: Floats, pool_cv2: float
) -> Floats:
    freedom = np.maximum(counts - 1, 0)
    relative_squares = squares / means**2
    enough = freedom.sum() >= FEW_REPAIRS - 1
    within_cv2 = relative_squares.sum() / freedom.sum() if enough else pool_cv2
    borrowed = weights * within_cv2 + (1 - weights) * pool_cv2
    spread = relative_squares + BORROWED_FOR_SPREAD * borrowed
    cv2: Floats = spread / (freedom + BORROWED_FOR_SPREAD)
    return cv2


def _better_family(ratios: Floats, cv2: Floats) -> type[Gamma | Lognormal]:
    """The family under which these times, each over its site's mean, are likelier."""
    telling = (ratios > 0) & (cv2 > 1e-9)
    ratios, cv2 = ratios[telling], cv2[telling]
    logs, shape, variance = np.log(ratios), 1 / cv2, np.log1p(cv2)
    gamma = shape * (np.log(shape) + logs - ratios) - gammaln(shape)
    lognormal = -((logs + variance / 2) ** 2) / (2 * variance) - np.log(2 * np.pi * variance) / 2
    return Gamma if gamma.sum() > lognormal.sum() else Lognormal
