"""Sites: the seeds, merged to one for each cell, as rows of a table that the stages fill in.

Each site is the root of one segment: the cells that are geodesically nearest to it.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive.grid import Grid, opponent_colour
from mtd_ros.core.blocks import padded
from mtd_ros.core.frame import Inputs
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes
from mtd_ros.core.parallel import in_parallel


class Site(NamedTuple):
    """One row of the table, or sixteen rows with one in each lane."""

    u: Lanes
    v: Lanes
    inverse: Lanes
    """Inverse depth, as measured or as mended."""
    prior: Lanes
    brightness: Lanes
    redness: Lanes
    blueness: Lanes
    weight: Lanes
    level: Lanes
    """The segment's calibration: inverse depth at the site, and its change with u, v and prior."""
    slope_u: Lanes
    slope_v: Lanes
    gain: Lanes
    lowest: Lanes
    """The range of inverse depth in which the calibration holds."""
    highest: Lanes
    misfit: Lanes
    """The calibration's mean relative error at the sites around."""
    fading: Lanes
    """How soon the calibration stops holding above and below the site."""


U, V, INVERSE, PRIOR, BRIGHTNESS, REDNESS, BLUENESS, WEIGHT = range(8)
LEVEL, SLOPE_U, SLOPE_V, GAIN, LOWEST, HIGHEST, MISFIT, FADING = range(8, WIDTH)
DUSTY = MISFIT
"""Until it is calibrated: the share of its cell's seeds that was left out as dust."""

_SAME_COLOUR = single(40)
_SAME_SURFACE = single(0.9)
"""A cell's seeds merge down to this share of the greatest inverse depth; farther ones are left."""
_CROWD = 6
"""Among so many seeds, whatever crosses a cell is hit twice. A lone near one is dust."""
_SCATTER = 2**31 - 1
"""A prime above any number of rows. Seeds crowd into a few, so each thread takes some from all."""


@borrowing_kernel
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
def _finish_site(sites: Array, site: int, colour: Array, row: int, column: int) -> None:
    """The site holds weighted sums, with RGB for colour; its greatest weight; and their total."""
    share = single(1) / sites[site, LEVEL]
    for measure in range(WEIGHT):
        sites[site, measure] *= share
    own = opponent_colour(sites[site, BRIGHTNESS], sites[site, REDNESS], sites[site, BLUENESS])
    # One pixel's colour is noisy, so it moves halfway to its cell's, if that is much the same.
    gap = single(0)
    for channel in range(3):
        gap += (colour[channel, row, column] - own[channel]) ** 2
    pull = single(0.5) / (single(1) + gap / _SAME_COLOUR**2)
    for channel in range(3):
        toward = colour[channel, row, column] - own[channel]
        sites[site, BRIGHTNESS + channel] = own[channel] + pull * toward


@borrowing_kernel
def _merge_row(
    row: int,
    maps: tuple[Array, ...],
    grid: Grid,
    room: tuple[Array, ...],
    counts: Array,
    sites: Array,
) -> None:
    """Average the seeds of each cell's nearest surface. Empty weights count every seed alike."""
    (image, relative, sparse, weights), (column_of, found, lengths, fronts, site_at) = maps, room
    top = row * grid.cell_size
    lines = min(grid.cell_size, len(sparse) - top)
    nearest, second = fronts[0], fronts[1]
    nearest[:], second[:], counts[:] = np.inf, np.inf, 0
    for line in range(lines):
        lengths[line] = _list_seeds(sparse[top + line], found[line])
        for u in found[line, : lengths[line]]:
            column, depth = column_of[u], sparse[top + line, u]
            second[column] = min(second[column], max(nearest[column], depth))
            nearest[column] = min(nearest[column], depth)
            counts[column] += 1
    seeded = unsigned(0)
    for column in range(len(counts)):
        site_at[0, column], site_at[1, seeded] = seeded, column
        seeded += unsigned(counts[column] > 0)
    for site in range(seeded):
        lanes.store(sites, site, lanes.filled(0))
        column = site_at[1, site]
        if counts[column] >= _CROWD and nearest[column] < _SAME_SURFACE * second[column]:
            nearest[column], sites[site, DUSTY] = second[column], 1 / counts[column]
    for line in range(lines):
        v = unsigned(top + line)
        for u in found[line, : lengths[line]]:
            site, weight = site_at[0, column_of[u]], weights[v, u] if weights.size else single(1)
            weight *= single(_SAME_SURFACE * sparse[v, u] <= nearest[column_of[u]] <= sparse[v, u])
            sites[site, U] += weight * single(u)
            sites[site, V] += weight * single(v)
            sites[site, INVERSE] += weight / sparse[v, u]
            sites[site, PRIOR] += weight * relative[v, u]
            for channel in range(3):
                sites[site, BRIGHTNESS + channel] += weight * single(image[v, u, channel])
            sites[site, WEIGHT] = max(sites[site, WEIGHT], weight)
            sites[site, LEVEL] += weight
    for site in range(seeded):
        _finish_site(sites, site, grid.colour, row, site_at[1, site])


@kernel
def _merge_rows(
    start: int, stop: int, maps: tuple[Array, ...], grid: Grid, counts: Array, by_row: Array
) -> None:
    size, width, columns = grid.cell_size, maps[1].shape[1], counts.shape[1]
    room = (
        (np.arange(width) // size).astype(np.uint32),
        np.empty((size, width + 1), np.uint32),
        np.empty(size, np.uintp),
        np.empty((2, columns), np.float32),
        np.empty((2, columns + 1), np.uint32),
    )
    for item in range(start, stop):
        row = item * _SCATTER % len(counts)
        _merge_row(row, maps, grid, room, counts[row], by_row[row])


@kernel
def _join_rows(by_row: Array, seeded: Array, sites: Array, cells: Array) -> None:
    columns, end, place = by_row.shape[1], 0, 0
    for site, cell in enumerate(seeded):
        if cell >= end:
            place = cell // columns * columns
            end = place + columns
        lanes.store(sites, site, lanes.load(by_row, place))
        cells[site], place = cell, place + 1
    for site in range(len(seeded), len(sites)):
        lanes.store(sites, site, lanes.load(sites, site - 1))
        sites[site, WEIGHT], cells[site] = 0, cells[site - 1]


def gather_sites(frame: Inputs, grid: Grid) -> tuple[Array, Array, Array]:
    """The table in raster order, each site's cell, and its number of seeds.

    The table and the cells are padded to whole blocks, with weightless copies of the last site.
    """
    counts = np.empty(grid.relative.shape, np.int32)
    by_row = np.empty((*counts.shape, WIDTH), np.float32)
    weights = frame.sparse[:0] if frame.weights is None else frame.weights
    maps = frame.image, frame.relative, frame.sparse, weights
    in_parallel(_merge_rows, len(counts), maps, grid, counts, by_row)
    seeded = np.flatnonzero(counts > 0)
    cells = np.empty(padded(len(seeded)), np.intp)
    sites = np.empty((len(cells), WIDTH), np.float32)
    _join_rows(by_row, seeded, sites, cells)
    return sites, cells, counts.ravel()[seeded]
