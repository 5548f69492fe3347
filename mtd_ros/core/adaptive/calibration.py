"""Per-segment calibration, regularised over the segment graph.

A segment has one site, too few for a fit of its own. It borrows those of its neighbours in the
graph, and fits inverse depth to a plane plus a multiple of the prior.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive import sites as field
from mtd_ros.core.adaptive.affinity import affinity_of_others, falloff, offsets, site_point
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.adaptive.sites import BATCH
from mtd_ros.core.adaptive.trust import Trust
from mtd_ros.core.global_fit import GROSS_ERROR
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.core.lanes import WIDTH, Lanes, load, store, total
from mtd_ros.core.parallel import in_parallel

_NEIGHBOURS = falloff(cost=0.28, colour=0.02, prior=1)
_OWN_WEIGHT = single(1.8)
"""Of the site itself, where its neighbours weigh 1 together."""
_SLOPE_RIDGE, _GAIN_RIDGE = 0.002, 5e-5
_MOST_GAIN = 4.0
_SCALING = 0.7
"""How far the prior's relief is scaled with the site's depth, not merely shifted to it."""
_TOLERANCE, _TOLERANCE_PER_NOISE, _WIDENING = 0.013, 0.14, 0.14
"""A neighbour with this relative residual counts half; farther ones are allowed more."""
_MARGIN = 1.04
"""How far a calibration may overshoot its neighbours."""

# The rows of one site's regression, in which each lane is a neighbour.
_U, _V, _P, _UNEXPLAINED, _CLOSENESS, _WEIGHT, _RESIDUAL = range(7)
_TERMS = 7


@inline_kernel
def _solve_symmetric(matrix: tuple[float, ...], right: tuple[float, ...]) -> tuple[float, ...]:
    """A 3x3 system, given by its upper triangle."""
    a, b, c, d, e, f = matrix
    x, y, z = right
    first, second, third = d * f - e * e, c * e - b * f, b * e - c * d
    share = 1 / (a * first + b * second + c * third)
    return (
        (first * x + second * y + third * z) * share,
        (second * x + (a * f - c * c) * y + (b * c - a * e) * z) * share,
        (third * x + (b * c - a * e) * y + (a * d - b * b) * z) * share,
    )


@inline_kernel
def _dot(left: Lanes, right: Lanes) -> float:
    return np.float64(total(left * right))


@inline_kernel
def _regress(
    u: Lanes, v: Lanes, p: Lanes, y: Lanes, weight: Lanes, own_weight: float
) -> tuple[float, ...]:
    """Ridge regression of y on (1, u, v, p), with the site itself at the origin."""
    share = weight * (single(1) / (own_weight + total(weight)))
    mean_u, mean_v, mean_p = total(share * u), total(share * v), total(share * p)
    wu, wv, wp = weight * (u - mean_u), weight * (v - mean_v), weight * (p - mean_p)
    # The small relative ridge keeps the system definite under float32's rounding.
    uu, vv = 1.001 * _dot(wu, u) + _SLOPE_RIDGE, 1.001 * _dot(wv, v) + _SLOPE_RIDGE
    pp = 1.001 * _dot(wp, p) + _GAIN_RIDGE
    slope_u, slope_v, gain = _solve_symmetric(
        (uu, _dot(wu, v), _dot(wu, p), vv, _dot(wv, p), pp), (_dot(wu, y), _dot(wv, y), _dot(wp, y))
    )
    shift = total(share * y) - slope_u * mean_u - slope_v * mean_v - gain * mean_p
    return shift, slope_u, slope_v, gain


@inline_kernel
def _per_prior(sites: Array, site: int) -> float:
    return _SCALING / sites[site, field.PRIOR] + (1 - _SCALING) / sites[site, field.INVERSE]


@inline_kernel
def _pose_problem(
    site: int, window: Array, sites: Array, paths: Paths, trust: Trust, terms: Array, at: int
) -> None:
    """Every term is a ratio, so that the constants hold at any scale and density."""
    point = site_point(sites, site)
    cost = path_costs(paths, paths.cells[site])
    du, dv = offsets(window, point)
    u, v = du * (1 / paths.spacing), dv * (1 / paths.spacing)
    p = (load(window, field.PRIOR) - point.prior) * _per_prior(sites, site)
    unexplained = load(window, field.INVERSE) / sites[site, field.INVERSE] - 1 - trust.share * p
    store(terms, at + _U, u)
    store(terms, at + _V, v)
    store(terms, at + _P, p)
    store(terms, at + _UNEXPLAINED, unexplained)
    store(terms, at + _RESIDUAL, unexplained * 0.7)  # lenient, since the slopes are not known yet
    store(terms, at + _CLOSENESS, affinity_of_others(window, point, cost, _NEIGHBOURS))


@inline_kernel
def _reweigh(noise: float, terms: Array, at: int) -> None:
    u, v, residual = load(terms, at + _U), load(terms, at + _V), load(terms, at + _RESIDUAL)
    allowed = (_TOLERANCE + _TOLERANCE_PER_NOISE * noise) ** 2 * (1 + _WIDENING * (u * u + v * v))
    weight = load(terms, at + _CLOSENESS) * allowed / (allowed + residual * residual)
    store(terms, at + _WEIGHT, weight)


@inline_kernel
def _fit_site(site: int, sites: Array, terms: Array, at: int, fits: Array, i: int) -> None:
    u, v, p = load(terms, at + _U), load(terms, at + _V), load(terms, at + _P)
    own_weight = _OWN_WEIGHT * sites[site, field.WEIGHT] + single(1e-3)
    fits[i, 0], fits[i, 1], fits[i, 2], fits[i, 3] = _regress(
        u, v, p, load(terms, at + _UNEXPLAINED), load(terms, at + _WEIGHT), own_weight
    )


@inline_kernel
def _update_residual(terms: Array, at: int, fits: Array, i: int) -> None:
    u, v, p = load(terms, at + _U), load(terms, at + _V), load(terms, at + _P)
    explained = fits[i, 0] + fits[i, 1] * u + fits[i, 2] * v + fits[i, 3] * p
    store(terms, at + _RESIDUAL, load(terms, at + _UNEXPLAINED) - explained)


@kernel
def _calibrate_sites(
    start: int,
    stop: int,
    chosen: Array,
    sites: Array,
    paths: Paths,
    trust: Trust,
    rounds: int,
    out: Array,
) -> None:
    window, held = new_window()
    terms, fits = np.empty((BATCH * _TERMS, WIDTH), np.float32), np.empty((BATCH, 4), np.float32)
    for first in range(start, stop, BATCH):
        batch = chosen[first : min(first + BATCH, stop)]
        for i, site in enumerate(batch):
            move_window(window, held, sites, paths, paths.cells[site], field.MEASURED)
            _pose_problem(site, window, sites, paths, trust, terms, i * _TERMS)
            out[site, field.LOWEST] = lanes.smallest(load(window, field.INVERSE)) / _MARGIN
            out[site, field.HIGHEST] = lanes.largest(load(window, field.INVERSE)) * _MARGIN
        for i in range(len(batch)):
            closeness = load(terms, i * _TERMS + _CLOSENESS)
            store(terms, i * _TERMS + _CLOSENESS, closeness / (total(closeness) + single(0.01)))
        for _ in range(rounds):
            for i in range(len(batch)):
                _reweigh(trust.noise, terms, i * _TERMS)
            for i, site in enumerate(batch):
                _fit_site(site, sites, terms, i * _TERMS, fits, i)
            for i in range(len(batch)):
                _update_residual(terms, i * _TERMS, fits, i)
        for i, site in enumerate(batch):
            inverse, gain = sites[site, field.INVERSE], trust.share + fits[i, 3]
            out[site, field.LEVEL] = inverse * min(max(1 + fits[i, 0], 0.5), 2)
            out[site, field.SLOPE_U] = inverse * fits[i, 1] / paths.spacing
            out[site, field.SLOPE_V] = inverse * fits[i, 2] / paths.spacing
            out[site, field.GAIN] = (
                inverse * min(max(gain, 0), _MOST_GAIN) * _per_prior(sites, site)
            )
            miss = lanes.minimum(lanes.absolute(load(terms, i * _TERMS + _RESIDUAL)), GROSS_ERROR)
            out[site, field.MISFIT] = total(load(terms, i * _TERMS + _CLOSENESS) * miss)


def calibrate(sites: Array, chosen: Array, paths: Paths, trust: Trust, rounds: int) -> Array:
    """A copy of the sites, the `chosen` ones calibrated by `rounds` of robust reweighting."""
    calibrated = sites.copy()
    arguments = chosen, sites, paths, trust, rounds, calibrated
    in_parallel(_calibrate_sites, len(chosen), *arguments)
    return calibrated
