"""Seed validation: outliers, and LiDAR points that were seen past an occluder."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive import sites as field
from mtd_ros.core.adaptive.affinity import (
    Point,
    affinity_of_others,
    falloff,
    offsets,
    predict,
    site_point,
)
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.global_fit import GROSS_ERROR, median, sample
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.core.lanes import Lanes, load, total
from mtd_ros.core.parallel import in_parallel

_VOTERS = falloff(cost=0.45, colour=0.03, prior=0.9)
_GOOD_MISFIT = 0.005
"""A voter whose own calibration misses its neighbours by this much counts half."""
_TOLERANCE, _TOLERANCE_PER_NOISE = 0.016, 1.4
_CALM = 0.02
"""Voters within this relative distance of each other are of one mind."""
_LEAST_DOUBT, _DOUBT_PER_OUTLIER_RATE = 5e-4, 2.4
_LEAST_WEIGHT = 0.05
"""A rejected site keeps this much say for the value that its neighbours gave it."""
_IN_FRONT = 1.15
_SURROUNDING_SHARE = 0.25
_ONE_SIDED = 0.45
"""The length of the mean direction to nearer sites; a straight edge gives 0.64 or more."""


@inline_kernel
def _ramp(value: float, zero_at: float, one_at: float) -> float:
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)


@inline_kernel
def _hiddenness(window: Array, point: Point, in_front: Lanes) -> float:
    """From 0 to 1: a nearer surface lies all around the point, with no image edge between."""
    share = total(in_front)
    if share <= _SURROUNDING_SHARE:
        return 0.0
    du, dv = offsets(window, point)
    pull = in_front / lanes.sqrt(du * du + dv * dv + 1e-6)
    one_sidedness = np.hypot(total(pull * du), total(pull * dv)) / share
    surrounded = _ramp(one_sidedness, _ONE_SIDED, _ONE_SIDED - 0.2)
    return surrounded * _ramp(share, _SURROUNDING_SHARE, 2 * _SURROUNDING_SHARE)


@inline_kernel
def _weighted_median(votes: Lanes, weight: Lanes) -> float:
    """Three of Weiszfeld's steps from the mean; the weights sum to 1."""
    median = total(weight * votes)
    for _ in range(3):
        pull = weight / (lanes.absolute(votes - median) + single(_CALM) * median)
        median = total(pull * votes) / total(pull)
    return median


@kernel
def _poll(start: int, stop: int, sites: Array, paths: Paths, tolerance: float, out: Array) -> None:
    """Ask each site's neighbours for its depth. `validate` names the rows of `out`."""
    window, held = new_window()
    for site in range(start, stop):
        cell, point = paths.cells[site], site_point(sites, site)
        inverse = sites[site, field.INVERSE]
        move_window(window, held, sites, paths, cell)
        weight = affinity_of_others(window, point, path_costs(paths, cell), _VOTERS) + 1e-20
        weight = weight / (load(window, field.MISFIT) + _GOOD_MISFIT)
        weight = weight * (1 / total(weight))
        votes = predict(window, point)
        miss = (votes - inverse) / ((votes + inverse) * (tolerance / 2))
        agreement = 1 / (1 + miss * miss)
        consensus = _weighted_median(votes, weight)
        dissent = lanes.minimum(lanes.absolute(votes * (1 / consensus) - 1), GROSS_ERROR)
        nearness = lanes.minimum(votes, load(window, field.INVERSE))
        in_front = weight * lanes.exceeds(nearness, _IN_FRONT * inverse)
        out[0, site] = total(weight * agreement * agreement)
        out[1, site] = consensus
        out[2, site] = total(weight * dissent)
        out[3, site] = _hiddenness(window, point, in_front)


def _outlier_rate(inverse: Array, consensus: Array, dissent: Array) -> float:
    """The share of sites that stand alone where their neighbours agree, so not at an edge."""
    typical = median(dissent)
    calm = dissent <= typical
    return float(np.mean(np.abs(np.log(consensus[calm] / inverse[calm])) > 0.08 + 3 * typical))


def validate(sites: Array, paths: Paths, noise: float) -> Array:
    """Mend and reweigh calibrated sites in place; return the belief in each, from 0 to 1.

    A lone site may be an outlier or a thin object. How often this frame's sites stand alone on
    plain surfaces decides which is the likelier.
    """
    poll = np.empty((4, len(sites)), np.float32)
    tolerance = _TOLERANCE + _TOLERANCE_PER_NOISE * float(noise)
    in_parallel(_poll, len(sites), sites, paths, tolerance, poll, grain=field.GRAIN)
    support, consensus, dissent, hidden = poll
    inverse = sites[:, field.INVERSE]
    rate = _outlier_rate(sample(inverse), sample(consensus), sample(dissent))
    doubt = (_LEAST_DOUBT + _DOUBT_PER_OUTLIER_RATE * rate) * _CALM / (dissent + _CALM)
    belief = support**2 / (support**2 + doubt**2)
    visible = 1 - 0.999 * hidden
    sites[:, field.INVERSE] = belief * inverse + (1 - belief) * consensus
    sites[:, field.WEIGHT] *= (belief + _LEAST_WEIGHT) * visible
    return belief * visible
