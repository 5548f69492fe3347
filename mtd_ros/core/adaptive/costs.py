"""What it costs to step from a cell to its neighbour, in site spacings."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.grid import Grid
from mtd_ros.core.jit import kernel, single, unsigned

MOVES = ((0, 1), (1, 0), (1, 1), (1, -1))
"""Rows and columns to the east, south, south-east and south-west."""

_VERTICAL = 0.6
"""Things stand upright and LiDARs scan sideways, so steps up and down are the cheaper."""
_COLOUR_NOISE = single(0.5)
_JUMP_COST, _BEND_COST = single(0.4), single(2)
_BORDER_COST = 1.0


@kernel
def _bending(prior: Array) -> Array:
    """The paper's density sqrt(z_uu^2 + z_vv^2), relative to inverse depth: 0 on any plane."""
    bending = np.zeros_like(prior)
    for row in range(1, prior.shape[0] - 1):
        above, middle, below = prior[row - 1, 1:], prior[row], prior[row + 1, 1:]
        out = bending[row, 1:]
        for i in range(prior.shape[1] - 2):
            twice = middle[i + 1] + middle[i + 1]
            across, down = middle[i] + middle[i + 2] - twice, above[i] + below[i] - twice
            out[i] = np.sqrt(across * across + down * down) / middle[i + 1]
    return bending


@kernel
def _cost_of_move(
    colour: Array, prior: Array, bend: Array, offset: int, length: float, weight: float, out: Array
) -> None:
    """The maps' rows lie end to end. Steps that wrap around get a cost, but are never taken."""
    brightness, redness, blueness = colour[0], colour[1], colour[2]
    for here in range(unsigned(max(len(out) - offset, 0))):
        there = here + unsigned(offset)
        squared = (
            (brightness[here] - brightness[there]) ** 2
            + (redness[here] - redness[there]) ** 2
            + (blueness[here] - blueness[there]) ** 2
        )
        contrast = squared / (np.sqrt(squared) + _COLOUR_NOISE)
        jump = abs(prior[here] - prior[there]) / (prior[here] + prior[there])
        edges = weight * contrast + _JUMP_COST * jump + _BEND_COST * (bend[here] + bend[there])
        out[here] = length + edges


def step_costs(grid: Grid, prior: Array, spacing: float, colour_cost: float) -> Array:
    """4 x rows x columns costs of MOVES: length, plus edges of colour and of the fitted prior."""
    brightness = grid.colour[0, ::4]
    texture = 1 + float(np.abs(np.diff(brightness)).sum()) / brightness.size
    weight = single(colour_cost / math.sqrt(texture))
    maps = grid.colour.reshape(3, -1), prior.ravel(), _bending(prior).ravel()
    costs = np.zeros((len(MOVES), *prior.shape), np.float32)
    for cost, (down, across) in zip(costs, MOVES, strict=True):
        length = single(math.hypot(_VERTICAL * down, across) * grid.cell_size / spacing)
        _cost_of_move(*maps, down * prior.shape[1] + across, length, weight, cost.ravel())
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
