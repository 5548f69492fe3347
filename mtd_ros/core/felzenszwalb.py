"""Felzenszwalb and Huttenlocher's graph segmentation, in linear time.

Squared distances between 8-bit colours are small integers, so a counting sort orders the edges
exactly. An edge is stored as `4 * pixel + direction`.
"""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel

_LEVELS = 3 * 255**2 + 1
_NO_EDGE = _LEVELS


def felzenszwalb(image: Array, scale: float, min_size: int) -> Array:
    """Label an HxWx3 uint8 image with 8-connected segments, numbered from 0 in raster order.

    `scale` is the merging threshold in colour levels times pixels, as in scikit-image. Segments
    under `min_size` pixels join their most similar neighbour. The image is not smoothed.
    """
    height, width = image.shape[:2]
    offsets = np.array([1, width, width + 1, width - 1], np.int32)
    distances = np.full((height, width, 4), _NO_EDGE, np.int32)
    _edge_distances(np.ascontiguousarray(image), distances)
    ends = np.zeros(_LEVELS + 1, np.int32)
    edges = np.empty(distances.size, np.int32)
    _sort_edges(distances.ravel(), ends, edges)

    parents = np.arange(height * width, dtype=np.int32)
    sizes = np.ones(height * width, np.int32)
    limits = np.full(height * width, scale, np.float32)
    borders = _merge_similar(edges, ends, offsets, float(scale), parents, sizes, limits)
    _merge_small(edges[:borders], offsets, int(min_size), parents, sizes)
    labels = np.full(height * width, -1, np.int32)
    _number(parents, labels)
    return labels.reshape(height, width)


@kernel
def _distance(image: Array, row: int, col: int, other_row: int, other_col: int) -> int:
    total = 0
    for channel in range(3):
        gap = np.int32(image[row, col, channel]) - np.int32(image[other_row, other_col, channel])
        total += int(gap * gap)
    return total


@kernel
def _edge_distances(image: Array, distances: Array) -> None:
    height, width = image.shape[:2]
    for row in range(height):
        for col in range(width):
            if col + 1 < width:
                distances[row, col, 0] = _distance(image, row, col, row, col + 1)
            if row + 1 < height:
                distances[row, col, 1] = _distance(image, row, col, row + 1, col)
                if col + 1 < width:
                    distances[row, col, 2] = _distance(image, row, col, row + 1, col + 1)
                if col > 0:
                    distances[row, col, 3] = _distance(image, row, col, row + 1, col - 1)


@kernel
def _sort_edges(distances: Array, ends: Array, edges: Array) -> None:
    """Fill `edges` in rising order; those at squared distance `d` stop at `ends[d]`."""
    for distance in distances:
        ends[distance] += 1
    start = 0
    for level in range(ends.size):
        count = ends[level]
        ends[level] = start
        start += count
    for edge in range(distances.size):
        edges[ends[distances[edge]]] = edge
        ends[distances[edge]] += 1


@kernel
def _root(parents: Array, pixel: int) -> int:
    while parents[pixel] != pixel:
        parents[pixel] = parents[parents[pixel]]
        pixel = parents[pixel]
    return pixel


@kernel
def _join(parents: Array, sizes: Array, first: int, second: int) -> int:
    if sizes[first] < sizes[second]:
        first, second = second, first
    parents[second] = first
    sizes[first] += sizes[second]
    return first


@kernel
def _merge_similar(
    edges: Array,
    ends: Array,
    offsets: Array,
    scale: float,
    parents: Array,
    sizes: Array,
    limits: Array,
) -> int:
    """Merge across weak edges; move the others to the front of `edges` and count them."""
    start = borders = 0
    for level in range(_LEVELS):
        weight = math.sqrt(level)
        for at in range(start, ends[level]):
            edge = edges[at]
            first = _root(parents, edge >> 2)
            second = _root(parents, (edge >> 2) + offsets[edge & 3])
            if first == second:
                continue
            if weight < min(limits[first], limits[second]):
                root = _join(parents, sizes, first, second)
                limits[root] = weight + scale / sizes[root]
            else:
                edges[borders] = edge
                borders += 1
        start = ends[level]
    return borders


@kernel
def _merge_small(edges: Array, offsets: Array, min_size: int, parents: Array, sizes: Array) -> None:
    for edge in edges:
        first = _root(parents, edge >> 2)
        second = _root(parents, (edge >> 2) + offsets[edge & 3])
        if first != second and min(sizes[first], sizes[second]) < min_size:
            _join(parents, sizes, first, second)


@kernel
def _number(parents: Array, labels: Array) -> None:
    count = 0
    for pixel in range(parents.size):
        root = _root(parents, pixel)
        if labels[root] < 0:
            labels[root] = count
            count += 1
        labels[pixel] = labels[root]
