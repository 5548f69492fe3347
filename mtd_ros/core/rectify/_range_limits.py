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
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single
from mtd_ros.core.rectify._marks import FILLED, MISMEASURED, UNSETTLED
from mtd_ros.core.rectify.holes import Filled
from mtd_ros.core.rectify.islands import JOINED
from mtd_ros.core.rectify.nodes import PRIOR, _colour_contrast
from mtd_ros.core.rectify.noise import Noise

_SPECK = 0.7
"""A measurement with this share of holes around it is part of the hole, and often a false match."""
_MOST_SPECKS = 0.04
"""A hole with a larger share of specks that fit the prior is a surface, measured thinly."""
_CORE = 0.11
"""Of the frame's side: where a hole is this wide, it is taken apart from its branches."""
_SMALL = 0.003
"""Of the frame. The evidence of such a hole counts half, since it may differ by chance."""

_SAMPLES = 32
"""Nodes of each hole that look for their like on its rim."""
_FOREIGN_CONTRAST, _FOREIGN_RISE, _MOST_CONTRAST = 32.0, 0.35, 45.0
"""A hole is foreign to its rim if contrast / the first + |log rise| / the second exceeds 1."""
_IN_FRONT = 0.1
"""The log rise from which the prior shows a hole in front of its rim."""

_SHORTEST_CUT, _CUT_NODES = 0.1, 3
"""Of the frame's side, and nodes of one hole. Every scene has a farthest point, but only a limit
cuts along a line."""
_EXPOSED = 0.35
"""So much more often than others do the nodes at a limit lie beside a hole."""
_AT_LIMIT = 0.005

_NEAR, _FAR, _SLOPE = range(3)
_STRAIGHT = ((0, 1), (1, 0), (0, -1), (-1, 0))
_RAYS = (*_STRAIGHT, (1, 1), (1, -1), (-1, -1), (-1, 1))
_AROUND = np.ones((3, 3), np.uint8)


class _Hole(NamedTuple):
    at_near: bool
    at_far: bool
    in_front: bool
    """Of its whole rim, like an object that hides what is behind it."""
    ahead_from: float
    """The prior from which a part of it is in front, if the rest lies behind."""
    slope: float
    """Of inverse depth, per node, where the near limit cut a surface."""


def _label_holes(blind: Array) -> tuple[int, Array]:
    """Number the holes, without the shadows and borders that would join them all."""
    wide = cv2.morphologyEx(blind.view(np.uint8), cv2.MORPH_OPEN, _AROUND)
    half = max(round(_CORE * blind.size**0.5 / 2), 1)
    box, larger = (np.ones((2 * reach + 1,) * 2, np.uint8) for reach in (half, 2 * half))
    cores = cv2.erode(wide, box, borderType=cv2.BORDER_CONSTANT, borderValue=0)
    if cv2.countNonZero(cores):
        cores = cv2.dilate(cores, larger)
        wide &= cores | (cv2.dilate(cores, _AROUND) ^ 1)
    return cv2.connectedComponents(wide, connectivity=4)


@kernel
def _list_nodes(labels: Array, count: int) -> tuple[Array, Array]:
    """The rows and columns of all holes' nodes, hole after hole, and where each hole starts."""
    starts = np.zeros(count + 1, np.int64)
    for label in labels.ravel():
        if label:
            starts[label + 1] += 1
    starts = starts.cumsum()
    places, ends = np.empty((starts[-1], 2), np.int64), starts.copy()
    for v in range(len(labels)):
        for u, label in enumerate(labels[v]):
            if label:
                places[ends[label], 0], places[ends[label], 1] = v, u
                ends[label] += 1
    return places, starts


@borrowing_kernel
def _count_exposed(inverse: Array, low: float, high: float) -> tuple[int, int]:
    """Of the nodes above `low` and up to `high`: those beside a hole, and all."""
    exposed = found = np.int32(0)
    for v in range(1, len(inverse) - 1):
        above, row, below = inverse[v - 1, 1:], inverse[v], inverse[v + 1, 1:]
        for u in range(len(row) - 2):
            counts = (row[u + 1] > low) & (row[u + 1] <= high)
            beside = min(min(above[u], below[u]), min(row[u], row[u + 2])) <= 0
            exposed, found = np.int32(exposed + (counts & beside)), np.int32(found + counts)
    return int(exposed), int(found)


