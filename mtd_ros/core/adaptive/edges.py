"""At depth edges a cell holds two surfaces, so its pixels are blended by themselves.

Four by four of them fill the lanes. In a larger cell, each pixel between those follows the
neighbour whose colour it has.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive import cells as layer
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.paths import Paths
from mtd_ros.core.adaptive.pixels import Axis, make_axes
from mtd_ros.core.adaptive.sites import LEVEL, Site
from mtd_ros.core.adaptive.voting import (
    Blender,
    cast_vote,
    decide,
    describe,
    new_box,
    shifted_prior,
)
from mtd_ros.core.frame import Inputs
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes, load, store
from mtd_ros.core.parallel import in_parallel

# The rows of a table with a column for each of sixteen pixels.
_U, _V, _RELATIVE, _RED, _GREEN, _BLUE, _DEPTH, _CONFIDENCE = range(8)
_SIDE = 4
"""Of the square of pixels that the lanes hold."""
_SMOOTH = single(0.05)
"""Depths within this share of each other are interpolated."""


@kernel
def find_edges(inverse: Array, threshold: float) -> Array:
    """For each cell, 0 up to a relative bend of `threshold`, and 1 from half as much again."""
    rows, columns = inverse.shape
    edginess, line = np.empty_like(inverse), np.empty(columns + 2, np.float32)
    for row in range(rows):
        middle = inverse[row]
        above, below = inverse[max(row - 1, 0)], inverse[min(row + 1, rows - 1)]
        line[0], line[-1], out = middle[0], middle[-1], edginess[row]
        for i in range(columns):
            line[i + 1] = middle[i]
        for i in range(columns):
            bend = abs((line[i] + line[i + 2] + above[i] + below[i]) / middle[i] - single(4))
            out[i] = min(max(bend * single(2 / threshold) - single(2), single(0)), single(1))
    return edginess


@kernel
def mark_obstacles(
    edginess: Array, inverse: Array, sites: Array, cells: Array, threshold: float
) -> None:
    """Make an edge around each site that is nearer than its cell: something too thin for cells."""
    columns = inverse.shape[1]
    for site, cell in enumerate(cells):
        if sites[site, LEVEL] > (1 + 2 * threshold) * inverse.flat[cell]:
            row, column = divmod(cell, columns)
            edginess[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = 1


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
def _site(sites: Array, i: int) -> Site:
    return Site(
        sites[i, 0], sites[i, 1], sites[i, 2], sites[i, 3], sites[i, 4], sites[i, 5], sites[i, 6],
        sites[i, 7], sites[i, 8], sites[i, 9], sites[i, 10], sites[i, 11], sites[i, 12],
        sites[i, 13], sites[i, 14], sites[i, 15],
    )  # fmt: skip


@inline_kernel
def _calmed(own: Lanes, cells: float) -> Lanes:
    """One pixel's colour is noisy, so it moves a little toward its cell's."""
    return own + 0.2 * (cells - own)


@inline_kernel
def _layers(pixels: Array, blender: Blender, cell: int) -> tuple[Lanes, ...]:
    """Those of `cells.survey`, for sixteen pixels of one cell."""
    cells, field, relative = blender.cells, blender.field, load(pixels, _RELATIVE)
    factor = cells[layer.PRIOR, cell] / shifted_prior(field, cells[layer.RELATIVE, cell])
    # As `grid.opponent_colour`.
    red, green, blue = load(pixels, _RED), load(pixels, _GREEN), load(pixels, _BLUE)
    root = lanes.sqrt((green + (red + blue) * 0.5) * 0.5 + 8)
    return (
        load(pixels, _U),
        load(pixels, _V),
        relative,
        factor * shifted_prior(field, relative),
        _calmed(18 * root, cells[layer.BRIGHTNESS, cell]),
        _calmed(11 / root * (red - green), cells[layer.REDNESS, cell]),
        _calmed(11 / root * (blue - (red + green) * 0.5), cells[layer.BLUENESS, cell]),
        lanes.filled(cells[layer.TEXTURE, cell]),
        lanes.filled(cells[layer.LOWEST, cell]),
        lanes.filled(cells[layer.HIGHEST, cell]),
    )


@inline_kernel
def _colour_gap(image: Array, y: int, x: int, other_y: int, other_x: int) -> float:
    gap = single(0)
    for channel in range(3):
        gap += abs(single(image[y, x, channel]) - single(image[other_y, other_x, channel]))
    return gap


@inline_kernel
def _fill_between(
    maps: tuple[Array, ...], y: int, x: int, down: int, across: int, length: int
) -> None:
    """The pixels between (y, x) and the one `length` steps further, which are both decided."""
    image, _, depth, confidence = maps
    y0, x0 = unsigned(y), unsigned(x)
    y1, x1 = unsigned(y + length * down), unsigned(x + length * across)
    first, last = depth[y0, x0], depth[y1, x1]
    for step in range(1, length):
        v, u = unsigned(y + step * down), unsigned(x + step * across)
        share = single(step) / single(length)
        if abs(last - first) > _SMOOTH * first:
            share = single(_colour_gap(image, v, u, y1, x1) < _colour_gap(image, v, u, y0, x0))
        depth[v, u] = first + share * (last - first)
        confidence[v, u] = confidence[y0, x0] + share * (confidence[y1, x1] - confidence[y0, x0])


@inline_kernel
def _spread_over(first: int, length: int, places: Array) -> None:
    """_SIDE places from the first to the last; a short length repeats some."""
    for i in range(_SIDE):
        places[i] = first + (2 * i * (length - 1) + _SIDE - 1) // (2 * (_SIDE - 1))


@borrowing_kernel
def _blend_edges(
    start: int,
    stop: int,
    chosen: Array,
    edginess: Array,
    size: int,
    maps: tuple[Array, ...],
    axes: tuple[Axis, ...],
    blender: Blender,
    k: Constants,
) -> None:
    (image, relative, depth, confidence), (down, across) = maps, axes
    sites, paths, columns = blender.sites, blender.paths, edginess.shape[1]
    pixels, costs, box = blocks.new_square(), blocks.new_square(), new_box()
    places = blocks.new_names()
    ys, xs = places[0], places[1]
    for cell in chosen[start:stop]:
        row, column = divmod(cell, columns)
        top, left, share = row * size, column * size, edginess[row, column]
        _spread_over(top, min(size, depth.shape[0] - top), ys)
        _spread_over(left, min(size, depth.shape[1] - left), xs)
        for i in range(WIDTH):
            y, x = unsigned(ys[i // _SIDE]), unsigned(xs[i % _SIDE])
            pixels[_U, i], pixels[_V, i], pixels[_RELATIVE, i] = x, y, relative[y, x]
            pixels[_DEPTH, i], pixels[_CONFIDENCE, i] = depth[y, x], confidence[y, x]
            for channel in range(3):
                pixels[_RED + channel, i] = image[y, x, channel]
            store(costs, i, _cost_at(paths, columns, down, across, y, x))
        blocks.transpose(costs)
        point = describe(_layers(pixels, blender, cell), blender.field)
        for lane in range(WIDTH):
            site = _site(sites, unsigned(paths.packed[cell, lane] & paths.site_mask))
            cast_vote(site, point, load(costs, lane), blender, k, box, lane)
        inverse, sure = decide(box, costs, point, blender, k)
        store(pixels, _DEPTH, share / inverse + (1 - share) * load(pixels, _DEPTH))
        store(pixels, _CONFIDENCE, share * sure + (1 - share) * load(pixels, _CONFIDENCE))
        for i in range(WIDTH):
            y, x = unsigned(ys[i // _SIDE]), unsigned(xs[i % _SIDE])
            depth[y, x], confidence[y, x] = pixels[_DEPTH, i], pixels[_CONFIDENCE, i]
        if size > _SIDE:
            for line in range(_SIDE):
                for i in range(_SIDE - 1):
                    _fill_between(maps, ys[line], xs[i], 0, 1, xs[i + 1] - xs[i])
            for i in range(_SIDE - 1):
                for u in range(left, xs[_SIDE - 1] + 1):
                    _fill_between(maps, ys[i], u, 1, 0, ys[i + 1] - ys[i])


def blend_edges(
    maps: Array, edginess: Array, cell_size: int, frame: Inputs, blender: Blender, k: Constants
) -> None:
    """Move each cell's pixels toward their own blend, by its `edginess`.

    `maps` is 2xHxW: depth and confidence.
    """
    chosen, axes = np.flatnonzero(edginess > 0), make_axes(maps.shape[1:], cell_size)
    layers = frame.image, frame.relative, *maps
    in_parallel(_blend_edges, len(chosen), chosen, edginess, cell_size, layers, axes, blender, k)
