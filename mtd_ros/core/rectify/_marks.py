"""What was found of some nodes, carried to the pixels between them."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.confidence import EVEN_ODDS_ERROR, UNKNOWN
from mtd_ros.core.jit import kernel, single

FILLED, UNSETTLED, MISMEASURED = 1, 2, 4
"""Bits: no measurement supports the node's depth; nor does the prior settle it; and the few
measurements there are false."""
UNSUPPORTED_ERROR = single(0.2)
"""The relative error to expect of depth that no measurement supports."""

_CORNERS = np.ones((2, 2), np.uint8)


@kernel
def _erase(inverse: Array, spacing: int, reference: Array, low: float, high: float) -> int:
    count = 0
    for row in range(len(reference)):
        for column, own in enumerate(reference[row]):
            if own <= 0:
                continue
            for v in range(row * spacing, min(row * spacing + spacing, len(inverse))):
                line = inverse[v, column * spacing : column * spacing + spacing]
                for u in range(len(line)):
                    if low * own < line[u] < high * own:
                        line[u], count = 0, count + 1
    return count


def erase(inverse: Array, spacing: int, reference: Array, low: float, high: float) -> int:
    """Zero and count the pixels that are `low` to `high` times a `reference` node beside them."""
    return _erase(inverse, spacing, cv2.dilate(reference, _CORNERS, anchor=(0, 0)), low, high)


@kernel
def _doubt(marks: Array, inverse: Array, spacing: int, confidence: Array, doubted: Array) -> None:
    (rows, columns), doubt = marks.shape, single(UNSUPPORTED_ERROR / EVEN_ODDS_ERROR)
    for row in range(rows):
        upper, lower = marks[row], marks[min(row + 1, rows - 1)]
        for column in range(columns):
            right = min(column + 1, columns - 1)
            some = upper[column] | upper[right] | lower[column] | lower[right]
            if not some:
                continue
            every = upper[column] & upper[right] & lower[column] & lower[right]
            for v in range(row * spacing, min(row * spacing + spacing, len(inverse))):
                for u in range(column * spacing, min(column * spacing + spacing, inverse.shape[1])):
                    if every & MISMEASURED or inverse[v, u] <= 0:
                        sure, doubted[v, u] = confidence[v, u], True
                        confidence[v, u] = (
                            UNKNOWN if some & UNSETTLED else sure / (1 + sure * doubt)
                        )


def doubt_pixels(marks: Array, inverse: Array, spacing: int, confidence: Array) -> Array:
    """Lower the confidence of holes beside marked nodes, in place. Returns where, as HxW bool."""
    doubted = np.zeros(inverse.shape, bool)
    _doubt(marks, inverse, spacing, confidence, doubted)
    return doubted
