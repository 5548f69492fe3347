"""Geodesic refinement: each point blends the calibrations of the sites that it reaches."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive.affinity import Falloff, Point, affinity, predict
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.adaptive.sites import MISFIT
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes, load, store, total
from mtd_ros.core.parallel import in_parallel

_SAME_SURFACE = single(0.025)
"""Votes within this relative distance of their mean are averaged; others lose weight."""
_RIPPLE = single(0.015)
"""Relative bends below this are smoothed away."""


class Blender(NamedTuple):
    sites: Array
    paths: Paths
    falloff: Falloff
    fallback: float
    """The weight of the global fit, which so prevails far from any site."""


class Blend(NamedTuple):
    """Maps of rows x columns."""

    inverse: Array
    spread: Array
    """The votes' mean relative distance from their mean."""
    misfit: Array
    fallback_share: Array
    nearest_cost: Array


@inline_kernel
def weighted_mean(weight: Lanes, votes: Lanes, fallback: float, prior: float) -> float:
    """Of the sites' votes, and of the fitted prior with the weight `fallback`."""
    return (total(weight * votes) + fallback * prior) / (total(weight) + fallback)


@inline_kernel
def toward_median(weight: Lanes, votes: Lanes, fallback: float, prior: float, mean: float) -> float:
    """One step from the mean toward the median, which keeps depth edges from becoming ramps."""
    tolerance = _SAME_SURFACE * mean
    pull = weight / (lanes.absolute(votes - mean) + tolerance)
    return weighted_mean(pull, votes, fallback / (abs(prior - mean) + tolerance), prior)


@kernel
def _blend_rows(
    start: int, stop: int, size: int, colour: Array, prior: Array, blender: Blender, out: Array
) -> None:
    """Fill rows of `out`, whose layers are the fields of `Blend`."""
    sites, paths, fall, fallback = blender
    window, held = new_window()
    columns, middle = prior.shape[1], (size - 1) / 2
    weights = np.empty((columns, WIDTH), np.float32)
    ballots = np.empty((columns, WIDTH), np.float32)
    for row in range(unsigned(start), unsigned(stop)):
        # Each step is a long chain of divisions; in separate loops, successive cells overlap.
        for i in range(unsigned(columns)):
            cell = unsigned(row * columns + i)
            move_window(window, held, sites, paths, cell)
            u, v = single(i * size + middle), single(row * size + middle)
            point = Point(
                u, v, prior[row, i], colour[0, row, i], colour[1, row, i], colour[2, row, i]
            )
            cost = path_costs(paths, cell)
            weight = affinity(window, point, cost, fall)
            store(weights, i, weight)
            store(ballots, i, predict(window, point))
            out[2, row, i] = total(weight * load(window, MISFIT))
            out[4, row, i] = lanes.smallest(cost)
        for i in range(unsigned(columns)):
            out[0, row, i] = weighted_mean(
                load(weights, i), load(ballots, i), fallback, prior[row, i]
            )
        for i in range(unsigned(columns)):
            weight, votes, mean = load(weights, i), load(ballots, i), out[0, row, i]
            share = single(1) / (total(weight) + fallback)
            out[0, row, i] = toward_median(weight, votes, fallback, prior[row, i], mean)
            out[1, row, i] = total(weight * lanes.absolute(votes - mean)) * share / mean
            out[2, row, i] *= share
            out[3, row, i] = fallback * share


@kernel
def _smooth(inverse: Array, relief: Array) -> Array:
    """Average opposite neighbours that lie nearly in line: planes, steps and `relief` survive."""
    rows, columns = inverse.shape
    values, rest = inverse.ravel(), relief.ravel()
    smoothed = inverse.copy()
    out = smoothed.ravel()
    for offset in (1, columns - 1, columns, columns + 1):
        for row in range(1, rows - 1):
            for cell in range(unsigned(row * columns + 1), unsigned((row + 1) * columns - 1)):
                before, after = cell - unsigned(offset), cell + unsigned(offset)
                bend = values[before] + values[after] - single(2) * values[cell]
                bend -= rest[before] + rest[after] - single(2) * rest[cell]
                allowed = (_RIPPLE * values[cell]) ** 2
                out[cell] += single(1 / 9) * bend * allowed / (allowed + bend * bend)
    return smoothed


def blend_cells(size: int, colour: Array, prior: Array, trust: float, blender: Blender) -> Blend:
    """Blend at the centre of each cell of a grid, given its colour and its fitted prior."""
    out = np.empty((len(Blend._fields), *prior.shape), np.float32)
    in_parallel(_blend_rows, len(prior), size, colour, prior, blender, out)
    return Blend(_smooth(out[0], trust * prior), *out[1:])
