"""Stereo noise is even in disparity, so one figure in inverse depth describes a whole frame."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.parallel import in_parallel

_LAG = 8
"""Pixels; wider than a matching window, within which errors are alike."""
_PASSES = ((4, 4.0), (8, 8.0), (13, 3.0), (3, 12.0), (1, 6.0))
"""Each pass's reach in pixels, and the bend, in deviations, from which shape is left alone."""


def measure_noise(inverse: Array) -> float:
    """The standard deviation, in 1/m, of an HxW inverse depth map in which 0 is no value."""
    coarse = inverse[::_LAG, ::_LAG]
    left, middle, right = coarse[:, :-2], coarse[:, 1:-1], coarse[:, 2:]
    bends = np.abs(left + right - 2 * middle)[(left > 0) & (middle > 0) & (right > 0)]
    # The lower quartile is 0.319 deviations of a bend, and is little moved by real shapes.
    return float(np.quantile(bends, 0.25)) / (0.319 * 6**0.5) if bends.size else 0.0


@kernel
def _smooth_row(v: int, source: Array, reach: int, tolerance: float, out: Array) -> None:
    """Move each pixel toward the mean of opposite neighbours, which leaves planes as they are."""
    height, width = source.shape
    middle, target = source[v], out[v]
    for u in range(width):
        target[u] = middle[u]
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        rise, run = down * reach, across * reach
        first, count = abs(run), width - 2 * abs(run)
        if count <= 0 or not rise <= v < height - rise:
            continue
        before, after = source[v - rise, first - run :], source[v + rise, first + run :]
        centre, changed = middle[first:], target[first:]
        for u in range(count):
            bend = before[u] + after[u] - centre[u] - centre[u]
            likeness = max(single(1) - bend * bend * (single(1) / tolerance**2), single(0))
            changed[u] += single(1 / 9) * bend * likeness * likeness


@kernel
def _smooth_rows(
    start: int, stop: int, source: Array, reach: int, tolerance: float, out: Array
) -> None:
    for v in range(start, stop):
        _smooth_row(v, source, reach, tolerance, out)


def smooth_noise(inverse: Array, noise: float) -> Array:
    """Smooth a dense HxW inverse depth map as far as `noise` explains its bends; overwrites it."""
    if noise < 1e-9:
        return inverse
    spare = np.empty_like(inverse)
    for reach, deviations in _PASSES:
        tolerance = single(deviations * noise)
        in_parallel(_smooth_rows, len(inverse), inverse, reach, tolerance, spare)
        inverse, spare = spare, inverse
    return inverse
