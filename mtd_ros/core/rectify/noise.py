"""Stereo noise is even in disparity, so one figure in inverse depth describes a whole frame.

It is alike over patches, so that figure grows with the distance over which it is measured.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned

_SAMPLE = 1000
_CUT = 2.0
"""Deviations from which a value is shape or an outlier, not noise."""
_MEAN_WITHIN_CUT, _LOWER_QUARTILE = 0.7228, 0.319
"""Of a normal variable's size, in deviations."""
_LEAST_NOISE = 1e-6
"""Relative; about what float32 leaves."""
_BEYOND_ANY = single(1e30)
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
_PASSES = ((1, 4.0), (2, 4.0), (4, 3.0), (1, 4.0))
_FLAT, _HIGHEST_BUMP = single(2), single(8)
"""Deviations of noise: of a window about its plane, and of one bump in it."""


class Noise(NamedTuple):
    """Deviations in 1/m: between neighbouring nodes, across half a patch, and across a patch."""

    fine: float
    middling: float
    wide: float


@inline_kernel
def within(deviation: float) -> float:
    """Tukey's weight: 1 at 0, falling smoothly to 0 at 1 and at -1."""
    return max(single(1) - deviation * deviation, single(0)) ** 2


@kernel
def sample_bends(inverse: Array, lag: int) -> Array:
    """Second differences over `lag`, at evenly spread places that were measured."""
    height, width = inverse.shape
    stride = max(int(np.sqrt(inverse.size / _SAMPLE)), 1)
    bends, count = np.empty(2 * (height // stride + 1) * (width // stride + 1), np.float32), 0
    for down, across in ((0, lag), (lag, 0)):
        for v in range(down, height - down, stride):
            for u in range(across, width - across, stride):
                before, after = (v - down, u - across), (v + down, u + across)
                bends[count] = inverse[before] + inverse[after] - inverse[v, u] - inverse[v, u]
                count += min(inverse[before], inverse[after], inverse[v, u]) > 0
    return bends[:count]


@kernel
def _ranked(values: Array, rank: int) -> float:
    """The value of a rank, by quickselect, which reorders them. Partitioning has no branches."""
    low, high = 0, len(values)
    while True:
        pivot, end = values[(low + high) // 2], low
        for i in range(low, high):
            value = values[unsigned(i)]
            values[unsigned(i)], values[unsigned(end)] = values[unsigned(end)], value
            end += value < pivot
        if rank < end:
            high = end
            continue
        low = end
        for i in range(low, high):
            value = values[unsigned(i)]
            values[unsigned(i)], values[unsigned(low)] = values[unsigned(low)], value
            low += not value > pivot
        if rank < low:
            return pivot


@kernel
def _core_deviation(values: Array) -> float:
    stride = max(len(values) // _SAMPLE, 1)
    count = (len(values) + stride - 1) // stride
    # The last lanes are beyond any cut.
    sizes = np.full(count + -count % lanes.WIDTH, _BEYOND_ANY, np.float32)
    for i in range(count):
        sizes[i] = abs(values[i * stride])
    deviation = _ranked(sizes[:count], count // 4) / _LOWER_QUARTILE
    for _ in range(6):
        totals = counts = lanes.filled(0)
        for block in range(len(sizes) // lanes.WIDTH):
            some = lanes.load(sizes, block)
            kept = 1 - lanes.exceeds(some, single(_CUT * deviation))
            totals, counts = totals + some * kept, counts + kept
        deviation = lanes.total(totals) / max(lanes.total(counts), 1) / _MEAN_WITHIN_CUT
    return deviation


def core_deviation(values: Array) -> float:
    """The deviation of the normal core of some values, however many lie far outside it."""
    return _core_deviation(np.array(values, np.float32)) if len(values) else 0.0


def measure_noise(inverse: Array, lag: int = 8) -> float:
    """The standard deviation, in 1/m, of an inverse depth map in which 0 is no value."""
    inverse = np.ascontiguousarray(inverse, np.float32)
    return core_deviation(sample_bends(inverse, lag)) / 6**0.5


def measure_scales(nodes: Array, patch: int, level: float) -> Noise:
    """The noise of a map of nodes whose typical inverse depth is `level`; never 0."""
    lags = 1, max(patch // 2, 1), patch
    found = {lag: max(measure_noise(nodes, lag), _LEAST_NOISE * level) for lag in set(lags)}
    return Noise(*(found[lag] for lag in lags))


@kernel
def _smooth_row(v: int, source: Array, reach: int, strictness: Array, out: Array) -> None:
    height, width = source.shape
    middle, target = source[v], out[v]
    for u in range(width):
        target[u] = middle[u]
    for down, across in _DIRECTIONS:
        rise, run = down * reach, across * reach
        first, count = abs(run), width - 2 * abs(run)
        if count <= 0 or not rise <= v < height - rise:
            continue
        before, after = source[v - rise, first - run :], source[v + rise, first + run :]
        centre, changed, strict = middle[first:], target[first:], strictness[v, first:]
        for u in range(count):
            bend = before[u] + after[u] - centre[u] - centre[u]
            changed[u] += single(1 / 9) * bend * within(bend * strict[u])


@kernel
def smooth_bends(source: Array, reach: int, strictness: Array) -> Array:
    """Move each value toward the mean of opposite neighbours, which leaves planes as they are.

    A bend of 1 / `strictness` or more is left alone.
    """
    out = np.empty_like(source)
    for v in range(len(source)):
        _smooth_row(v, source, reach, strictness, out)
    return out


def smooth_noise(
    inverse: Array, noise: float | Array, passes: Sequence[tuple[int, float]] = _PASSES
) -> Array:
    """Smooth a dense inverse depth map as far as `noise`, a figure or a map, explains its bends.

    Each pass has a reach, and the bend, in deviations, from which shape is left alone.
    """
    per_deviation = 1 / np.maximum(noise, single(_LEAST_NOISE) * inverse, dtype=np.float32)
    for reach, deviations in passes:
        inverse = smooth_bends(inverse, reach, per_deviation / single(deviations))
    return inverse


@kernel
def _shrink(values: Array, bumps: Array, energy: Array, noise: Array, share: float) -> None:
    for i in range(len(values)):
        flat = max(single(1) - energy[i] / (_FLAT * noise[i]) ** 2, single(0)) ** 2
        values[i] -= share * flat * bumps[i] * within(bumps[i] / (_HIGHEST_BUMP * noise[i]))


def _flatten(inverse: Array, noise: Array, patch: int, share: float) -> None:
    """Take a `share` of the bumps out of planes, in place.

    A real camera's noise has long tails, which pass for shape one bend at a time. They do not
    where a whole window is as flat as noise leaves it.
    """
    for reach in (patch, 2 * patch):
        window = (2 * reach + 1,) * 2
        bumps = inverse - cv2.blur(inverse, window)
        energy = cv2.blur(bumps * bumps, window)
        _shrink(inverse.ravel(), bumps.ravel(), energy.ravel(), noise.ravel(), single(share))
