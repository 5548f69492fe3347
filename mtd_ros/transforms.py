"""Rigid transforms as 4x4 float64 arrays. `a_from_b` takes points in frame b into frame a."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError

# Wide enough for a quaternion typed with two decimals, too narrow for angles in its place.
_QUATERNION_TOLERANCE = 0.02


def from_parts(rotation: Array, translation: Array | Sequence[float] = (0, 0, 0)) -> Array:
    """Join a 3x3 rotation and a translation in metres."""
    transform = np.eye(4)
    transform[:3, :3] = np.reshape(rotation, (3, 3))
    transform[:3, 3] = np.reshape(translation, 3)
    return transform


def from_pose(pose: Array | Sequence[float]) -> Array:
    """The transform of x, y, z, qx, qy, qz, qw."""
    values = np.array(pose, np.float64)
    if values.shape != (7,) or not np.isfinite(values).all():
        raise InputError(f"the pose is {values.tolist()}; give x, y, z, qx, qy, qz, qw")
    length = np.linalg.norm(values[3:])
    if abs(length - 1) > _QUATERNION_TOLERANCE:
        raise InputError(
            f"the quaternion of the pose {values.tolist()} has length {length:.3g}, not 1; "
            "give x, y, z, qx, qy, qz, qw"
        )
    return from_parts(Rotation.from_quat(values[3:]).as_matrix(), values[:3])


def to_pose(transform: Array) -> Array:
    """x, y, z, qx, qy, qz, qw, with qw not negative."""
    quaternion = Rotation.from_matrix(np.array(transform[:3, :3])).as_quat()
    return np.concatenate([transform[:3, 3], quaternion if quaternion[3] >= 0 else -quaternion])


def invert(transform: Array) -> Array:
    rotation = transform[:3, :3].T
    return from_parts(rotation, -rotation @ transform[:3, 3])


def apply(transform: Array, points: Array) -> Array:
    """Move (..., 3) points. float32 stays float32; NaN stays NaN."""
    points = np.asarray(points)
    matrix = transform.astype(np.result_type(points.dtype, np.float32))
    with np.errstate(invalid="ignore"):
        return points @ matrix[:3, :3].T + matrix[:3, 3]


def interpolate(start: Array, end: Array, fraction: float) -> Array:
    """The transform `fraction` of the way, at a steady turn and speed; beyond 1 it carries on."""
    turn = Rotation.from_matrix(start[:3, :3].T @ end[:3, :3]).as_rotvec()
    rotation = start[:3, :3] @ Rotation.from_rotvec(fraction * turn).as_matrix()
    return from_parts(rotation, start[:3, 3] + fraction * (end[:3, 3] - start[:3, 3]))
