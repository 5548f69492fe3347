"""Sites: the seeds, merged to one for each cell, as rows of a table that the stages fill in.

Each site is the root of one segment: the cells that are geodesically nearest to it.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.frame import Frame
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH
from mtd_ros.core.parallel import in_parallel

# What was measured: position in pixels, inverse depth, the prior, colour, and the seeds' weight.
U, V, INVERSE, PRIOR, BRIGHTNESS, REDNESS, BLUENESS, WEIGHT = range(8)
MEASURED = 8
# The segment's calibration: inverse depth at the site, and its change with u, v and the prior.
LEVEL, SLOPE_U, SLOPE_V, GAIN = range(8, 12)
# The range in which that calibration holds, and its mean relative error at the sites around.
LOWEST, HIGHEST, MISFIT = range(12, 15)
FIELDS = 15

BATCH = 32
"""A site's work is a long chain of divisions and sums. Done step by step for this many sites at a
time, their chains overlap in the processor."""

_SAME_SURFACE = single(0.9)
"""A cell's seeds merge down to this share of the greatest inverse depth; farther ones are left."""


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


@inline_kernel
def _list_seeds(depths: Array, found: Array) -> int:
    """Write the seeds' columns in one line of pixels, passing over WIDTH empty ones at a time."""
    blocks, count = len(depths) // WIDTH, unsigned(0)
    for block in range(blocks):
        left = lanes.marked(lanes.load(depths, block))
        while left:
            u = unsigned(block * WIDTH + trailing_zeros(left))
            found[count] = u
            count += unsigned(is_depth(depths[u]))
            left &= left - 1
    for u in range(unsigned(blocks * WIDTH), unsigned(len(depths))):
        found[count] = u
        count += unsigned(is_depth(depths[u]))
    return count


@inline_kernel
def _write_site(sums: Array, column: int, sites: Array, site: int) -> None:
    """`sums` holds weighted sums, with RGB for colour, then the greatest and the total weight."""
    share = single(1) / sums[column, WEIGHT + 1]
    for measure in range(WEIGHT):
        sites[site, measure] = sums[column, measure] * share
    sites[site, BRIGHTNESS], sites[site, REDNESS], sites[site, BLUENESS] = opponent_colour(
        sites[site, BRIGHTNESS], sites[site, REDNESS], sites[site, BLUENESS]
    )
    sites[site, WEIGHT] = sums[column, WEIGHT]


@kernel
def _merge_rows(
    start: int, stop: int, maps: tuple[Array, ...], size: int, site_at: Array, sites: Array
) -> None:
    """Average the seeds of each cell's nearest surface. Empty weights count every seed alike."""
    image, relative, sparse, weights = maps
    height, width = sparse.shape
    columns = site_at.shape[1]
    column_of = (np.arange(width) // size).astype(np.uint32)
    found, found_counts = np.empty((size, width + 1), np.uint32), np.empty(size, np.uintp)
    nearest, sums = np.empty(columns, np.float32), np.empty((columns, WEIGHT + 2), np.float32)
    for row in range(start, stop):
        nearest[:], sums[:] = np.inf, 0
        lines = min(size, height - row * size)
        for line in range(lines):
            depths = sparse[row * size + line]
            found_counts[line] = _list_seeds(depths, found[line])
            for u in found[line, : found_counts[line]]:
                nearest[column_of[u]] = min(nearest[column_of[u]], depths[u])
        for line in range(lines):
            v = unsigned(row * size + line)
            for u in found[line, : found_counts[line]]:
                column, weight = column_of[u], weights[v, u] if weights.size else single(1)
                weight *= single(_SAME_SURFACE * sparse[v, u] <= nearest[column])
                sums[column, U] += weight * single(u)
                sums[column, V] += weight * single(v)
                sums[column, INVERSE] += weight / sparse[v, u]
                sums[column, PRIOR] += weight * relative[v, u]
                for channel in range(3):
                    sums[column, BRIGHTNESS + channel] += weight * single(image[v, u, channel])
                sums[column, WEIGHT] = max(sums[column, WEIGHT], weight)
                sums[column, WEIGHT + 1] += weight
        for column in range(unsigned(columns)):
            if site_at[row, column] >= 0:
                _write_site(sums, column, sites, unsigned(site_at[row, column]))


def gather_sites(frame: Frame, cell_size: int) -> tuple[Array, Array, Array]:
    """The N x FIELDS table in raster order, each site's cell, and its number of seeds."""
    counts = np.empty([-(-side // cell_size) for side in frame.sparse.shape], np.int32)
    _count_seeds(frame.sparse, cell_size, counts)
    cells = np.flatnonzero(counts > 0)
    site_at = np.full_like(counts, -1)
    site_at.ravel()[cells] = np.arange(len(cells))
    sites = np.zeros((len(cells), FIELDS), np.float32)
    weights = frame.sparse[:0] if frame.weights is None else frame.weights
    maps = frame.image, frame.relative, frame.sparse, weights
    in_parallel(_merge_rows, len(counts), maps, cell_size, site_at, sites)
    return sites, cells, counts.ravel()[cells]
