"""A scan as its own sensor saw it, where nothing is hidden. It needs no ring field.

Directions are stereographic about the camera's axis, 2 (x, y) / (r + z): radians near the middle,
and free of singularities in any lens's view. They are cut into strips that run across the beams.
"""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.lanes import WIDTH, _load_at

ALONG, ACROSS, RANGE = range(3)
"""The rows of a scan's polar coordinates: along its beams, across them, and metres."""

WIDEST_GAP = single(0.1)
"""Radians. Returns that lie further apart tell nothing of what is between them."""
SAME_SURFACE = single(1.12)
"""The greatest ratio of two neighbouring ranges on a surface that faces the sensor."""

_STEPS_PER_STRIP = 1.3
"""So that every beam has a return in every strip."""
_MOST_BINS = 1000
_PROBES, _NEIGHBOURS = 21, 4


class RangeImage(NamedTuple):
    origin: Array
    """The sensor's place, in the camera's axes."""
    transposed: bool
    """The beams run down the picture, and not across it."""
    polar: Array
    """3xN, with the two directions in bins."""
    corner: Array
    """The direction at which the first bin starts."""
    bin_size: float
    """Radians."""
    nearest: Array
    """strips x bins: the index of each bin's nearest return, or -1."""

    def locate(self, points: Array) -> Array:
        """`polar` for other Nx3 points."""
        return _in_bins(_polar(points, self.origin), self.transposed, self.corner, self.bin_size)


def range_image(points: Array, origin: Array, finest: float) -> RangeImage:
    """Of Nx3 float32 points in the camera's axes, with bins of at least `finest` radians."""
    polar = _polar(points, origin)
    step, transposed = _beam_step(polar)
    corner = polar[:RANGE].min(axis=1)
    extent = (polar[:RANGE].max(axis=1) - corner).max()
    size = single(max(_STEPS_PER_STRIP * step, finest, extent / _MOST_BINS))
    polar = _in_bins(polar, transposed, corner, size)
    return RangeImage(origin, transposed, polar, corner, size, _nearest_in_bins(polar))


def _in_bins(polar: Array, transposed: bool, corner: Array, size: float) -> Array:
    polar[:RANGE] = (polar[:RANGE] - corner[:, None]) / size
    return polar[[1, 0, RANGE]] if transposed else polar


@kernel
def _polar(points: Array, origin: Array) -> Array:
    polar = np.empty((3, len(points)), np.float32)
    for i in range(len(points)):
        x, y, z = points[i, 0] - origin[0], points[i, 1] - origin[1], points[i, 2] - origin[2]
        metres = np.sqrt(x * x + y * y + z * z) + single(1e-6)
        scale = single(2) / max(metres + z, single(0.5) * metres)
        polar[0, i], polar[1, i], polar[RANGE, i] = x * scale, y * scale, metres
    return polar


