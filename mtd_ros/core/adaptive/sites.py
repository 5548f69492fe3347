"""Sites: the seeds, merged to one for each cell, as rows of a table that the stages fill in.

Each site is the root of one segment: the cells that are geodesically nearest to it.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.frame import Frame
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import inline_kernel, kernel, unsigned
from mtd_ros.core.parallel import in_parallel

# What was measured: position in pixels, inverse depth, the prior, colour, and the seeds' weight.
U, V, INVERSE, PRIOR, BRIGHTNESS, REDNESS, BLUENESS, WEIGHT = range(8)
# The segment's calibration: inverse depth at the site, and its change with u, v and the prior.
LEVEL, SLOPE_U, SLOPE_V, GAIN = range(8, 12)
# The range in which that calibration holds, and its mean relative error at the sites around.
LOWEST, HIGHEST, MISFIT = range(12, 15)
FIELDS = 15

GRAIN = 1000
"""Fewer sites than this are not worth waking a thread for."""

_SAME_SURFACE = 0.9
"""A cell's seeds merge down to this share of the greatest inverse depth; farther ones are left."""


@inline_kernel
def _merge_cell(
    site: Array, image: Array, relative: Array, sparse: Array, weights: Array, box: tuple[int, ...]
) -> None:
    """Average the nearest surface's seeds in a box. Empty `weights` count every seed alike."""
    top, bottom, left, right = (
        unsigned(box[0]),
        unsigned(box[1]),
        unsigned(box[2]),
        unsigned(box[3]),
    )
    nearest = np.inf
    for v in range(top, bottom):
        for u in range(left, right):
            if is_depth(sparse[v, u]):
                nearest = min(nearest, sparse[v, u])
    weight_sum = heaviest = u_sum = v_sum = inverse = prior = red = green = blue = 0.0
    for v in range(top, bottom):
        for u in range(left, right):
            if is_depth(sparse[v, u]) and _SAME_SURFACE * sparse[v, u] <= nearest:
                weight = weights[v, u] if weights.size else 1.0
                weight_sum += weight
                heaviest = max(heaviest, weight)
                u_sum += weight * u
                v_sum += weight * v
                inverse += weight / sparse[v, u]
                prior += weight * relative[v, u]
                red += weight * image[v, u, 0]
                green += weight * image[v, u, 1]
                blue += weight * image[v, u, 2]
    share = 1 / weight_sum
    site[U], site[V], site[WEIGHT] = u_sum * share, v_sum * share, heaviest
    site[INVERSE], site[PRIOR] = inverse * share, prior * share
    site[BRIGHTNESS], site[REDNESS], site[BLUENESS] = opponent_colour(
        red * share, green * share, blue * share
    )


@kernel
def _count_seeds(sparse: Array, size: int, counts: Array) -> None:
    height, width = sparse.shape
    for row in range(len(counts)):
        in_column = np.zeros(counts.shape[1] * size, np.int32)
        for v in range(row * size, min(row * size + size, height)):
            depths = sparse[v]
            for u in range(width):
                in_column[u] += is_depth(depths[u])
        for column in range(counts.shape[1]):
            count = 0
            for u in range(unsigned(column * size), unsigned(column * size + size)):
                count += in_column[u]
            counts[row, column] = count


@kernel
def _merge_cells(
    start: int,
    stop: int,
    image: Array,
    relative: Array,
    sparse: Array,
    weights: Array,
    size: int,
    cells: Array,
    sites: Array,
) -> None:
    height, width = sparse.shape
    columns = -(-width // size)
    for index in range(start, stop):
        top, left = cells[index] // columns * size, cells[index] % columns * size
        box = (top, min(top + size, height), left, min(left + size, width))
        _merge_cell(sites[index], image, relative, sparse, weights, box)


def gather_sites(frame: Frame, cell_size: int) -> tuple[Array, Array, Array]:
    """The N x FIELDS table in raster order, each site's cell, and its number of seeds."""
    counts = np.empty([-(-side // cell_size) for side in frame.sparse.shape], np.int32)
    _count_seeds(frame.sparse, cell_size, counts)
    cells = np.flatnonzero(counts > 0)
    sites = np.zeros((len(cells), FIELDS), np.float32)
    weights = frame.sparse[:0] if frame.weights is None else frame.weights
    maps = frame.image, frame.relative, frame.sparse, weights
    in_parallel(_merge_cells, len(cells), *maps, cell_size, cells, sites, grain=GRAIN)
    return sites, cells, counts.ravel()[cells]
