"""Nodes: every few pixels of the frame, on which whatever is smooth is worked out.

A node is one pixel and not a mean, so that it never lies between two surfaces.
"""

import math

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.grid import opponent_colour
from mtd_ros.core.jit import inline_kernel, kernel, unsigned

INVERSE, PRIOR, AGREEMENT, ISOLATION, BRIGHTNESS, REDNESS, BLUENESS = range(7)
"""The layers of a table of nodes. AGREEMENT is how well the prior fits the node, from 0 to 1, and
ISOLATION the cost of having few measurements around it."""
LAYERS = 7
BORNE_OUT = AGREEMENT
"""Its released name."""

_VGA = 640 * 480
_AROUND = np.ones((3, 3), np.uint8)


def node_spacing(cell_size: int, pixel_count: int) -> int:
    """`cell_size` at 640x480; patches of noise and a prior's errors grow with the image."""
    return max(round(cell_size * math.sqrt(pixel_count / _VGA)), 2)


def at_nodes(values: Array, spacing: int) -> Array:
    return values[::spacing, ::spacing].copy()


def widen(values: Array) -> Array:
    """The greatest value among each node and its eight neighbours."""
    return cv2.dilate(values, _AROUND)


@inline_kernel
def _colour_contrast(table: Array, v: int, u: int, y: int, x: int) -> float:
    """Between two nodes, in levels."""
    return (
        abs(table[BRIGHTNESS, v, u] - table[BRIGHTNESS, y, x])
        + abs(table[REDNESS, v, u] - table[REDNESS, y, x])
        + abs(table[BLUENESS, v, u] - table[BLUENESS, y, x])
    )


@kernel
def new_table(image: Array, spacing: int) -> Array:
    """LAYERS x rows x columns, with only the colours filled in."""
    rows, columns = (image.shape[0] - 1) // spacing + 1, (image.shape[1] - 1) // spacing + 1
    table = np.empty((LAYERS, rows, columns), np.float32)
    for row in range(rows):
        line = image[row * spacing]
        first, second, third = table[BRIGHTNESS, row], table[REDNESS, row], table[BLUENESS, row]
        for i in range(columns):
            u = unsigned(i * spacing)
            first[i], second[i], third[i] = line[u, 0], line[u, 1], line[u, 2]
        for i in range(columns):
            first[i], second[i], third[i] = opponent_colour(first[i], second[i], third[i])
    return table
