"""Fits the field to a sample of the sites, by robust Gauss-Newton steps from the global fit."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks, lanes
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.field import Field, Space, correlation, place
from mtd_ros.core.adaptive.sites import INVERSE, WEIGHT, Site
from mtd_ros.core.confidence import _deviation
from mtd_ros.core.global_fit import GlobalFit, middle_value
from mtd_ros.core.jit import borrowing_kernel, kernel, single
from mtd_ros.core.lanes import WIDTH, load, store, total

_SAMPLE, _ANCHORS, _ROUNDS = 384, 30, 3
_SCALE, _SHIFT, _FIRST_ANCHOR = range(3)
"""The unknowns. After each one's row of effects on the sites comes a row of what is to explain."""
_JITTER = 1e-3
_EXACT = 0.002
"""A prior that one global fit takes this close to the seeds is left nearly as it is."""
_LEAST_ERROR = 0.003
_CHANCE = 1.5
"""f must explain this many times what it would explain of pure noise."""

# The layers of a sample, with a column for each site.
_PRIOR, _X, _Y, _Z, _TARGET, _WORTH, _RESIDUAL, _WEIGHT, _ROOM = range(9)


@borrowing_kernel
def _tabulate(
    sites: Array,
    chosen: Array,
    space: Space,
    middle: float,
    sample: Array,
    anchors: Array,
    effects: Array,
) -> None:
    """Describe the sites, make the `chosen` ones anchors, and find each anchor's effects."""
    n = len(sites) // WIDTH
    for block in range(n):
        site = Site(*blocks.unpack(sites, block))
        for layer, values in enumerate(place(space, site.u, site.v, site.prior)):
            store(sample, layer * n + block, values)
        nearness = site.inverse / middle
        store(sample, _TARGET * n + block, lanes.log(nearness))
        # The same relative error costs more metres in the distance.
        store(sample, _WORTH * n + block, site.weight / lanes.clip(nearness, 0.1, 10))
    for i in range(len(chosen)):
        for axis in range(3):
            anchors[i, axis] = sample[_X + axis, chosen[i]]
        for block in range(n):
            x, y = load(sample, _X * n + block), load(sample, _Y * n + block)
            near = correlation(x, y, load(sample, _Z * n + block), anchors, i)
            store(effects, (_FIRST_ANCHOR + i) * n + block, near)


@borrowing_kernel
def _renew(sample: Array, shift: float, anchors: Array, effects: Array) -> float:
    """Linearise about this shift, and find the residuals but for the scale.

    Returns the shift's weighted mean part in the sites' inverse depth.
    """
    n = sample.shape[1] // WIDTH
    shares = worth = lanes.filled(0)
    for block in range(n):
        shifted = load(sample, _PRIOR * n + block) + shift
        residual = load(sample, _TARGET * n + block) - lanes.log(shifted)
        store(effects, _SHIFT * n + block, shift / shifted)
        store(effects, (len(effects) - 1) * n + block, residual)
        for i in range(len(anchors)):
            residual = residual - anchors[i, 3] * load(effects, (_FIRST_ANCHOR + i) * n + block)
        store(sample, _RESIDUAL * n + block, residual)
        weight = load(sample, _WORTH * n + block)
        shares, worth = shares + weight * shift / shifted, worth + weight
    return total(shares) / total(worth)


@borrowing_kernel
def _multiply(rows: Array, weights: Array, weighted: Array, products: Array) -> None:
    """`(rows * weights) @ rows.T`. BLAS would wake its spinning threads for this."""
    n = len(weights) // WIDTH
    for i in range(len(rows)):
        for block in range(n):
            store(weighted, block, load(weights, block) * load(rows, i * n + block))
        for j in range(i + 1):
            sums = lanes.filled(0)
            for block in range(n):
                sums = sums + load(weighted, block) * load(rows, j * n + block)
            products[i, j] = products[j, i] = total(sums)
        products[i, i] *= 1 + 2e-6  # keeps the matrix definite under float32's rounding


@borrowing_kernel
def _invert(matrix: Array, row: Array) -> None:
    """In place, by Gauss-Jordan steps, which need no pivoting on a positive definite matrix."""
    size = len(matrix)
    for pivot in range(size):
        share, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1
        for j in range(size):
            row[j] = matrix[pivot, j] * share
        for i in range(size):
            factor, matrix[i, pivot] = matrix[i, pivot], 0
            for j in range(size):
                matrix[i, j] -= factor * row[j]
        for j in range(size):
            matrix[pivot, j] = row[j]


@kernel
def _solve(products: Array, beliefs: Array, expected_step: float) -> tuple[Array, float, float]:
    """The likeliest unknowns, the variance of the shift's, and f's degrees of freedom."""
    size = len(beliefs)
    posterior, solved = np.empty_like(beliefs), np.zeros(size)
    for i, j in np.ndindex(size, size):
        posterior[i, j] = products[i, j] + beliefs[i, j]
    _invert(posterior, np.empty(size))
    freedom = float(size - _FIRST_ANCHOR)
    for i, j in np.ndindex(size, size):
        solved[i] += posterior[i, j] * (products[size, j] + beliefs[_SHIFT, j] * expected_step)
        freedom -= posterior[i, j] * beliefs[i, j] * (i >= _FIRST_ANCHOR)
    return solved, posterior[_SHIFT, _SHIFT], freedom


