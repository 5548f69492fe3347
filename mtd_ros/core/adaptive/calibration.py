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
from mtd_ros.core.adaptive.trust import Trust
from mtd_ros.core.global_fit import GROSS_ERROR
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.core.lanes import Lanes, load, total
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
def _calibrate_site(
    site: int, window: Array, sites: Array, paths: Paths, trust: Trust, rounds: int, out: Array
) -> None:
    point, inverse = site_point(sites, site), sites[site, field.INVERSE]
    cost = path_costs(paths, paths.cells[site])
    closeness = affinity_of_others(window, point, cost, _NEIGHBOURS)
    closeness = closeness * (1 / (total(closeness) + 0.01))
    own_weight = _OWN_WEIGHT * sites[site, field.WEIGHT] + single(1e-3)

    # Every term is a ratio, so that the constants hold at any scale and density.
    du, dv = offsets(window, point)
    u, v = du * (1 / paths.spacing), dv * (1 / paths.spacing)
    per_prior = _SCALING / point.prior + (1 - _SCALING) / inverse
    p = (load(window, field.PRIOR) - point.prior) * per_prior
    theirs = load(window, field.INVERSE)
    unexplained = theirs * (1 / inverse) - 1 - trust.share * p

    allowed = (_TOLERANCE + _TOLERANCE_PER_NOISE * trust.noise) ** 2 * (
        1 + _WIDENING * (u * u + v * v)
    )
    residual = unexplained * 0.7  # lenient, since the slopes are not known yet
    shift = slope_u = slope_v = gain = 0.0
    for _ in range(rounds):
        weight = closeness * allowed / (allowed + residual * residual)
        shift, slope_u, slope_v, gain = _regress(u, v, p, unexplained, weight, own_weight)
        residual = unexplained - shift - slope_u * u - slope_v * v - gain * p

    out[site, field.LEVEL] = inverse * min(max(1 + shift, 0.5), 2)
    out[site, field.SLOPE_U] = inverse * slope_u / paths.spacing
    out[site, field.SLOPE_V] = inverse * slope_v / paths.spacing
    out[site, field.GAIN] = inverse * min(max(trust.share + gain, 0), _MOST_GAIN) * per_prior
    out[site, field.LOWEST] = lanes.smallest(theirs) / _MARGIN
    out[site, field.HIGHEST] = lanes.largest(theirs) * _MARGIN
    out[site, field.MISFIT] = _dot(closeness, lanes.minimum(lanes.absolute(residual), GROSS_ERROR))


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
    for site in chosen[start:stop]:
        move_window(window, held, sites, paths, paths.cells[site])
        _calibrate_site(site, window, sites, paths, trust, rounds, out)


def calibrate(sites: Array, chosen: Array, paths: Paths, trust: Trust, rounds: int) -> Array:
    """A copy of the sites, the `chosen` ones calibrated by `rounds` of robust reweighting."""
    calibrated = sites.copy()
    arguments = chosen, sites, paths, trust, rounds, calibrated
    in_parallel(_calibrate_sites, len(chosen), *arguments, grain=field.GRAIN)
    return calibrated
