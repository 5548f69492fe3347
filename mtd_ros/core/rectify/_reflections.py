"""Pits in a glossy floor, where a stereo camera has matched the mirror image of a lamp.

The mirror image lies below the floor, where nothing can be seen. A real opening does too, so a
pit is closed only if it is small, no darker than the floor around it, and absent from the prior.
"""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.rectify.nodes import BRIGHTNESS, PRIOR

_SAMPLES, _STARTS = 24, 7
"""Across the picture: the nodes that a plane is fitted to, and the places where fits start."""
_ON_FLOOR, _BELOW_FLOOR = 0.04, (0.08, 0.3)
"""Shares of the floor's inverse depth, beside three deviations of noise."""
_LEAST_FLOOR = 0.08
"""Of the picture's lower half."""
_FARTHEST = 0.15
"""Of the floor's nearest inverse depth. Toward the horizon the plane is too uncertain."""
_LARGEST = 0.02
"""Of the picture."""
_DARKER, _HIGHLIGHT = 0.9, 1.2
"""Of the rim's brightness. A highlight misleads a network too, so there the prior is ignored."""
_RELIEF = 0.3
"""The prior shows a pit if it has this share of its depth."""
_ENCLOSED = 0.8
"""The share of a pit's rim that lies on the floor; half that for a highlight."""
_RIM = 2
"""In nodes."""

Plane = tuple[float, float, float]
"""a, b and c of 1 / z = a + b row + c column."""


@kernel
def _refit(inverse: Array, plane: Plane, top: int, tolerance: float) -> tuple[Plane, float]:
    """Least squares on the nodes near a plane from row `top` down, and how much they cover."""
    (rows, columns), (a, b, c) = inverse.shape, plane
    stride = max(columns // _SAMPLES, 2)
    n = sv = su = sq = vv = vu = uu = vq = uq = 0.0
    for v in range(rows - 1, top, -stride // 2):
        for u in range(0, columns, stride):
            q = inverse[v, u]
            if abs(q - a - b * v - c * u) < tolerance * q:
                n, sv, su, sq = n + 1, sv + v, su + u, sq + q
                vv, vu, uu, vq, uq = vv + v * v, vu + v * u, uu + u * u, vq + v * q, uq + u * q
    vv, vu, uu = vv - sv * sv / n, vu - sv * su / n, uu - su * su / n
    vq, uq, determinant = vq - sv * sq / n, uq - su * sq / n, vv * uu - vu * vu
    b, c = (vq * uu - uq * vu) / determinant, (uq * vv - vq * vu) / determinant
    return ((sq - b * sv - c * su) / n, b, c), n * stride**2 / inverse.size


@kernel
def _fit_floor(inverse: Array) -> Plane:
    """The largest plane along the picture's bottom that lies as a floor does; zeros if none."""
    rows, columns = inverse.shape
    best, most, lag = (0.0, 0.0, 0.0), _LEAST_FLOOR, max(min(rows, columns) // 20, 1)
    for start in range(_STARTS if min(rows, columns) > _SAMPLES else 0):
        v, u = rows - 1 - 2 * lag + lag // 2, (start + 1) * columns // (_STARTS + 1)
        b = (inverse[v + lag, u] - inverse[v - lag, u]) / (2 * lag)
        c = (inverse[v, u + lag] - inverse[v, u - lag]) / (2 * lag)
        plane = inverse[v, u] - b * v - c * u, b, c
        # It comes nearer down the picture, and more so than across it.
        if b <= abs(c) or abs(best[0] + best[1] * v + best[2] * u - inverse[v, u]) < b:
            continue
        for top in (rows - 4 * lag, 2 * rows // 3, rows // 2):
            plane, cover = _refit(inverse, plane, top, _ON_FLOOR / 2)
        if cover > most and plane[1] > max(inverse[v, u] / rows / 2, abs(plane[2])):
            best, most = plane, cover
    return best


@kernel
def _mark_below(inverse: Array, plane: Plane, share: float, noise: float) -> Array:
    (rows, columns), (a, b, c) = inverse.shape, plane
    below, least = np.empty((rows, columns), np.uint8), single(_FARTHEST * (a + b * rows))
    for v in range(rows):
        first, step, margin = single(a + b * v), single(c), single(3 * noise)
        for u in range(columns):
            floor = first + step * single(u)
            below[v, u] = (inverse[v, u] < single(1 - share) * floor - margin) & (floor > least)
    return below


@kernel
def _close_pits(
    inverse: Array, table: Array, labels: Array, boxes: Array, plane: Plane, noise: float
) -> Array:
    (rows, columns), closed = inverse.shape, np.zeros(inverse.shape, np.bool_)
    for pit in range(1, len(boxes)):
        left, top, width, height, area = boxes[pit]
        if area > _LARGEST * inverse.size:
            continue
        # For the pit and for its rim: count, brightness, the prior over the floor, depth over it.
        sums, rim = np.zeros((2, 4)), []
        for v in range(max(top - _RIM, 0), min(top + height + _RIM, rows)):
            for u in range(max(left - _RIM, 0), min(left + width + _RIM, columns)):
                near = labels[max(v - _RIM, 0) : v + _RIM + 1, max(u - _RIM, 0) : u + _RIM + 1]
                beside = labels[v, u] == pit
                for label in near.flat:
                    if beside:
                        break
                    beside = label == pit
                floor = plane[0] + plane[1] * v + plane[2] * u
                if not beside or floor <= 0:
                    continue
                rim.append((v, u))
                if (
                    labels[v, u] == pit
                    or abs(inverse[v, u] - floor) < _ON_FLOOR * floor + 3 * noise
                ):
                    part = sums[0 if labels[v, u] == pit else 1]
                    part[0] += 1
                    part[1] += table[BRIGHTNESS, v, u]
                    part[2] += table[PRIOR, v, u] / floor
                    part[3] += inverse[v, u] / floor
        enclosed = sums[1, 0] / (len(rim) - area)
        brightness, prior, measured = sums[0, 1:] / sums[1, 1:] * (sums[1, 0] / sums[0, 0])
        highlight = brightness > _HIGHLIGHT and enclosed > _ENCLOSED / 2
        unseen = brightness > _DARKER and 1 - prior < _RELIEF * (1 - measured)
        if highlight or (unseen and enclosed > _ENCLOSED):
            for v, u in rim:
                floor = plane[0] + plane[1] * v + plane[2] * u
                if inverse[v, u] < floor:
                    inverse[v, u], closed[v, u] = floor, True
    return closed


def close_pits(inverse: Array, table: Array, noise: float) -> Array | None:
    """Raise the pits of a dense map of nodes to the floor, in place. Returns where, if anywhere.

    The table's PRIOR is the globally fitted one, which has not followed the sensor into them.
    """
    plane = _fit_floor(inverse)
    closed = np.zeros(inverse.shape, bool)
    # The second look parts a deep pit from the shallow error that joins it to others.
    for share in _BELOW_FLOOR:
        below = _mark_below(inverse, plane, share, noise)
        if not below.any():
            break
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(below)
        closed |= _close_pits(inverse, table, labels, boxes, plane, noise)
    return closed if closed.any() else None
