"""Holes that are no dropouts: what lies too near for the camera, or beyond its range.

A dropout is part of a surface that was measured around it. A hole that is not shows it in one of
two ways: measured surfaces end at it exactly at the frame's nearest or farthest depth, or nothing
around it has its colour and its level in the prior. Such a hole must not take its rim's depth.
"""

from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core._bounds import LONGEST_MINIMUM_RANGE
from mtd_ros.core.jit import inline_kernel, kernel
from mtd_ros.core.rectify.holes import Filled
from mtd_ros.core.rectify.nodes import PRIOR, _colour_contrast

_AROUND = np.ones((3, 3), np.uint8)
_SPECK = 0.7
"""A measurement with this share of holes around it is part of the hole, and often a false match."""
_MOST_SPECKS = 0.1
"""A hole with a larger share of them is a surface that was measured thinly."""
_SAMPLES = 32
"""Nodes of each hole that look for their like."""
_RAYS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
_MOST_CONTRAST = 45.0
_FOREIGN_CONTRAST, _FOREIGN_RISE = 32.0, 0.35
"""A hole is foreign to its rim if contrast / the first + |log rise| / the second exceeds 1."""
_SMALL = 0.003
"""The share of the frame at which that sum counts half, since a small hole may differ by chance."""
_IN_FRONT = 0.1
"""The log rise from which the prior shows a hole in front of its rim."""
_SHORTEST_CUT = 0.1
"""Of the frame's side. Every scene has a farthest point, but only a limit cuts along a line."""
_CUT_NODES = 3
_EXPOSED = 0.35
_NEAR, _FAR, _BETWEEN = range(3)
_CORE = 0.11
"""Of the frame's side: where a hole is this wide, it is judged apart from its branches."""


class OutOfRange(NamedTuple):
    """Maps of nodes."""

    inverse: Array
    """The filled inverse depth, corrected."""
    doubted: Array
    """Holes whose depth no measurement supports."""
    unknown: Array
    """Those of them that the prior does not settle either."""
    too_near: Array
    """Where the few measurements are not to be believed."""


@inline_kernel
def _slope(inverse: Array, v: int, u: int, dv: int, du: int) -> float:
    """Per step toward a node: the lesser of two, so that an outline is not taken for one."""
    if not (0 <= v - 4 * dv < inverse.shape[0] and 0 <= u - 4 * du < inverse.shape[1]):
        return 0.0
    back, further = inverse[v - 2 * dv, u - 2 * du], inverse[v - 4 * dv, u - 4 * du]
    last, first = (inverse[v, u] - back) / 2, (back - further) / 2
    if min(back, further) <= 0 or last * first <= 0:
        return 0.0
    return last if abs(last) < abs(first) else first


@kernel
def _count_cuts(
    inverse: Array, labels: Array, count: int, limits: tuple[float, float], noise: float
) -> tuple[Array, Array]:
    """For each hole, the nodes whose surface runs into it at the near and at the far limit.

    Then the sum of the near ones' slopes. The `limits` are the extremes of inverse depth. One
    counts only if most nodes there end at a hole, unlike those of a wall that faces the camera.
    """
    rows, columns = inverse.shape
    near, far = 0.995 * limits[_NEAR] - noise, 1.005 * limits[_FAR] + noise
    cuts, slopes = np.zeros((count, 2), np.int64), np.zeros(count)
    found, at_holes = np.zeros(3), np.zeros(3)
    for v in range(2, rows - 2):
        for u in range(2, columns - 2):
            own = inverse[v, u]
            if own <= 0:
                continue
            place = _NEAR if own >= near else _FAR if own <= far else _BETWEEN
            found[place] += 1
            if min(inverse[v - 1, u], inverse[v + 1, u], inverse[v, u - 1], inverse[v, u + 1]) > 0:
                continue
            at_holes[place] += 1
            for dv, du in ((0, 1), (1, 0), (0, -1), (-1, 0)):
                hole = max(labels[v + dv, u + du], labels[v + 2 * dv, u + 2 * du])
                if hole and inverse[v + dv, u + du] <= 0:
                    slope = _slope(inverse, v, u, dv, du)
                    if max(own, own + 2 * slope) >= near:
                        cuts[hole, _NEAR] += 1
                        slopes[hole] += slope
                    cuts[hole, _FAR] += min(own, own + 2 * slope) <= far
    usual = at_holes[_BETWEEN] / max(found[_BETWEEN], 1)
    for limit in (_NEAR, _FAR):
        short = cuts[:, limit].sum() < _SHORTEST_CUT * inverse.size**0.5
        if short or at_holes[limit] < found[limit] * (_EXPOSED + (1 - _EXPOSED) * usual):
            cuts[:, limit] = 0
    return cuts, slopes


