"""The frame at the working resolution: square cells of a few pixels."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel


class Grid(NamedTuple):
    cell_size: int
    colour: Array
    """3 x rows x columns: brightness, redness and blueness."""
    relative: Array
    """rows x columns: the prior as it was given."""


@inline_kernel
def opponent_colour(red: float, green: float, blue: float) -> tuple[float, float, float]:
    """Brightness apart from hue, with the contrast of dark regions raised. Takes 0 to 255."""
    half = single(0.5)
    red, green, blue = single(red), single(green), single(blue)
    brightness = (green + (red + blue) * half) * half
    root = np.sqrt(brightness + single(8))
    gain = single(11) / root
    return single(18) * root, gain * (red - green), gain * (blue - (red + green) * half)


@kernel
def _average_cells(
    start: int, stop: int, image: Array, relative: Array, size: int, colour: Array, prior: Array
) -> None:
    height, width = relative.shape
    for row in range(start, stop):
        top, bottom = row * size, min(row * size + size, height)
        # Summing down the columns first leaves long loops, which vectorise.
        colour_sums = np.zeros(3 * width, np.uint16)
        prior_sums = np.zeros(width, np.float32)
        for v in range(top, bottom):
            channels, values = image[v].reshape(-1), relative[v]
            for u in range(3 * width):
                colour_sums[u] += channels[u]
            for u in range(width):
                prior_sums[u] += values[u]
        for column in range(prior.shape[1]):
            left, right = column * size, min(column * size + size, width)
            red = green = blue = 0
            value = single(0)
            for u in range(unsigned(left), unsigned(right)):
                red += colour_sums[unsigned(3 * u)]
                green += colour_sums[unsigned(3 * u + 1)]
                blue += colour_sums[unsigned(3 * u + 2)]
                value += prior_sums[u]
            share = single(1) / single((bottom - top) * (right - left))
            colour[0, row, column], colour[1, row, column], colour[2, row, column] = (
                opponent_colour(red * share, green * share, blue * share)
            )
            prior[row, column] = value * share


def make_grid(image: Array, relative: Array, cell_size: int) -> Grid:
    """Average an HxWx3 uint8 image and an HxW float32 prior over each cell."""
    shape = tuple(-(-side // cell_size) for side in relative.shape)
    grid = Grid(cell_size, np.empty((3, *shape), np.float32), np.empty(shape, np.float32))
    in_parallel(_average_cells, shape[0], image, relative, cell_size, grid.colour, grid.relative)
    return grid
