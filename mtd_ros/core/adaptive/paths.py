"""Each cell's cheapest paths to sixteen nearby sites, by dynamic programming.

Sites are dealt into sixteen lanes so that neighbours get different ones, and a geodesic distance
transform runs in all lanes at once. A cell's cheapest lane gives its segment; the lanes of a
site's own cell give its edges in the segment graph.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.adaptive.sites import FIELDS, U, V
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.lanes import WIDTH, Lanes

_ROUNDS = 2
"""Enough for paths that turn back once; longer detours carry no weight anyway."""
_UNREACHED = 1 << 30
_STEPS_PER_SPACING = 256
_DEAREST_STEP, _FARTHEST = 16, 128
"""In spacings. Where ranks need many bits, costs give up precision to keep this range."""


class Paths(NamedTuple):
    packed: Array
    """cells x WIDTH int32: the cost above the site's rank in its lane, so a minimum keeps both."""
    site_of: Array
    """ranks x WIDTH int32: the site of each rank in each lane."""
    rank_mask: int
    unit: float
    """Takes a packed value to a cost, measured in site spacings."""
    cells: Array
    """Each site's cell."""
    spacing: float
    """The sites' mean distance apart, in pixels."""


@kernel
def _deal_lanes(sites: Array, reach: float, width: int) -> tuple[Array, Array]:
    """Give each site, in raster order, the lane whose latest nearby site is farthest away."""
    strips = int(width / reach) + 3
    latest_u = np.zeros((strips, WIDTH), np.float32)
    latest_v = np.full((strips, WIDTH), -4 * reach, np.float32)
    order = np.arange(WIDTH).astype(np.float32)
    dealt = np.zeros(WIDTH, np.int32)
    lane_of, rank_of = np.empty(len(sites), np.int32), np.empty(len(sites), np.int32)
    for site in range(len(sites)):
        u, v = sites[site, U], sites[site, V]
        strip = int(u / reach) + 1
        clearance = lanes.minimum(np.inf, np.inf)
        for near in range(strip - 1, strip + 2):
            du, dv = lanes.load(latest_u, near) - u, lanes.load(latest_v, near) - v
            clearance = lanes.minimum(clearance, du * du + dv * dv)
        beaten = lanes.exceeds(lanes.largest(clearance), clearance)
        # The first sites take one lane each, so that no lane stays empty while another is shared.
        lane = site if site < WIDTH else int(lanes.smallest(lanes.load(order, 0) + WIDTH * beaten))
        latest_u[strip, lane], latest_v[strip, lane] = u, v
        lane_of[site], rank_of[site] = lane, dealt[lane]
        dealt[lane] += 1
    return lane_of, rank_of


@kernel
def sweep(packed: Array, steps: Array, rounds: int) -> None:
    """Relax every cell from its eight neighbours, in raster order and back, `rounds` times.

    `steps` is 4 x rows x columns: the cost east, south, south-east and south-west of each cell.
    """
    _, rows, columns = steps.shape
    for _ in range(rounds):
        for row in range(rows):
            for column in range(columns):
                cell = row * columns + column
                if row > 0:
                    lanes.relax(packed, cell, cell - columns, steps[1, row - 1, column])
                    if column > 0:
                        lanes.relax(packed, cell, cell - columns - 1, steps[2, row - 1, column - 1])
                    if column < columns - 1:
                        lanes.relax(packed, cell, cell - columns + 1, steps[3, row - 1, column + 1])
                if column > 0:
                    lanes.relax(packed, cell, cell - 1, steps[0, row, column - 1])
        for row in range(rows - 1, -1, -1):
            for column in range(columns - 1, -1, -1):
                cell = row * columns + column
                if row < rows - 1:
                    lanes.relax(packed, cell, cell + columns, steps[1, row, column])
                    if column < columns - 1:
                        lanes.relax(packed, cell, cell + columns + 1, steps[2, row, column])
                    if column > 0:
                        lanes.relax(packed, cell, cell + columns - 1, steps[3, row, column])
                if column < columns - 1:
                    lanes.relax(packed, cell, cell + 1, steps[0, row, column])


@kernel
def _pack_steps(costs: Array, precision: int, rank_bits: int) -> Array:
    steps = np.empty(costs.shape, np.int32)
    given, packed = costs.ravel(), steps.ravel()
    for i in range(len(given)):
        cost = min(given[i], single(_DEAREST_STEP)) * single(precision)
        packed[i] = np.int32(cost + single(0.5)) << rank_bits
    return steps


@kernel
def _start_paths(cells: Array, lane_of: Array, rank_of: Array, count: int) -> tuple[Array, Array]:
    """The `packed` of `count` cells in which each site has reached only its own, and `site_of`."""
    packed = np.full((count, WIDTH), _UNREACHED, np.int32)
    site_of = np.zeros((rank_of.max() + 1, WIDTH), np.int32)
    for site, cell in enumerate(cells):
        packed[cell, lane_of[site]] = rank_of[site]
        site_of[rank_of[site], lane_of[site]] = site
    return packed, site_of


def find_paths(sites: Array, cells: Array, costs: Array, spacing: float, cell_size: int) -> Paths:
    """Paths from the sites at `cells`, under step `costs` laid out as `sweep` takes them."""
    _, rows, columns = costs.shape
    lane_of, rank_of = _deal_lanes(sites, 3 * spacing, columns * cell_size)
    packed, site_of = _start_paths(cells, lane_of, rank_of, rows * columns)
    rank_bits = len(site_of).bit_length()
    precision = min(_STEPS_PER_SPACING, _UNREACHED // _FARTHEST >> rank_bits)
    sweep(packed, _pack_steps(costs, precision, rank_bits), _ROUNDS)
    unit = single(1 / (precision << rank_bits))
    return Paths(packed, site_of, (1 << rank_bits) - 1, unit, cells, single(spacing))


@inline_kernel
def path_costs(paths: Paths, cell: int) -> Lanes:
    return lanes.load(paths.packed, cell) * paths.unit


@inline_kernel
def new_window() -> tuple[Array, Array]:
    """Room for the fields of sixteen sites, and a note of which ranks it holds."""
    return np.empty((FIELDS, WIDTH), np.float32), np.full(WIDTH, -1, np.int32)


@inline_kernel
def move_window(
    window: Array, held: Array, sites: Array, paths: Paths, cell: int, fields: int = FIELDS
) -> None:
    """Make `window` hold the first `fields` of the sites that `cell` reaches.

    From one cell to the next, few of them change.
    """
    stale = lanes.changed(paths.packed, cell, held, paths.rank_mask)
    while stale:
        lane = unsigned(trailing_zeros(stale))
        stale &= stale - 1
        held[lane] = paths.packed[unsigned(cell), lane] & paths.rank_mask
        site = unsigned(paths.site_of[unsigned(held[lane]), lane])
        for field in range(fields):
            window[field, lane] = sites[site, field]