@kernel
def _beam_step(polar: Array) -> tuple[float, bool]:
    """The angle between a beam's returns, and whether they follow each other down the picture.

    It is half the way to the fourth nearest neighbour, which holds for an irregular pattern too.
    """
    xs, ys, count = polar[0], polar[1], polar.shape[1]
    steps, downward = np.empty(_PROBES, np.float32), 0
    best = np.empty(_NEIGHBOURS + 1, np.float32)
    for probe in range(_PROBES):
        at = count * (2 * probe + 1) // (2 * _PROBES)
        x, y, steep = xs[at], ys[at], False
        best[:] = limit = WIDEST_GAP**2
        for start in range(0, count, WIDTH):
            if start + WIDTH <= count:
                dx, dy = _load_at(xs, start) - x, _load_at(ys, start) - y
                if not lanes.marked(single(limit) - (dx * dx + dy * dy)):
                    continue
            for i in range(start, min(start + WIDTH, count)):
                squared = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y)
                if squared < limit:
                    place = _NEIGHBOURS
                    while place and squared < best[place - 1]:
                        best[place], place = best[place - 1], place - 1
                    best[place] = squared
                    limit = best[_NEIGHBOURS]
                    steep = abs(ys[i] - y) > abs(xs[i] - x) if place == 1 else steep
        steps[probe], downward = np.sqrt(limit) / 2, downward + steep
    return np.sort(steps)[_PROBES // 2], downward > 0.75 * _PROBES


@kernel
def _nearest_in_bins(polar: Array) -> Array:
    nearest = np.full((int(polar[ALONG].max()) + 1, int(polar[ACROSS].max()) + 1), -1, np.int32)
    for i in range(polar.shape[1]):
        strip, place = int(polar[ALONG, i]), int(polar[ACROSS, i])
        held = nearest[strip, place]
        if held < 0 or polar[RANGE, i] < polar[RANGE, held]:
            nearest[strip, place] = i
    return nearest


@kernel
def neighbours(image: RangeImage) -> Array:
    """2xN: each return's neighbour before and after it in its strip, or -1 for none in reach."""
    found = np.full((2, image.polar.shape[1]), -1, np.int32)
    across, reach = image.polar[ACROSS], WIDEST_GAP / image.bin_size
    for strip in image.nearest:
        last = -1
        for i in strip:
            if i >= 0:
                if last >= 0 and across[i] - across[last] < reach:
                    found[0, i], found[1, last] = last, i
                last = i
    return found


@kernel
def continuous(image: RangeImage, after: Array) -> Array:
    """N bool: whether a return and the one `after` it lie on one surface."""
    ranges, joined = image.polar[RANGE], np.zeros(len(after), np.bool_)
    for i, j in enumerate(after):
        joined[i] = j >= 0 and max(ranges[i], ranges[j]) < SAME_SURFACE * min(ranges[i], ranges[j])
    return joined


@kernel
def in_runs(image: RangeImage, marked: Array) -> Array:
    """Those `marked` returns that have a marked one on each side along the beam: no stray ones."""
    strips, bins = image.nearest.shape
    held, kept = np.zeros((strips + 2, bins + 2), np.bool_), marked.copy()
    for i in np.flatnonzero(marked):
        held[int(image.polar[ALONG, i]) + 1, int(image.polar[ACROSS, i]) + 1] = True
    for i in np.flatnonzero(marked):
        strip, place = int(image.polar[ALONG, i]), int(image.polar[ACROSS, i])
        kept[i] = held[strip, place : place + 3].any() and held[strip + 2, place : place + 3].any()
    return kept


@kernel
def seen_through(image: RangeImage, polar: Array, tall: Array) -> Array:
    """Which of other points, at `polar`, lie in space that this scan's rays have crossed freely.

    The next rays on both sides must all end behind the point. One of them must pass through its own
    bin, unless it is part of something too `tall` to fit between two beams.
    """
    strips, bins = image.nearest.shape
    free, reach = np.zeros(polar.shape[1], np.bool_), int(WIDEST_GAP / image.bin_size) + 1
    for i in range(len(free)):
        strip, place = int(np.floor(polar[ALONG, i])), int(np.floor(polar[ACROSS, i]))
        behind, sides, crossed, blocked = SAME_SURFACE * polar[RANGE, i], 0, False, False
        for step in (-1, 1):
            for distance in range(reach):
                at, met = place + step * distance, False
                for beside in range(max(strip - 1, 0), min(strip + 2, strips)):
                    ray = image.nearest[beside, at] if 0 <= at < bins else -1
                    if ray >= 0:
                        met, blocked = True, blocked or image.polar[RANGE, ray] < behind
                        crossed = crossed or abs(image.polar[ACROSS, ray] - polar[ACROSS, i]) < 0.5
                if met:
                    sides += 1
                    break
        free[i] = not blocked and (crossed or (sides == 2 and tall[i]))
    return free
