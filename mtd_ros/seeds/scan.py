"""Points from sensors that give ranges: planar scanners and single beams."""

import numpy as np

from mtd_ros.arrays import Array


def scan_points(
    ranges: Array, first_angle: float, angle_step: float, limits: tuple[float, float]
) -> tuple[Array, Array]:
    """Nx3 float32 points in the plane z = 0, and the beam of each.

    Angles are radians about z, from x. Drivers report no return as a range at or beyond the
    `limits`, as zero, or as NaN or infinity; those beams are left out.
    """
    ranges = np.asarray(ranges, np.float32)
    nearest, farthest = np.float32(limits[0]), np.float32(limits[1])
    beams = np.flatnonzero((ranges > 0) & (ranges >= nearest) & (ranges < farthest))
    angles = first_angle + angle_step * beams
    directions = np.stack([np.cos(angles), np.sin(angles), np.zeros(beams.size)], axis=1)
    return (directions * ranges[beams, None]).astype(np.float32), beams
