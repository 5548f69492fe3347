"""Per-segment calibration: the scale and shift that take the prior to a segment's seeds."""

import numpy as np

from mtd_ros.arrays import Array

_TRUSTED_SPREAD = 0.1
"""A spread of the prior, relative to its mean, at which one seed's slope counts for half."""
_ROBUST_ROUNDS = 4
_HUBER = 2.0
"""Residuals beyond this many times their median lose weight in the global fit."""


def align_globally(prior: Array, target: Array, weights: Array) -> tuple[float, float]:
    """The robust least-squares scale (never negative) and shift from `prior` to `target`."""
    robust = weights
    for _ in range(_ROBUST_ROUNDS):
        prior_mean = np.average(prior, weights=robust)
        target_mean = np.average(target, weights=robust)
        centred = prior - prior_mean
        variance = np.average(centred**2, weights=robust)
        covariance = np.average(centred * (target - target_mean), weights=robust)
        scale = max(covariance, 0.0) / variance if variance > 1e-12 else 0.0
        shift = target_mean - scale * prior_mean
        residual = np.abs(scale * prior + shift - target)
        limit = _HUBER * np.median(residual) + 1e-9
        robust = weights * limit / np.maximum(residual, limit)
    return float(scale), float(shift)


def fit_segments(
    prior: Array, proxy: Array, weights: Array, segments: Array, count: int, fit: str
) -> tuple[Array, Array]:
    """Fit `proxy = a * prior + b` in each of `count` segments.

    The four arrays have one entry per seed; `prior` and `weights` are positive. Returns (a, b)
    as count x 2 and each segment's sum of weights. Segments without seeds get (1, 0).
    """
    seeded, groups = np.unique(segments, return_inverse=True)
    total = np.bincount(groups, weights)
    statistics = _quantiles if fit in ("quantile", "median") else _moments
    prior_centre, prior_spread = statistics(prior, weights, groups)
    proxy_centre, proxy_spread = statistics(proxy, weights, groups)

    slope = proxy_centre / prior_centre
    if fit not in ("mean", "median"):
        if fit == "least_squares":
            products = (prior - prior_centre[groups]) * (proxy - proxy_centre[groups])
            covariance = np.bincount(groups, weights * products) / total
        else:
            covariance = prior_spread * proxy_spread
        # Few seeds at nearly one prior value leave the slope arbitrary: lean on plain scaling.
        ridge = (_TRUSTED_SPREAD * prior_centre) ** 2 / total
        slope = (covariance + ridge * slope) / (prior_spread**2 + ridge)

    parameters = np.tile([1.0, 0.0], (count, 1))
    parameters[seeded] = np.column_stack([slope, proxy_centre - slope * prior_centre])
    return parameters, np.bincount(segments, weights, count)


def _moments(values: Array, weights: Array, groups: Array) -> tuple[Array, Array]:
    """Each group's weighted mean and standard deviation."""
    total = np.bincount(groups, weights)
    mean = np.bincount(groups, weights * values) / total
    return mean, np.sqrt(np.bincount(groups, weights * (values - mean[groups]) ** 2) / total)


def _quantiles(values: Array, _weights: Array, groups: Array) -> tuple[Array, Array]:
    """Each group's median and interquartile range, with every seed counting the same."""
    ordered = values[np.lexsort((values, groups))]
    sizes = np.bincount(groups)
    positions = np.cumsum(sizes) - sizes + np.outer([0.25, 0.5, 0.75], sizes - 1)
    lower, median, upper = np.interp(positions, np.arange(values.size), ordered)
    return median, upper - lower
