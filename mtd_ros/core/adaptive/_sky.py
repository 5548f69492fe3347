"""Where the picture shows sky, and where it may.

Sky is published as too far, which mappers take for free space, so three signs must agree: the
picture shows an even, bright or blue region that reaches its top; the prior sets that at its far
end, beyond the farthest seeds; and no seed falls on it. Short of that, depth there is unknown.
"""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive import cells as layer
from mtd_ros.core.adaptive.grid import Grid
from mtd_ros.core.adaptive.voting import FAR_END, Blender
from mtd_ros.core.confidence import SKY, UNKNOWN
from mtd_ros.core.jit import kernel

_OUTDOORS = 15.0
"""Metres. Where no seed lies as far, something bright and far is more likely a wall or a lamp."""
_BRIGHT, _BLUE = 0.8, 12.0
"""The share of the picture's greatest brightness, and the least blueness over its colour cast."""
_EVEN = 30.0
"""The greatest range of brightness around a cell; clouds stay below it, and outlines do not."""
_BLANK = 8.0
"""Above this range a cell may hold a twig or a wire, and is never certain sky."""
_FAR_PART = 0.3
"""Of the prior's range: a weak network sets sky no further than the buildings before it."""
_STRAY_SEEDS = 0.01
"""The share of a region's cells in which outlines and wires may put seeds."""
_BEYOND = 0.2
"""The share of a region that must lie beyond the farthest seeds."""
_LEAST_AREA = 0.002
"""Of the picture."""
_SPECK, _MARGIN = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)

SOLID, MAYBE_SKY, SURELY_SKY = range(3)
MARKS = np.array([1, UNKNOWN, SKY], np.float32)
"""The confidence for each class."""


def find_sky(grid: Grid, blender: Blender, inverse: Array, site_cells: Array) -> Array:
    """rows x columns uint8: each cell's class."""
    classes = np.zeros(inverse.shape, np.uint8)
    if not blender.horizon or blender.horizon * _OUTDOORS > 1:
        return classes
    space, shift = blender.field.space, blender.field.shift
    prior = (grid.relative - space.lowest) * space.per_range
    on_field = layer.as_map(blender.cells[layer.PRIOR], grid)
    seeded = np.zeros(prior.shape, np.uint8)
    seeded.ravel()[site_cells] = 1
    seeded = cv2.dilate(seeded, _MARGIN)
    far = (seeded == 0) & (prior < _FAR_PART) & (np.minimum(inverse, on_field) < 2 / _OUTDOORS)
    _, first, _, height = cv2.boundingRect(far.view(np.uint8))
    if not height:
        return classes

    # Only the rows down to the last far cell matter, and the seeds just below it.
    top = slice(first + height + 2 * len(_MARGIN))
    far, texture = far[top], layer.as_map(blender.cells[layer.TEXTURE], grid)[top]
    beyond = far & (inverse[top] < blender.horizon) & (prior[top] < shift * (1 / FAR_END - 1))
    even = _sky_coloured(grid, top) & (texture < _EVEN)
    regions = _classify_regions(even, far, beyond, site_cells[site_cells < far.size])
    patches = cv2.erode((even & far & _above_all(seeded[top])).view(np.uint8), _SPECK)
    likely = cv2.dilate(patches, _SPECK) | regions
    maybe = beyond | (far & (cv2.dilate(likely, _MARGIN) > 0))
    classes[top] = np.maximum(regions * (far & (texture < _BLANK)), maybe)
    return classes


def _sky_coloured(grid: Grid, rows: slice) -> Array:
    brightness, _, blueness = grid.colour
    cast = np.partition(some := blueness[::4, ::4].ravel(), len(some) // 3)[len(some) // 3]
    return (brightness[rows] > _BRIGHT * brightness.max()) | (blueness[rows] > max(cast, 0) + _BLUE)


@kernel
def _above_all(marked: Array) -> Array:
    """The cells that lie above every marked one of their column."""
    above = marked == 0
    for row in range(1, len(above)):
        for column in range(above.shape[1]):
            above[row, column] &= above[row - 1, column]
    return above


def _classify_regions(even: Array, far: Array, beyond: Array, site_cells: Array) -> Array:
    """The class of each connected region of `even` cells, as a map."""
    count, labels = cv2.connectedComponents(even.view(np.uint8), connectivity=4)
    area, far_cells, cells_beyond = _count_cells(labels, count, far, beyond)
    seeds = np.bincount(labels.take(site_cells), minlength=count)
    at_top = np.bincount(labels[0], minlength=count)
    is_open = (seeds <= _STRAY_SEEDS * area) & (2 * far_cells > area)
    is_open &= area >= _LEAST_AREA * even.size
    certain = is_open & (at_top > 0) & (cells_beyond > _BEYOND * area)
    return (is_open.view(np.uint8) + certain).take(labels)


@kernel
def _count_cells(labels: Array, count: int, far: Array, beyond: Array) -> Array:
    """For each region but the background: all its cells, the `far` ones, and those `beyond`."""
    counts = np.zeros((3, count), np.int32)
    for row in range(len(labels)):
        for column in range(labels.shape[1]):
            label = labels[row, column]
            if label:
                counts[0, label] += 1
                counts[1, label] += far[row, column]
                counts[2, label] += beyond[row, column]
    return counts


@kernel
def mark_sky(confidence: Array, classes: Array, size: int, marks: Array) -> None:
    """Give each pixel the one of `marks` that its cell's class chooses, unless that is SOLID."""
    height, width = confidence.shape
    for row in range(len(classes)):
        line, start = classes[row], 0
        for stop in range(1, len(line) + 1):
            if stop == len(line) or line[stop] != line[start]:
                if line[start] != SOLID:
                    for v in range(row * size, min(row * size + size, height)):
                        confidence[v, start * size : min(stop * size, width)] = marks[line[start]]
                start = stop