@kernel
def _significance(products: Array, solved: Array, freedom: float, count: int) -> float:
    """From 0 to 1, by an F-test: whether f explains more than the scale and the shift alone do."""
    size = len(solved)
    left = products[size, size]
    for i, j in np.ndindex(size, size):
        left += solved[i] * (products[i, j] * solved[j] - 2 * products[size, i] * (i == j))
    lean = products[_SCALE, _SHIFT] / products[_SCALE, _SCALE]
    by_scale = products[size, _SCALE] ** 2 / products[_SCALE, _SCALE]
    by_shift = (products[size, _SHIFT] - lean * products[size, _SCALE]) ** 2
    by_shift /= products[_SHIFT, _SHIFT] - lean * products[_SCALE, _SHIFT] + 1e-9
    without = products[size, size] - by_scale - by_shift
    ratio = (without / max(left, 1e-12) - 1) * max(count - freedom - 1, 1.0) / max(freedom, 1e-6)
    excess = max(ratio - _CHANCE, 0.0) ** 2
    return (excess + 0.002) / (excess + 1)


@kernel
def _fit(
    sites: Array,
    count: int,
    chosen: Array,
    space: Space,
    shift: float,
    inexact: float,
    k: Constants,
) -> tuple[Array, tuple[float, ...]]:
    """The anchors, and the figures of a `Field`. `inexact` is from 0 to 1."""
    size, middle = _FIRST_ANCHOR + len(chosen), middle_value(sites[:count, INVERSE].copy())
    sample, anchors = np.ones((9, len(sites)), np.float32), np.zeros((len(chosen), 4), np.float32)
    effects = np.ones((size + 1, len(sites)), np.float32)
    _tabulate(sites, chosen, space, middle, sample, anchors, effects)
    residual, weights, room = sample[_RESIDUAL], sample[_WEIGHT], sample[_ROOM]
    products, beliefs = np.empty((size + 1, size + 1)), np.zeros((size, size))
    beliefs[_SHIFT, _SHIFT] = 1 / k.shift_spread**2
    variance, shift_variance, freedom = (inexact * k.field_size) ** 2 + 1e-9, 0.0, -1.0
    for step in range(_ROUNDS + 1):
        share = _renew(sample, shift, anchors, effects)
        log_scale = middle_value(residual[:count])
        for i in range(len(sites)):
            room[i] = abs(residual[i] - log_scale)
        left_out = np.sqrt(count / max(count - freedom - 1, 1.0))
        error = middle_value(room[:count]) * left_out + 1e-4
        if step == _ROUNDS:
            break
        noise = 1.5 * error**2 + (inexact * k.field_roughness) ** 2
        for i in range(len(sites)):
            weights[i] = sample[_WORTH, i] / (noise * (1 + (room[i] / (2 * error)) ** 2))
            effects[_SHIFT, i] -= share
            effects[size, i] -= log_scale
        for i, j in np.ndindex(len(chosen), len(chosen)):
            covariance = effects[_FIRST_ANCHOR + i, chosen[j]] + _JITTER * (i == j)
            beliefs[_FIRST_ANCHOR + i, _FIRST_ANCHOR + j] = covariance / variance
        _multiply(effects, weights, room, products)
        solved, shift_variance, freedom = _solve(products, beliefs, np.log(k.shift / shift))
        if step == _ROUNDS - 2:
            variance *= _significance(products, solved, freedom, count)
        shift *= 1 + min(max(solved[_SHIFT], -0.8), 3.0)
        for i in range(len(anchors)):
            anchors[i, 3] = solved[_FIRST_ANCHOR + i]
    log_scale = (residual * weights).sum() / weights.sum()
    return anchors, (log_scale, shift, np.sqrt(shift_variance), share, error + _LEAST_ERROR, middle)


def _evenly(count: int, most: int) -> Array:
    taken = min(count, most)
    return np.arange(count, 2 * taken * count, 2 * count) // (2 * taken)


def fit_field(
    sites: Array, relative: Array, fit: GlobalFit, diagonal: float, k: Constants
) -> Field:
    """The sites hold the prior as it was given, and `relative` is all of it as a map."""
    lowest, highest = cv2.minMaxLoc(relative)[:2]
    per_range = 1 / (highest - lowest) if highest > lowest else 0.0
    per_pixel, per_log = single(1 / (diagonal * k.field_width)), single(1 / k.field_depth)
    space = Space(single(lowest), single(per_range), per_pixel, single(k.shift), per_log)

    count = min(len(sites), _SAMPLE)
    chosen = np.zeros(blocks.padded(count), np.intp)
    chosen[:count] = _evenly(len(sites), count)
    sample = sites.take(chosen, axis=0)
    sample[count:, WEIGHT] = 0
    far, near = fit.apply(np.array([lowest, highest], np.float32)).tolist()
    shift = min(max(far / max(near - far, 1e-9 * far), 0.02), 3.0)
    # Any prior fits sites that lie at one depth, so that proves nothing.
    exact = _EXACT * min(10 * _deviation(np.log(sample[:count, INVERSE])), 1) ** 2
    inexact = float((fit.residual + 1e-9) / (fit.residual + 1e-9 + exact))
    anchors, figures = _fit(sample, count, _evenly(count, _ANCHORS), space, shift, inexact, k)
    return Field(space, anchors, *map(single, figures))
