"""How far this frame's prior can be believed, judged by leaving seeds out."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.affinity import affinity_of_others, falloff, offsets, site_point
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.adaptive.sites import INVERSE, MEASURED, PRIOR
from mtd_ros.core.global_fit import median, sample
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.core.lanes import Lanes, load, total

_BY_COST_ALONE = falloff(cost=0.3, colour=0, prior=0)
_RIDGE = 0.05
_LARGEST_VOTE = 0.2
_BENEFIT_OF_DOUBT = 0.2
"""The weight of one vote for full trust, which decides where the seeds are too few to."""
_MIDDLE = np.array([0.4, 0.45, 0.5, 0.55, 0.6])
"""Several quantiles, so that votes which are only noise give a steady half, not 0 or 1."""
_CAUTION = 1.6
"""A prior that is half right at the seeds is less than half right between them."""


class Trust(NamedTuple):
    share: float
    """The part of the prior's local relief that is taken as real, from 0 to 1."""
    noise: float
    """The median relative error with which a site's neighbours predict it."""


@inline_kernel
def _plane_weights(weight: Lanes, du: Lanes, dv: Lanes) -> Lanes:
    """Each neighbour's share in the value, at the origin, of the plane fitted to them."""
    weight = weight / (total(weight) + 1e-30)
    mean_u, mean_v = total(weight * du), total(weight * dv)
    du, dv = du - mean_u, dv - mean_v
    uu, vv = total(weight * du * du) + _RIDGE, total(weight * dv * dv) + _RIDGE
    uv = total(weight * du * dv)
    lean = du * (vv * mean_u - uv * mean_v) + dv * (uu * mean_v - uv * mean_u)
    return weight * (1 - lean / (uu * vv - uv * uv))


@kernel
def _relief(sites: Array, chosen: Array, paths: Paths) -> Array:
    """How far each chosen site stands out of its neighbours' plane: in truth, and by the prior."""
    relief = np.empty((2, len(chosen)))
    window, held = new_window()
    for index, site in enumerate(chosen):
        cell, point = paths.cells[site], site_point(sites, site)
        move_window(window, held, sites, paths, cell, MEASURED)
        du, dv = offsets(window, point)
        weight = affinity_of_others(window, point, path_costs(paths, cell), _BY_COST_ALONE)
        shares = _plane_weights(weight, du / paths.spacing, dv / paths.spacing)
        for row, quantity in enumerate((INVERSE, PRIOR)):
            theirs, own = load(window, quantity), sites[site, quantity]
            relief[row, index] = total(shares * 2 * (own - theirs) / (own + theirs))
    return relief


def measure_trust(sites: Array, paths: Paths, has_prior: bool) -> Trust:
    """From the middle, over the sites, of true relief over the prior's relief."""
    true, claimed = _relief(sites, sample(np.arange(len(sites))).copy(), paths)
    votes = np.append(true / np.where(claimed == 0, 1, claimed), float(has_prior))
    weights = np.append(np.minimum(np.abs(claimed), _LARGEST_VOTE), _BENEFIT_OF_DOUBT)
    order = np.argsort(votes)
    cumulative = np.cumsum(weights[order])
    middle = votes[order[np.searchsorted(cumulative, cumulative[-1] * _MIDDLE)]]
    share = np.clip(middle, 0, 1).mean()
    return Trust(single(share**_CAUTION), single(median(np.abs(true - share * claimed))))
