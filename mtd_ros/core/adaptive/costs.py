"""What it costs to step from a cell to its neighbour, in site spacings."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.grid import Grid
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel

MOVES = ((0, 1), (1, 0), (1, 1), (1, -1))
"""Rows and columns to the east, south, south-east and south-west."""

_BORDER_COST = 1.0


@inline_kernel
def _bending(prior: Array, row: int, out: Array) -> None:
    """The paper's density sqrt(z_uu^2 + z_vv^2), relative to inverse depth: 0 on any plane."""
    out[:] = 0
    if 0 < row < len(prior) - 1:
        above, middle, below = prior[row - 1], prior[row], prior[row + 1]
        for i in range(len(middle) - 2):
            twice = middle[i + 1] + middle[i + 1]
            across, down = middle[i] + middle[i + 2] - twice, above[i + 1] + below[i + 1] - twice
            out[i + 1] = np.sqrt(across * across + down * down) / middle[i + 1]


@kernel
def _cost_rows(
    start: int,
    stop: int,
    colour: Array,
    prior: Array,
    lengths: Array,
    per_colour: float,
    per_bend: float,
    costs: Array,
) -> None:
    """Steps that leave the grid keep the cost 0, but are never taken."""
    rows, columns = prior.shape
    bends = np.empty((2, columns), np.float32)
    _bending(prior, start, bends[start % 2])
    for row in range(start, stop):
        _bending(prior, row + 1, bends[(row + 1) % 2])
        for move, (down, across) in enumerate(MOVES):
            if row + down == rows:
                continue
            out, length, first = costs[move, row], lengths[move], max(-across, 0)
            bend, next_bend = bends[row % 2], bends[(row + down) % 2]
            for i in range(columns - abs(across)):
                here, there, squared = unsigned(i + first), unsigned(i + first + across), single(0)
                for channel in range(3):
                    change = colour[channel, row, here] - colour[channel, row + down, there]
                    squared += change**2
                bent = bend[here] + next_bend[there]
                out[here] = length + per_colour * np.sqrt(squared) + per_bend * bent


def step_costs(grid: Grid, prior: Array, spacing: float, k: Constants) -> Array:
    """4 x rows x columns costs of MOVES: length, plus edges of colour and of the fitted prior."""
    brightness = grid.colour[0, ::4]
    texture = 1 + float(np.abs(brightness[:, 1:] - brightness[:, :-1]).sum()) / brightness.size
    per_colour, per_cell = single(k.path_colour / math.sqrt(texture)), grid.cell_size / spacing
    steps = [math.hypot(k.path_vertical * down, across) * per_cell for down, across in MOVES]
    lengths = np.array(steps, np.float32)
    costs = np.zeros((len(MOVES), *prior.shape), np.float32)
    in_parallel(_cost_rows, len(prior), grid.colour, prior, lengths, per_colour, k.path_bend, costs)
    return costs


def charge_borders(costs: Array, labels: Array, cell_size: int) -> None:
    """Add to `costs` the price of crossing between the segments of an HxW label map."""
    rows, columns = (
        np.minimum(np.arange(0, side, cell_size) + cell_size // 2, side - 1)
        for side in labels.shape
    )
    cell_labels = labels[np.ix_(rows, columns)]
    for cost, (down, across) in zip(costs, MOVES, strict=True):
        cost += _BORDER_COST * (cell_labels != np.roll(cell_labels, (-down, -across), (0, 1)))
