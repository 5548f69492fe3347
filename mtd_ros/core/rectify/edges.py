"""Takes a stereo camera's fattening off the outlines of near objects."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.constants import FITTED, Tuning
from mtd_ros.core.rectify.fattening import STEP_IN_DEVIATIONS, contrast_between, measure_fattening
from mtd_ros.core.rectify.islands import list_marks, new_marks
from mtd_ros.core.rectify.noise import within

_ZERO, _TINY, _ONE = single(0), single(1e-30), single(1)
_RIDGE = single(0.25)
"""A rim that stands out by less than this share of its object's step is part of the object."""
_BENT = single(0.4)
"""Where the rise and the fall around a pixel differ by this share, it lies on no plane."""
_NO_VALUE = single(1e30)


@kernel
def _row_extremes(row: Array, reach: int, greatest: bool, padded: Array, out: Array) -> None:
    """The greatest or least value within `reach` along a row. Holes count for neither."""
    inside, unset = padded[reach:], _ZERO if greatest else _NO_VALUE
    padded[:reach], padded[reach + len(row) :] = unset, unset
    for u in range(len(row)):
        inside[u] = row[u] if row[u] > 0 else unset
    _extremes(padded, 1, 2 * reach + 1, greatest, out)


@kernel
def _extremes(values: Array, apart: int, count: int, greatest: bool, out: Array) -> None:
    """Among an odd `count` of stretches of `values`, `apart` from each other."""
    for k in range(1, count, 2):
        so_far = values if k == 1 else out
        one, other = values[k * apart :], values[(k + 1) * apart :]
        if greatest:
            for u in range(len(out)):
                out[u] = max(so_far[u], max(one[u], other[u]))
        else:
            for u in range(len(out)):
                out[u] = min(so_far[u], min(one[u], other[u]))


@kernel
def _trim(maps: tuple[Array, ...], step: float, least: float, out: Array) -> None:
    inverse, farthest, nearest, regrown = maps
    for i in range(len(out)):
        own, limit = inverse[i], step * inverse[i] + least
        fall, rise = max(own - farthest[i], _ZERO), nearest[i] - own
        # On a gentle slope, or a plane however steep, the rise on one side makes up for the fall.
        gentle = min(max(single(2) - fall / limit, _ZERO), _ONE)
        planar = within((fall - rise) / (_BENT * fall + _TINY))
        trimmed = own - max(fall - max(gentle * min(rise, limit), planar * fall), _ZERO)
        # What would not grow back is too thin to have been fattened.
        wide = own - regrown[i] < max(limit, _RIDGE * fall)
        out[i] = trimmed if wide else own


@kernel
def _trim_rows(
    start: int, stop: int, inverse: Array, reach: int, step: float, least: float, out: Array
) -> None:
    """Erosion, dilation and opening by a square, on rings of rows that stay in the cache."""
    (height, width), size = inverse.shape, 2 * reach + 1
    lows = np.full((size, width), _NO_VALUE, np.float32)
    highs, opened = np.zeros((size, width), np.float32), np.zeros((size, width), np.float32)
    farthest, padded = np.empty_like(lows), np.empty(width + 2 * reach, np.float32)
    nearest, regrown = np.empty(width, np.float32), np.empty(width, np.float32)
    for v in range(start - 2 * reach, stop + 2 * reach):
        eroded, own = v - reach, v - 2 * reach
        if 0 <= v < height:
            _row_extremes(inverse[v], reach, False, padded, lows[v % size])
        else:
            lows[v % size] = _NO_VALUE
        if 0 <= eroded < height:
            _extremes(lows.reshape(-1), width, size, False, farthest[eroded % size])
            _row_extremes(farthest[eroded % size], reach, True, padded, opened[eroded % size])
            _row_extremes(inverse[eroded], reach, True, padded, highs[eroded % size])
        else:
            opened[eroded % size] = highs[eroded % size] = 0
        if own >= start:
            _extremes(highs.reshape(-1), width, size, True, nearest)
            _extremes(opened.reshape(-1), width, size, True, regrown)
            _trim((inverse[own], farthest[own % size], nearest, regrown), step, least, out[own])


def trim_edges(
    inverse: Array,
    image: Array,
    noise: float,
    reach: int | None = None,
    constants: Tuning = FITTED,
) -> Array:
    """A copy of HxW inverse depth with `reach` pixels, or what `image` shows, off its outlines."""
    if reach is None:
        flat = read_only(np.zeros_like(inverse))
        reach = measure_fattening(inverse, read_only(image, np.uint8), flat, noise, constants)
    if not reach:
        return inverse.copy()
    inverse = np.require(inverse, np.float32, ["C", "W"])
    trimmed = np.empty_like(inverse)
    limits = single(constants.step), single(STEP_IN_DEVIATIONS * noise)
    in_parallel(_trim_rows, len(inverse), inverse, reach, *limits, trimmed)
    return trimmed


def close_gaps(relative: Array, reach: int) -> Array:
    """The prior as the trimmed sensor can see it: without the gaps that fattening has closed."""
    box = np.ones((2 * reach + 1,) * 2, np.uint8)
    return read_only(cv2.morphologyEx(relative, cv2.MORPH_CLOSE, box))


def trim_at_holes(inverse: Array, image: Array, reach: int, step: float, depth: Array) -> None:
    """Trim the outlines that border a shadow, whose background is known only once it is filled."""
    in_parallel(_trim_at_holes, len(inverse), inverse, image, reach, step, depth)


@kernel
def _trim_at_holes(
    start: int, stop: int, inverse: Array, image: Array, reach: int, step: float, depth: Array
) -> None:
    width = inverse.shape[1]
    marks, found = new_marks(width)
    for v in range(start, stop):
        given, row, colours = inverse[v], depth[v], image[v]
        for u in range(width - 1):
            marks[u] = single((given[u] > 0) != (given[u + 1] > 0))
        for u in found[: list_marks(marks, found)]:
            if not reach < u < width - reach - 2:
                continue
            hole, inward = (u + 1, -1) if given[u] > 0 else (u, 1)
            inside = hole + (reach + 1) * inward
            if given[inside] <= 0 or row[hole] < (1 + step) * max(row[hole + inward], row[inside]):
                continue
            cut, best = 0, _ZERO
            for k in range(reach + 1):
                evidence = contrast_between(colours, hole + k * inward, hole + (k + 1) * inward)
                if evidence > best:
                    cut, best = k, evidence
            for k in range(1, cut + 1):
                row[hole + k * inward] = row[hole]
