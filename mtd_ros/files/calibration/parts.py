"""What a calibration holds, and checks on the matrices that it is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.messages.common import Message
from mtd_ros.seeds.stereo import StereoRig
from mtd_ros.textfile import brief

_LARGEST = 1e20
"""Products of larger numbers might overflow."""


@dataclass(frozen=True)
class Calibration:
    camera: Camera
    transform: Array | None = None
    """4x4, from the range sensor into the camera's optical frame."""
    rig: StereoRig | None = None
    """Set if this is the left camera of a rectified pair."""
    pose: Array | None = None
    """4x4, from the camera's optical frame into the world."""
    info: Message = field(default=None, compare=False, repr=False)
    """A plain CameraInfo of the size, K, D, R and P as the file gives them."""
    unread: tuple[str, ...] = ()
    """The keys that look like calibration and were not used."""
    placeholder: bool = False
    """`transform` is the identity under another tool's key, so it was never measured."""


def sized(values: Array, name: str, *counts: int) -> Array:
    """The values, if they are finite and as many as one of `counts`."""
    if values.size not in counts or not (np.abs(values) < _LARGEST).all():
        raise InputError(
            f"{name} has {np.count_nonzero(np.isfinite(values))} numbers{_listed(values)}; "
            f"give {' or '.join(map(str, counts))}, with a point for decimals"
        )
    return values.ravel()


def _listed(values: Array) -> str:
    return (
        f" ({brief(' '.join(f'{value:g}' for value in values.flat[:16]))})" if values.size else ""
    )


def is_camera_matrix(values: Array) -> bool:
    """Whether these are the rows of K, of a projection matrix, or of K padded to 4x4."""
    if values.size not in (9, 12, 16):
        return False
    matrix = values.reshape(-1, 3 if values.size == 9 else 4)
    return bool(np.allclose(matrix[[1, 2, 2, 2], [0, 0, 1, 2]], [0, 0, 0, 1], atol=1e-6))


def pinhole(values: Array, shape: Sequence[int], name: str) -> Camera:
    """From fx, fy, cx, cy, or from a camera matrix."""
    values = sized(values, name, 4, 9, 12, 16)
    if values.size > 4:
        if not is_camera_matrix(values):
            raise InputError(
                f"{name}{_listed(values)} is not a camera matrix; "
                "give fx 0 cx, 0 fy cy, 0 0 1 by rows"
            )
        values = values.reshape(-1, 3 if values.size == 9 else 4)[[0, 1, 0, 1], [0, 1, 2, 2]]
    return Camera.pinhole(shape[1], shape[0], *values)


def rigid(values: Array, name: str) -> Array:
    """4x4 from x, y, z, qx, qy, qz, qw, or from the rows of a 3x3, 3x4 or 4x4 matrix."""
    values = sized(values, name, 7, 9, 12, 16)
    if values.size == 7:
        return transforms.from_pose(values)
    rows = values.reshape(-1, 3 if values.size == 9 else 4)
    transform = np.eye(4)
    transform[: rows.shape[0], : rows.shape[1]] = rows
    rotation = transform[:3, :3]
    turns = np.allclose(rotation @ rotation.T, np.eye(3), atol=0.02) and np.linalg.det(rotation) > 0
    if not turns or not np.allclose(transform[3], [0, 0, 0, 1]):
        raise InputError(
            f"{name}{_listed(values)} is not a rigid transform; "
            "check its numbers, and give it by rows"
        )
    return transform
