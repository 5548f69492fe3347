"""Each cell's cheapest paths to sixteen nearby sites, by dynamic programming.

Sites are dealt into sixteen lanes so that neighbours get different ones, and a geodesic distance
transform runs in all lanes at once. A cell's cheapest lane gives its segment; the lanes of a
site's own cell give its edges in the segment graph.
"""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive.sites import U, V
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single
from mtd_ros.core.lanes import WIDTH

_ROOM_TO_TURN = 4
"""Cells between sites. From here a second round pays, for paths that turn back once."""
_UNREACHED = 1 << 30
_STEPS_PER_SPACING = 256
_DEAREST_STEP, _FARTHEST = 16, 128
"""In spacings. Where the sites' numbers need many bits, costs give up precision for this range."""


class Paths(NamedTuple):
    packed: Array
    """cells x WIDTH int32: the cost above the site's number, so that a minimum keeps both."""
    site_mask: int
    unit: float
    """Takes a packed value to a cost, measured in site spacings."""
    cells: Array
    """Each site's cell."""
    spacing: float
    """The sites' mean distance apart, in pixels."""


@kernel
def _deal_lanes(sites: Array, reach: float, width: int) -> Array:
    """Give each site, in raster order, the lane whose latest nearby site is farthest away."""
    strips = int(width / reach) + 3
    latest_u = np.zeros((strips, WIDTH), np.float32)
    latest_v = np.full((strips, WIDTH), -4 * reach, np.float32)
    order = np.arange(WIDTH).astype(np.float32)
    lane_of = np.empty(len(sites), np.int32)
    for site in range(len(sites)):
        u, v = sites[site, U], sites[site, V]
        strip = int(u / reach) + 1
        clearance = lanes.filled(np.inf)
        for near in range(strip - 1, strip + 2):
            du, dv = lanes.load(latest_u, near) - u, lanes.load(latest_v, near) - v
            clearance = lanes.minimum(clearance, du * du + dv * dv)
        beaten = lanes.exceeds(lanes.largest(clearance), clearance)
        # The first sites take one lane each, so that no lane stays empty while another is shared.
        lane = site if site < WIDTH else int(lanes.smallest(lanes.load(order, 0) + WIDTH * beaten))
        latest_u[strip, lane], latest_v[strip, lane] = u, v
        lane_of[site] = lane
    return lane_of


@borrowing_kernel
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


@inline_kernel
def _pack_steps(costs: Array, precision: int, site_bits: int) -> Array:
    steps = np.empty(costs.shape, np.int32)
    given, packed = costs.ravel(), steps.ravel()
    for i in range(len(given)):
        cost = min(given[i], single(_DEAREST_STEP)) * single(precision)
        packed[i] = np.int32(cost + single(0.5)) << site_bits
    return steps


@kernel
def _grow(
    lane_of: Array, cells: Array, costs: Array, bits: tuple[int, int], rounds: int, packed: Array
) -> None:
    """One call, so that a thread beside this one need not yield the GIL between the steps."""
    packed[:] = _UNREACHED
    for site, lane in enumerate(lane_of):
        packed[cells[site], lane] = site
    sweep(packed, _pack_steps(costs, bits[0], bits[1]), rounds)


def find_paths(sites: Array, cells: Array, costs: Array, spacing: float, cell_size: int) -> Paths:
    """Paths from the sites at `cells`, under step `costs` laid out as `sweep` takes them."""
    _, rows, columns = costs.shape
    packed = np.empty((blocks.padded(rows * columns), WIDTH), np.int32)
    site_bits = len(sites).bit_length()
    precision = max(min(_STEPS_PER_SPACING, _UNREACHED // _FARTHEST >> site_bits), 1)
    rounds = 2 if spacing >= _ROOM_TO_TURN * cell_size else 1
    lane_of = _deal_lanes(sites, 3 * spacing, columns * cell_size)
    _grow(lane_of, cells, costs, (precision, site_bits), rounds, packed)
    unit = single(1 / (precision << site_bits))
    return Paths(packed, (1 << site_bits) - 1, unit, cells, single(spacing))


@borrowing_kernel
def look_around(paths: Paths, cells: Array, block: int, names: Array, costs: Array) -> None:
    """For one block of `cells`: the sites that each reaches, by cell; and the costs, by lane."""
    for point in range(WIDTH):
        cell = cells[block * WIDTH + point]
        lanes.copy_bits(paths.packed, cell, paths.site_mask, names, point)
        lanes.store(costs, point, lanes.load(paths.packed, cell) * paths.unit)
    blocks.transpose(costs)
