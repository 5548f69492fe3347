"""Beams that hit nothing, which some drivers and simulators report at the maximum range."""

import numpy as np

from mtd_ros.arrays import Array

_THICKNESSES = (2e-4, 1e-2)
"""Of the shell that such points form, over its radius: exact, and with the sensor's noise added."""
_FEWEST = 10


def at_range_limit(points: Array, origin: Array, ranges: Array) -> Array:
    """N bool: the points that crowd on the farthest sphere around the sensor, if any do."""
    limit = float(ranges.max())
    for thickness in _THICKNESSES:
        shell = ranges > limit * (1 - thickness)
        count = np.count_nonzero(shell)
        # The shell holds more than the nine next ones of its thickness do together.
        crowded = count >= _FEWEST and 2 * count > np.sum(ranges > limit * (1 - 10 * thickness))
        if crowded and not _is_flat(points[shell] - origin, limit * thickness):
            return shell
    return np.zeros(len(ranges), np.bool_)


def _is_flat(points: Array, thickness: float) -> bool:
    """A ring on the ground, or a patch of wall, is at one range too. A planar scan's arc is not."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    spread = np.sqrt(np.maximum(variances, 0))
    centre = points.mean(axis=0)
    in_scan_plane = abs(centre @ axes[:, 0]) < 1e-3 * np.linalg.norm(centre)
    return bool(spread[1 if in_scan_plane else 0] < 0.3 * thickness)
