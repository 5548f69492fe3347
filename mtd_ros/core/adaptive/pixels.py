"""From cells to pixels: interpolation on surfaces, and a blend of its own for each edge pixel."""

from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.affinity import Point
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.adaptive.paths import move_window, new_window
from mtd_ros.core.adaptive.refinement import Blender, blend
from mtd_ros.core.frame import Frame
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.lanes import Lanes, load

_ONE = single(1)
_LEAST_RELIEF, _MOST_RELIEF = single(0.5), single(2)
_EDGE_BEND = 0.025
"""The relative bend from which a cell counts as an edge; at twice this it does so fully."""


class Cells(NamedTuple):
    """The result at the working resolution. The maps are rows x columns."""

    size: int
    inverse: Array
    prior: Array
    trust: float
    confidence: Array
    edginess: Array
    """From 0 to 1: how far the cell's pixels are blended one by one."""
    measured: Array
    """True where the cell's seeds are dense and believed, and so stand as they are."""


class _Pixels(NamedTuple):
    """The HxW maps that are read and written."""

    image: Array
    relative: Array
    sparse: Array
    depth: Array
    confidence: Array


class _Axis(NamedTuple):
    """For each pixel along one axis: the cells around it, and the second one's share."""

    first: Array
    second: Array
    share: Array


def find_edges(inverse: Array) -> Array:
    """The `edginess` of each cell."""
    bend = np.abs(cv2.Laplacian(inverse, -1, borderType=cv2.BORDER_REPLICATE))
    return np.clip(bend / (_EDGE_BEND * inverse) - 1, 0, 1)


def _make_axis(pixels: int, cell_size: int) -> _Axis:
    last = (pixels - 1) // cell_size
    place = np.clip((np.arange(pixels, dtype=np.float32) + 0.5) / cell_size - 0.5, 0, last)
    first = place.astype(np.uint32)
    return _Axis(first, np.minimum(first + 1, last), place % 1)


@kernel
def _interpolate(
    values: Array, v: int, down: _Axis, across: _Axis, line: Array, out: Array
) -> None:
    """Row `v` of the bilinear enlargement of `values`; `line` is scratch space."""
    upper, lower, share = values[down.first[v]], values[down.second[v]], down.share[v]
    for column in range(len(line)):
        line[column] = upper[column] + share * (lower[column] - upper[column])
    for u in range(len(out)):
        left = line[across.first[u]]
        out[u] = left + across.share[u] * (line[across.second[u]] - left)


@kernel
def _fill_band(
    row: int, cells: Cells, pixels: _Pixels, down: _Axis, across: _Axis, fit: GlobalFit
) -> None:
    """Interpolate the pixels of one row of cells, and add the prior's finer relief."""
    height, width = pixels.depth.shape
    line, smooth_prior = np.empty_like(cells.prior[row]), np.empty(width, np.float32)
    for v in range(row * cells.size, min((row + 1) * cells.size, height)):
        out, relative = pixels.depth[v], pixels.relative[v]
        _interpolate(cells.confidence, v, down, across, line, pixels.confidence[v])
        _interpolate(cells.inverse, v, down, across, line, out)
        _interpolate(cells.prior, v, down, across, line, smooth_prior)
        for u in range(width):
            relief = _ONE + cells.trust * (calibrated(fit, relative[u]) / smooth_prior[u] - _ONE)
            out[u] = _ONE / (out[u] * min(max(relief, _LEAST_RELIEF), _MOST_RELIEF))


@inline_kernel
def _cost_along(packed: Array, start: int, left: int, right: int, share: float) -> Lanes:
    """A lane's cost is continuous even where its site changes, so it can be interpolated."""
    first = load(packed, start + left)
    return first + (load(packed, start + right) - first) * share


@kernel
def _finish_band(
    row: int,
    cells: Cells,
    pixels: _Pixels,
    down: _Axis,
    across: _Axis,
    fit: GlobalFit,
    blender: Blender,
) -> None:
    """Restore measured pixels and blend edge pixels, in one row of cells."""
    image, relative, sparse, depth, _ = pixels
    sites, paths, fall, fallback = blender
    window, held = new_window()
    size, columns, (height, width) = cells.size, cells.inverse.shape[1], depth.shape
    for column in range(columns):
        edginess, measured = cells.edginess[row, column], cells.measured[row, column]
        if edginess > 0:
            move_window(window, held, sites, paths, row * columns + column)
        elif not measured:
            continue
        for v in range(unsigned(row * size), unsigned(min((row + 1) * size, height))):
            for u in range(unsigned(column * size), unsigned(min((column + 1) * size, width))):
                if measured and is_depth(sparse[v, u]):
                    depth[v, u] = sparse[v, u]
                elif edginess > 0:
                    left, right, share = across.first[u], across.second[u], across.share[u]
                    upper = _cost_along(paths.packed, down.first[v] * columns, left, right, share)
                    lower = _cost_along(paths.packed, down.second[v] * columns, left, right, share)
                    cost = (upper + (lower - upper) * down.share[v]) * paths.unit
                    colour = opponent_colour(image[v, u, 0], image[v, u, 1], image[v, u, 2])
                    prior = calibrated(fit, relative[v, u])
                    point = Point(single(u), single(v), prior, colour[0], colour[1], colour[2])
                    own = blend(window, point, cost, fall, fallback)[0]
                    depth[v, u] /= _ONE - edginess + edginess * own * depth[v, u]


@kernel
def _fill_bands(
    start: int,
    stop: int,
    cells: Cells,
    pixels: _Pixels,
    down: _Axis,
    across: _Axis,
    fit: GlobalFit,
    blender: Blender,
) -> None:
    for row in range(start, stop):
        _fill_band(row, cells, pixels, down, across, fit)
        _finish_band(row, cells, pixels, down, across, fit, blender)


def fill_pixels(
    cells: Cells, frame: Frame, fit: GlobalFit, blender: Blender
) -> tuple[Array, Array]:
    """HxW depth in metres, and its confidence."""
    depth, confidence = np.empty_like(frame.sparse), np.empty_like(frame.sparse)
    pixels = _Pixels(frame.image, frame.relative, frame.sparse, depth, confidence)
    down, across = (_make_axis(side, cells.size) for side in depth.shape)
    in_parallel(_fill_bands, len(cells.inverse), cells, pixels, down, across, fit, blender, grain=8)
    return depth, confidence
