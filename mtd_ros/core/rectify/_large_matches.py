"""Large false matches: a repeating pattern, matched one period off, floats before its wall.

Such a patch steps out in depth all around, though neither the picture nor the prior has an
outline there.
"""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel
from mtd_ros.core.rectify.islands import ROW, START, STOP, SURFACE, find_surfaces
from mtd_ros.core.rectify.nodes import BRIGHTNESS, PRIOR, _colour_contrast

_SMALLEST, _LARGEST = 0.004, 0.4
"""Of the picture."""
_STEP = 1.2
"""The ratio of depths from which a patch stands before what is around it."""
_GAP = 6
"""The nodes of hole that may lie between the two."""
_OUTLINE, _FAINT = 0.8, 4.0
"""An outline has this share of the greatest contrast beside it, and so many levels more."""
_DOUBTED, _FALSE = 0.5, 0.8
"""Shares of a patch's rim that show no outline."""
_DARK, _BRIGHT = 85.0, 286.0
"""Grey levels of 15 and 245, as nodes hold them. Outside, the picture may just fail to show it."""
_BEFORE, _LEVEL, _CROPPED, _COVERED, _BLANK, _RELIEF, _LIT = range(7)


class Patches(NamedTuple):
    """Maps of nodes."""

    unseen: Array
    floating: Array
    """Those of them that nothing could hold up, not even from outside the picture."""


@inline_kernel
def _inside(labels: Array, v: int, u: int) -> bool:
    return 0 <= v < labels.shape[0] and 0 <= u < labels.shape[1]


@kernel
def _look_across(
    inverse: Array, table: Array, labels: Array, v: int, u: int, dv: int, du: int, sums: Array
) -> None:
    """Add what lies across a patch's outline, from one of its nodes, to its `sums`."""
    patch, y, x, gap = labels[v, u], v + dv, u + du, 1
    while _inside(labels, y, x) and inverse[y, x] <= 0 and gap <= _GAP:
        y, x, gap = y + dv, x + du, gap + 1
    if not _inside(labels, y, x):
        sums[_CROPPED] += 1
    elif inverse[y, x] > 0 and labels[y, x] != patch:
        ratio = inverse[v, u] / inverse[y, x]
        sums[_LEVEL] += 1 / _STEP < ratio <= _STEP
        sums[_COVERED] += ratio <= 1 / _STEP
        # A node further on each side, since the sensor's outline is seldom quite the picture's.
        v, u, y, x, span = v - dv, u - du, y + dv, x + du, gap + 2
        if (
            ratio > _STEP
            and _inside(labels, v - span * dv, u - span * du)
            and _inside(labels, y, x)
        ):
            sums[_BEFORE] += 1
            # Across a thin object, the contrast within would be that of its other outline.
            if labels[v - span * dv, u - span * du] == patch:
                # In a pattern, one of the patch's own colours matches what lies beside it.
                across, beside = _colour_contrast(table, v, u, y, x), 0.0
                if _inside(labels, y + span * dv, x + span * du):
                    beside = _colour_contrast(table, y, x, y + span * dv, x + span * du)
                for k in range(1, span + 1):
                    across = min(across, _colour_contrast(table, v - k * dv, u - k * du, y, x))
                    beside = max(beside, _colour_contrast(table, v, u, v - k * dv, u - k * du))
                sums[_BLANK] += across < _OUTLINE * beside + _FAINT
            sums[_RELIEF] += np.log(table[PRIOR, v, u] / table[PRIOR, y, x]) / np.log(ratio)
            sums[_LIT] += _DARK < table[BRIGHTNESS, v, u] < _BRIGHT


@kernel
def _find(inverse: Array, table: Array, least_relief: float) -> Array:
    """For each node: 1 on an unseen patch, and 2 if that floats."""
    runs = find_surfaces(inverse).astype(np.int64)
    labels, areas = np.full(inverse.shape, -1, np.int32), np.zeros(len(runs), np.int64)
    for run in runs:
        labels[run[ROW], run[START] : run[STOP]] = run[SURFACE]
        areas[run[SURFACE]] += run[STOP] - run[START]
    sums, classes = np.zeros((len(runs), 7), np.float32), np.zeros(inverse.shape, np.uint8)
    for run in runs:
        v, start, stop, patch = run[ROW], run[START], run[STOP], run[SURFACE]
        if _SMALLEST < areas[patch] / inverse.size < _LARGEST:
            _look_across(inverse, table, labels, v, start, 0, -1, sums[patch])
            _look_across(inverse, table, labels, v, stop - 1, 0, 1, sums[patch])
            for dv in (-1, 1):
                beside = labels[min(max(v + dv, 0), len(labels) - 1)]
                for u in range(start, stop):
                    if beside[u] != patch or not 0 <= v + dv < len(labels):
                        _look_across(inverse, table, labels, v, u, dv, 0, sums[patch])
    for run in runs:
        found, before = sums[run[SURFACE]], sums[run[SURFACE], _BEFORE]
        if (
            before > max(10 * found[_LEVEL], areas[run[SURFACE]] ** 0.5)
            and found[_BLANK] > _DOUBTED * before
            and found[_RELIEF] < 2 * least_relief * before
            and found[_LIT] > before / 2
        ):
            held = found[_CROPPED] + found[_LEVEL] + found[_COVERED] > 0
            rim = max(before, 4 * areas[run[SURFACE]] ** 0.5)  # None is shorter than a square's.
            floats = found[_BLANK] > _FALSE * rim and not held
            floats &= found[_RELIEF] < least_relief * before
            classes[run[ROW], run[START] : run[STOP]] = 2 if floats else 1
    return classes


def find_unseen_patches(inverse: Array, table: Array, least_relief: float) -> Patches | None:
    """None if there are none. One stays if the prior has `least_relief` of its step in depth."""
    classes = _find(inverse, table, least_relief)
    return Patches(classes > 0, classes > 1) if classes.any() else None
