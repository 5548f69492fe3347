"""At depth edges a cell holds two surfaces, so each of its pixels is blended by itself."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.affinity import affinity, predict, site_point
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.adaptive.paths import Paths, move_window, new_window
from mtd_ros.core.adaptive.pixels import Axis, make_axes
from mtd_ros.core.adaptive.refinement import Blender, toward_median, weighted_mean
from mtd_ros.core.adaptive.sites import BLUENESS, BRIGHTNESS, FIELDS, PRIOR, REDNESS, U, V
from mtd_ros.core.frame import Frame
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes, load, store
from mtd_ros.core.parallel import in_parallel


def find_edges(inverse: Array, threshold: float) -> Array:
    """For each cell, 0 up to a relative bend of `threshold`, and 1 from half as much again."""
    bend = np.abs(cv2.Laplacian(inverse, -1, borderType=cv2.BORDER_REPLICATE))
    return np.clip(bend / (threshold / 2 * inverse) - 2, 0, 1)


@inline_kernel
def _cost_at(paths: Paths, columns: int, down: Axis, across: Axis, v: int, u: int) -> Lanes:
    """A lane's cost is continuous even where its site changes, so it can be interpolated."""
    packed, left, right = paths.packed, across.first[u], across.second[u]
    above, below, share = down.first[v] * columns, down.second[v] * columns, across.share[u]
    upper, lower = load(packed, above + left), load(packed, below + left)
    upper = upper + (load(packed, above + right) - upper) * share
    lower = lower + (load(packed, below + right) - lower) * share
    return (upper + (lower - upper) * down.share[v]) * paths.unit


@inline_kernel
def _list_pixels(
    top: int, left: int, size: int, image: Array, relative: Array, fit: GlobalFit, points: Array
) -> int:
    """Describe each pixel of a cell in a row laid out like a site's; return their number."""
    count = 0
    for v in range(unsigned(top), unsigned(min(top + size, relative.shape[0]))):
        for u in range(unsigned(left), unsigned(min(left + size, relative.shape[1]))):
            i = unsigned(count)
            points[i, U], points[i, V], points[i, PRIOR] = u, v, calibrated(fit, relative[v, u])
            points[i, BRIGHTNESS], points[i, REDNESS], points[i, BLUENESS] = opponent_colour(
                image[v, u, 0], image[v, u, 1], image[v, u, 2]
            )
            count += 1
    return unsigned(count)


@kernel
def _blend_rows(
    start: int,
    stop: int,
    edginess: Array,
    size: int,
    maps: tuple[Array, ...],
    axes: tuple[Axis, ...],
    fit: GlobalFit,
    blender: Blender,
) -> None:
    (image, relative, depth), (down, across), (sites, paths, fall, fallback) = maps, axes, blender
    columns, shares = edginess.shape[1], edginess.ravel()
    window, held = new_window()
    points, means = np.empty((size * size, FIELDS), np.float32), np.empty(size * size, np.float32)
    weights = np.empty((size * size, WIDTH), np.float32)
    ballots = np.empty((size * size, WIDTH), np.float32)
    for cell in range(start * columns, stop * columns):
        if shares[cell] <= 0:
            continue
        move_window(window, held, sites, paths, cell)
        top, left = cell // columns * size, cell % columns * size
        count = _list_pixels(top, left, size, image, relative, fit, points)
        # Each step is a long chain of divisions; in separate loops, successive pixels overlap.
        for i in range(count):
            point = site_point(points, i)
            cost = _cost_at(paths, columns, down, across, unsigned(point.v), unsigned(point.u))
            store(weights, i, affinity(window, point, cost, fall))
            store(ballots, i, predict(window, point))
        for i in range(count):
            means[i] = weighted_mean(load(weights, i), load(ballots, i), fallback, points[i, PRIOR])
        for i in range(count):
            weight, votes = load(weights, i), load(ballots, i)
            own = toward_median(weight, votes, fallback, points[i, PRIOR], means[i])
            v, u = unsigned(points[i, V]), unsigned(points[i, U])
            depth[v, u] /= single(1) - shares[cell] + shares[cell] * own * depth[v, u]


def blend_edges(
    depth: Array, edginess: Array, cell_size: int, frame: Frame, fit: GlobalFit, blender: Blender
) -> None:
    """Move the HxW `depth` of each cell's pixels toward their own blend, by its `edginess`."""
    maps, axes = (frame.image, frame.relative, depth), make_axes(depth.shape, cell_size)
    in_parallel(_blend_rows, len(edginess), edginess, cell_size, maps, axes, fit, blender)
