"""Seed validation: outliers, and LiDAR points that were seen past an occluder."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive import sites as field
from mtd_ros.core.adaptive.affinity import (
    affinity_of_others,
    falloff,
    offsets,
    predict,
    site_point,
)
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.adaptive.sites import BATCH
from mtd_ros.core.global_fit import GROSS_ERROR, median, sample
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.core.lanes import WIDTH, Lanes, load, store, total
from mtd_ros.core.parallel import in_parallel

_VOTERS = falloff(cost=0.45, colour=0.03, prior=0.9)
_GOOD_MISFIT = 0.005
"""A voter whose own calibration misses its neighbours by this much counts half."""
_EVIDENT_FIT = 0.015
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

# The rows of one site's ballot box, in which each lane is a neighbour.
_WEIGHT, _VOTES, _NEARNESS, _DU, _DV = range(5)
_ROWS = 5


@inline_kernel
def _ramp(value: float, zero_at: float, one_at: float) -> float:
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)


@inline_kernel
def _hiddenness(du: Lanes, dv: Lanes, in_front: Lanes) -> float:
    """From 0 to 1: a nearer surface lies all around the point, with no image edge between."""
    share = total(in_front)
    if share <= _SURROUNDING_SHARE:
        return 0.0
    pull = in_front / lanes.sqrt(du * du + dv * dv + 1e-6)
    one_sidedness = np.sqrt(total(pull * du) ** 2 + total(pull * dv) ** 2) / share
    surrounded = _ramp(one_sidedness, _ONE_SIDED, _ONE_SIDED - 0.2)
    return surrounded * _ramp(share, _SURROUNDING_SHARE, 2 * _SURROUNDING_SHARE)


@inline_kernel
def _cast_votes(site: int, window: Array, sites: Array, paths: Paths, box: Array, at: int) -> None:
    point = site_point(sites, site)
    weight = affinity_of_others(window, point, path_costs(paths, paths.cells[site]), _VOTERS)
    votes, (du, dv) = predict(window, point), offsets(window, point)
    store(box, at + _WEIGHT, (weight + 1e-20) / (load(window, field.MISFIT) + _GOOD_MISFIT))
    store(box, at + _VOTES, votes)
    store(box, at + _NEARNESS, lanes.minimum(votes, load(window, field.INVERSE)))
    store(box, at + _DU, du)
    store(box, at + _DV, dv)


@kernel
def _poll(
    start: int, stop: int, chosen: Array, sites: Array, paths: Paths, tolerance: float, out: Array
) -> None:
    """Ask each chosen site's neighbours for its depth."""
    support, consensus, dissent, hidden = out[0], out[1], out[2], out[3]
    window, held = new_window()
    box = np.empty((BATCH * _ROWS, WIDTH), np.float32)
    for first in range(start, stop, BATCH):
        batch = chosen[first : min(first + BATCH, stop)]
        for i, site in enumerate(batch):
            move_window(window, held, sites, paths, paths.cells[site])
            _cast_votes(site, window, sites, paths, box, i * _ROWS)
        for i, site in enumerate(batch):
            weight = load(box, i * _ROWS + _WEIGHT)
            weight = weight / total(weight)
            store(box, i * _ROWS + _WEIGHT, weight)
            consensus[site] = total(weight * load(box, i * _ROWS + _VOTES))
        for _ in range(3):  # Weiszfeld's steps, from the weighted mean toward the median
            for i, site in enumerate(batch):
                weight, votes = load(box, i * _ROWS + _WEIGHT), load(box, i * _ROWS + _VOTES)
                gap = lanes.absolute(votes - consensus[site])
                pull = weight / (gap + single(_CALM) * consensus[site])
                consensus[site] = total(pull * votes) / total(pull)
        for i, site in enumerate(batch):
            at, inverse = i * _ROWS, sites[site, field.INVERSE]
            weight, votes = load(box, at + _WEIGHT), load(box, at + _VOTES)
            miss = (votes - inverse) / ((votes + inverse) * (tolerance / 2))
            agreement = 1 / (1 + miss * miss)
            support[site] = total(weight * agreement * agreement)
            gap = lanes.absolute(votes / consensus[site] - 1)
            dissent[site] = total(weight * lanes.minimum(gap, GROSS_ERROR))
            in_front = weight * lanes.exceeds(load(box, at + _NEARNESS), _IN_FRONT * inverse)
            hidden[site] = _hiddenness(load(box, at + _DU), load(box, at + _DV), in_front)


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
    inverse, misfit = sites[:, field.INVERSE], sites[:, field.MISFIT]
    # A site whose own calibration fits its neighbours needs no poll: they would all agree.
    poll = np.stack([np.ones_like(inverse), inverse, misfit, np.zeros_like(inverse)])
    chosen = np.flatnonzero(misfit > _EVIDENT_FIT)
    tolerance = _TOLERANCE + _TOLERANCE_PER_NOISE * float(noise)
    in_parallel(_poll, len(chosen), chosen, sites, paths, tolerance, poll)
    support, consensus, dissent, hidden = poll
    rate = _outlier_rate(sample(inverse), sample(consensus), sample(dissent))
    doubt = (_LEAST_DOUBT + _DOUBT_PER_OUTLIER_RATE * rate) * _CALM / (dissent + _CALM)
    belief = support**2 / (support**2 + doubt**2)
    visible = 1 - 0.999 * hidden
    sites[:, field.INVERSE] = belief * inverse + (1 - belief) * consensus
    sites[:, field.WEIGHT] *= (belief + _LEAST_WEIGHT) * visible
    return belief * visible
