"""The frame at the working resolution: square cells of a few pixels."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single, unsigned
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


@borrowing_kernel
def _add_lines(lines: Array, top: int, count: int, sums: Array) -> None:
    sums[:] = 0
    for v in range(top, top + count):
        line = lines[v]
        for u in range(len(line)):
            sums[u] += line[u]


@borrowing_kernel
def _add_runs(sums: Array, stride: int, count: int, runs: Array) -> None:
    """Every run's sum, not only the cells': such long loops vectorise, which more than pays."""
    runs[:] = 0
    for step in range(count):
        later = sums[step * stride :]
        for u in range(len(later)):
            runs[u] += later[u]


@borrowing_kernel
def _finish_row(
    totals: Array,
    shares: Array,
    per_line: float,
    brightness: Array,
    redness: Array,
    blueness: Array,
    prior: Array,
) -> None:
    for i in range(len(prior)):
        prior[i] = totals[3, i] * shares[i] * per_line
    for i in range(len(prior)):
        share = shares[i] * per_line
        brightness[i], redness[i], blueness[i] = opponent_colour(
            totals[0, i] * share, totals[1, i] * share, totals[2, i] * share
        )


@kernel
def _average_cells(
    start: int, stop: int, image: Array, relative: Array, size: int, colour: Array, prior: Array
) -> None:
    (height, width), columns = relative.shape, prior.shape[1]
    channels = image.reshape(height, 3 * width)
    colour_sums, colour_runs = np.empty(3 * width, np.uint16), np.empty(3 * width, np.uint32)
    prior_sums, prior_runs = np.empty(width, np.float32), np.empty(width, np.float32)
    totals, shares = np.empty((4, columns), np.float32), np.full(columns, 1 / size, np.float32)
    shares[-1] = 1 / (width - (columns - 1) * size)
    for row in range(start, stop):
        lines = min(size, height - row * size)
        _add_lines(channels, row * size, lines, colour_sums)
        _add_lines(relative, row * size, lines, prior_sums)
        _add_runs(colour_sums, 3, size, colour_runs)
        _add_runs(prior_sums, 1, size, prior_runs)
        for i in range(columns):
            for channel in range(3):
                totals[channel, i] = np.int32(colour_runs[unsigned(3 * size * i + channel)])
            totals[3, i] = prior_runs[unsigned(size * i)]
        brightness, redness, blueness = colour[0, row], colour[1, row], colour[2, row]
        _finish_row(totals, shares, single(1 / lines), brightness, redness, blueness, prior[row])


def make_grid(image: Array, relative: Array, cell_size: int) -> Grid:
    """Average an HxWx3 uint8 image and an HxW float32 prior over each cell."""
    shape = tuple(-(-side // cell_size) for side in relative.shape)
    grid = Grid(cell_size, np.empty((3, *shape), np.float32), np.empty(shape, np.float32))
    in_parallel(_average_cells, shape[0], image, relative, cell_size, grid.colour, grid.relative)
    return grid