@kernel
def _compare_with_rim(table: Array, blind: Array, labels: Array, areas: Array) -> Array:
    """For each hole: the least contrast with its rim, its log prior, and that of the rim."""
    rows, columns = labels.shape
    sums, skipped = np.zeros((len(areas), 4)), np.zeros(len(areas), np.int64)
    for v in range(rows):
        for u in range(columns):
            hole = labels[v, u]
            if not hole or areas[hole] < _SMALL * labels.size:
                continue
            skipped[hole] += _SAMPLES
            if skipped[hole] < areas[hole]:
                continue
            skipped[hole] -= areas[hole]
            least, rim, weight, seen, nearest = _MOST_CONTRAST, 0.0, 0.0, 0, rows + columns
            for dv, du in _RAYS:
                y, x, steps = v + dv, u + du, 1
                while 0 <= y < rows and 0 <= x < columns and blind[y, x]:
                    y, x, steps = y + dv, x + du, steps + 1
                # The rim's first node may lie on the hole's own outline.
                y, x = y + dv, x + du
                if 0 <= y < rows and 0 <= x < columns and not blind[y, x]:
                    least = min(least, _colour_contrast(table, v, u, y, x))
                    rim, weight = rim + np.log(table[PRIOR, y, x]) / steps, weight + 1 / steps
                    seen, nearest = seen + 1, min(nearest, steps)
            # Along the border few rays meet anything, and by chance none of a like colour.
            least *= min(seen / 8 + nearest / (_CORE * labels.size**0.5) / 3, 1)
            own = np.log(table[PRIOR, v, u])
            sums[hole, 0] += least
            sums[hole, 1] += own
            sums[hole, 2] += rim / weight if weight else own
            sums[hole, 3] += 1
    return sums[:, :3] / np.maximum(sums[:, 3:], 1)


def _label_holes(blind: Array) -> tuple[int, Array]:
    """Number the holes, without the shadows and borders that would join them all."""
    wide = cv2.morphologyEx(blind.view(np.uint8), cv2.MORPH_OPEN, _AROUND)
    half = max(round(_CORE * blind.size**0.5 / 2), 1)
    box, larger = (np.ones((2 * reach + 1,) * 2, np.uint8) for reach in (half, 2 * half))
    cores = cv2.erode(wide, box, borderType=cv2.BORDER_CONSTANT, borderValue=0)
    if cores.any():
        cores = cv2.dilate(cores, larger)
        wide &= cores | (cv2.dilate(cores, _AROUND) ^ 1)
    return cv2.connectedComponents(wide, connectivity=4)


def find_out_of_range(
    table: Array, measured: Array, filled: Filled, dropouts: Array, noise: float
) -> OutOfRange | None:
    """None if all holes are dropouts. The table's PRIOR has the sensor's local scale.

    `measured` and `filled` are inverse depth before and after holes were filled from their rims.
    """
    holes = measured <= 0
    blind = holes | (dropouts > _SPECK)
    count, labels = _label_holes(blind)
    areas = np.bincount(labels[labels > 0], minlength=count)
    if areas.max() < _SMALL * labels.size:
        return None
    near, far = float(measured.max()), float(measured[~holes].min())
    cuts, slopes = _count_cuts(measured, labels, count, (near, far), noise)
    contrast, level, rim = _compare_with_rim(table, blind, labels, areas).T
    rise, share = level - rim, areas / labels.size
    evidence = contrast / _FOREIGN_CONTRAST + np.abs(rise) / _FOREIGN_RISE
    specks = np.bincount(labels[~holes], minlength=count)
    foreign = (evidence * share > share + _SMALL) & (specks < _MOST_SPECKS * areas)
    at_near = (cuts[:, _NEAR] >= _CUT_NODES) & (near * LONGEST_MINIMUM_RANGE > 1)
    at_far = (cuts[:, _FAR] >= _CUT_NODES) | (foreign & (rise < 0) & cuts[:, _FAR].any())
    suspect = foreign | at_near | at_far
    if not suspect.any():
        return None

    # What is very near seldom fits into the picture, so there any rise counts.
    cropped = np.zeros(count, bool)
    cropped[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    detached = rise > np.where(contrast > _FOREIGN_CONTRAST, _IN_FRONT, _FOREIGN_RISE)
    in_front = foreign & np.where(cropped, rise > 0, detached)

    inside = suspect[labels]
    hole, prior, voted = labels[inside], table[PRIOR][inside], filled.inverse[inside]
    # One hole may hold both a near object and the distance behind it.
    ahead = in_front[hole] | (
        (at_far | (rise < 0))[hole] & (prior > np.exp(rim + 2 * _IN_FRONT)[hole])
    )
    nearest = np.maximum(prior, voted)
    near_cut = at_near[hole] & (nearest > near / 2)
    beyond = at_far[hole] & ~near_cut & (~ahead | (prior <= far))
    # A plane is linear in inverse depth, so a surface that was cut goes on at its slope.
    slope = np.maximum(slopes, 0) / np.maximum(cuts[:, _NEAR], 1)
    continued = np.minimum(near + slope[hole] * filled.distance[inside], 4 * near)
    blinding = ahead & (prior * LONGEST_MINIMUM_RANGE > 1)
    cases = [near_cut, beyond, blinding]
    guess = np.select(
        cases, [np.maximum(nearest, continued), np.minimum(prior, far), nearest], voted
    )
    settled = np.select(cases, [True, prior <= far, True], ~ahead)

    inverse, unknown, too_near = filled.inverse.copy(), np.zeros_like(inside), np.zeros_like(inside)
    inverse[inside], unknown[inside] = guess, ~settled
    too_near[inside] = in_front[hole] & ~beyond & ~near_cut
    doubted = inside & holes | too_near
    corrected = np.where(doubted & (holes | ~unknown), inverse, filled.inverse)
    return OutOfRange(corrected, doubted, unknown & doubted, too_near)