@borrowing_kernel
def _end_at_holes(inverse: Array, near: float, far: float) -> tuple[bool, bool]:
    """Whether the nodes at each limit mostly lie beside holes, unlike those of a facing wall."""
    at_near = _count_exposed(inverse, near, single(np.inf))
    between, at_far = _count_exposed(inverse, far, near), _count_exposed(inverse, single(0), far)
    least = _EXPOSED + (1 - _EXPOSED) * between[0] / max(between[1], 1)
    return at_near[0] >= least * at_near[1], at_far[0] >= least * at_far[1]


@inline_kernel
def _at(inverse: Array, v: int, u: int) -> float:
    return inverse[v, u] if 0 <= v < len(inverse) and 0 <= u < inverse.shape[1] else single(0)


@borrowing_kernel
def _count_cuts(inverse: Array, places: Array, near: float, far: float) -> tuple[int, int, float]:
    """How often a surface runs into a hole at the near and at the far limit; the near slope."""
    at_near, at_far, slopes = 0, 0, 0.0
    for i in range(len(places)):
        v, u = places[i, 0], places[i, 1]
        if inverse[v, u] > 0:
            continue
        for dv, du in _STRAIGHT:
            own = _at(inverse, v + dv, u + du)
            if own <= 0:
                continue
            back = _at(inverse, v + 3 * dv, u + 3 * du)
            further = _at(inverse, v + 5 * dv, u + 5 * du)
            last, first, change = own - back, back - further, single(0)
            # The lesser of two slopes, so that an outline behind the node is not taken for one.
            if min(back, further) > 0 and last * first > 0:
                change = last if abs(last) < abs(first) else first
            if max(own, own + change) >= near:
                at_near, slopes = at_near + 1, slopes + change / 2
            at_far += min(own, own + change) <= far
    return at_near, at_far, max(slopes, 0) / max(at_near, 1)


