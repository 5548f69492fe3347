"""Geodesic refinement: each point blends the calibrations of the sites that it reaches."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive.affinity import Falloff, Point, affinity, predict
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window, path_costs
from mtd_ros.core.adaptive.sites import MISFIT
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.lanes import Lanes, load, total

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
def blend(
    window: Array, point: Point, cost: Lanes, fall: Falloff, fallback: float
) -> tuple[float, float, float, float]:
    """The first four fields of `Blend` at one point."""
    weight, votes = affinity(window, point, cost, fall), predict(window, point)
    share = single(1) / (total(weight) + fallback)
    mean = (total(weight * votes) + fallback * point.prior) * share
    gap, tolerance = lanes.absolute(votes - mean), _SAME_SURFACE * mean
    # One step toward the median keeps depth edges from becoming ramps.
    pull, prior_pull = weight / (gap + tolerance), fallback / (abs(point.prior - mean) + tolerance)
    inverse = (total(pull * votes) + prior_pull * point.prior) / (total(pull) + prior_pull)
    spread = total(weight * gap) * share / mean
    return inverse, spread, total(weight * load(window, MISFIT)) * share, fallback * share


@kernel
def _blend_rows(
    start: int, stop: int, size: int, colour: Array, prior: Array, blender: Blender, out: Array
) -> None:
    sites, paths, fall, fallback = blender
    window, held = new_window()
    columns, middle = prior.shape[1], (size - 1) / 2
    for row in range(unsigned(start), unsigned(stop)):
        for i in range(unsigned(columns)):
            cell = np.intp(row * columns + i)
            move_window(window, held, sites, paths, cell)
            u, v = single(i * size + middle), single(row * size + middle)
            point = Point(
                u, v, prior[row, i], colour[0, row, i], colour[1, row, i], colour[2, row, i]
            )
            cost = path_costs(paths, cell)
            out[0, row, i], out[1, row, i], out[2, row, i], out[3, row, i] = blend(
                window, point, cost, fall, fallback
            )
            out[4, row, i] = lanes.smallest(cost)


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