@borrowing_kernel
def _compare_with_rim(table: Array, blind: Array, places: Array) -> tuple[float, float, float]:
    """Some nodes' mean of: the least contrast with the rim, their log prior, and the rim's."""
    (rows, columns), count = blind.shape, min(len(places), _SAMPLES)
    contrast = level = around = 0.0
    for sample in range(count):
        v, u = places[(2 * sample + 1) * len(places) // (2 * count)]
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
        own = np.log(table[PRIOR, v, u])
        # Along the border few rays meet anything, and by chance none of a like colour.
        contrast += least * min(seen / len(_RAYS) + nearest / (3 * _CORE * blind.size**0.5), 1)
        level, around = level + own, around + (rim / weight if weight else own)
    return contrast / count, level / count, around / count


@borrowing_kernel
def _compare_hole(
    table: Array, measured: Array, blind: Array, places: Array
) -> tuple[bool, bool, float, float]:
    """Whether a hole is foreign to its rim, and in front of it; its log rise; the rim's prior."""
    (rows, columns), share = blind.shape, len(places) / blind.size
    if share < _SMALL:
        return False, False, 0.0, np.inf
    specks, cropped = 0, False
    for i in range(len(places)):
        v, u = places[i, 0], places[i, 1]
        specks += abs(measured[v, u] / table[PRIOR, v, u] - 1) < JOINED
        cropped |= min(v, u, rows - 1 - v, columns - 1 - u) == 0
    contrast, level, rim = _compare_with_rim(table, blind, places)
    rise = level - rim
    evidence = contrast / _FOREIGN_CONTRAST + abs(rise) / _FOREIGN_RISE
    foreign = evidence * share > share + _SMALL
    foreign &= rise < -_IN_FRONT or specks < _MOST_SPECKS * len(places)
    # What is very near seldom fits into the picture, so at its border any rise counts.
    least = 0.0 if cropped else _IN_FRONT if contrast > _FOREIGN_CONTRAST else _FOREIGN_RISE
    return foreign, foreign and rise > least, rise, np.exp(rim)


@borrowing_kernel
def _settle(
    hole: _Hole,
    places: Array,
    maps: tuple[Array, Array, Filled],
    limits: tuple[float, float],
    marks: Array,
) -> None:
    """Correct the depth of one hole's nodes, and mark them."""
    (measured, priors, filled), (near, far) = maps, limits
    for i in range(len(places)):
        v, u = places[i, 0], places[i, 1]
        prior, guess = priors[v, u], filled.inverse[v, u]
        nearest, ahead = max(prior, guess), hole.in_front or prior > hole.ahead_from
        settled, hides = True, False
        if hole.at_near and nearest > near / 2:
            # A plane is linear in inverse depth, so a surface that was cut goes on at its slope.
            guess = max(nearest, min(near + hole.slope * filled.distance[v, u], 4 * near))
        elif hole.at_far and (prior <= far or not ahead):
            guess, settled = min(prior, far), prior <= far
        elif ahead:
            settled, hides = prior * LONGEST_MINIMUM_RANGE > 1, hole.in_front
            guess = nearest if settled else guess
        if measured[v, u] <= 0 or hides:
            filled.inverse[v, u] = guess
            marks[v, u] = FILLED | (0 if settled else UNSETTLED) | (MISMEASURED if hides else 0)


@kernel
def _mark_holes(
    table: Array,
    measured: Array,
    filled: Filled,
    labelled: tuple[Array, int, Array],
    limits: tuple[float, float],
    noise: Noise,
) -> Array:
    blind, count, labels = labelled
    places, starts = _list_nodes(labels, count)
    near = single((1 - _AT_LIMIT) * limits[_NEAR] - noise.fine)
    far = single((1 + _AT_LIMIT) * limits[_FAR] + noise.fine)
    cuts, marks = np.zeros((count, 3)), np.zeros(blind.shape, np.uint8)
    near_seen, far_seen = _end_at_holes(measured, near, far)
    # Of a wall's ripples only the troughs are at the limit, but many more nodes are close to it.
    far_seen = far_seen and _end_at_holes(measured, near, single(far + noise.wide))[_FAR]
    near_seen &= near * LONGEST_MINIMUM_RANGE > 1
    for hole in range(1, count if near_seen or far_seen else 0):
        found = _count_cuts(measured, places[starts[hole] : starts[hole + 1]], near, far)
        cuts[hole, _NEAR], cuts[hole, _FAR], cuts[hole, _SLOPE] = found
    near_seen &= cuts[:, _NEAR].sum() >= _SHORTEST_CUT * blind.size**0.5
    far_seen &= cuts[:, _FAR].sum() >= _SHORTEST_CUT * blind.size**0.5
    for hole in range(1, count):
        own = places[starts[hole] : starts[hole + 1]]
        foreign, in_front, rise, rim = _compare_hole(table, measured, blind, own)
        at_near = near_seen and cuts[hole, _NEAR] >= _CUT_NODES
        at_far = far_seen and (cuts[hole, _FAR] >= _CUT_NODES or (foreign and rise < 0))
        if foreign or at_near or at_far:
            # One hole may hold both a near object and the distance behind it.
            ahead_from = rim * (1 + 2 * _IN_FRONT) if at_far or rise < 0 else np.inf
            verdict = _Hole(at_near, at_far, in_front, ahead_from, cuts[hole, _SLOPE])
            _settle(verdict, own, (measured, table[PRIOR], filled), limits, marks)
    return marks


def mark_out_of_range(
    table: Array, measured: Array, filled: Filled, dropouts: Array, noise: Noise
) -> Array:
    """Correct `filled`, which has its rims' depth, in place. Returns the nodes' `_marks`.

    `measured` is inverse depth with 0 in holes, and the table's PRIOR has the sensor's local scale.
    """
    given = measured > 0
    far, near, *_ = cv2.minMaxLoc(measured, given.view(np.uint8))
    blind = ~given | (dropouts > _SPECK)
    return _mark_holes(table, measured, filled, (blind, *_label_holes(blind)), (near, far), noise)
