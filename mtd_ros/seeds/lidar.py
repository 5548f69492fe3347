"""Seeds from a point cloud."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import points_in_view
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

MAX_POINTS = 10_000_000
"""Twenty times the largest LiDAR's sweep. More is a map, or a damaged message."""


def check_point_count(count: int, name: str = "the cloud") -> None:
    """Refuse a cloud before time and memory are spent on it."""
    if count > MAX_POINTS:
        raise InputError(
            f"{name} has {count:,} points, over the limit of {MAX_POINTS:,}; crop or thin it"
        )


def project_cloud(
    points: Array, camera: Camera, transform: Array, weight: Array | float = 1.0, age: float = 0.0
) -> Seeds:
    """The points that fall in the image, in their order.

    `points` is Nx3 metres; further columns are ignored. `transform` takes them into the camera's
    optical frame. `weight` is one number or one for each point. Points that are not finite, or
    are exactly zero, are a driver's marks for no return, and are left out. `age` is the seconds by
    which the cloud is older than its sensor's newest.
    """
    points = np.asarray(points)
    if points.ndim < 2 or points.shape[-1] < 3:
        raise InputError(f"the cloud has shape {points.shape}; give Nx3 points")
    check_point_count(points[..., 0].size)
    points = points[..., :3].reshape(-1, 3)
    pixels, depth, seen = points_in_view(points, camera, transform)
    if np.ndim(weight) and np.size(weight) != len(points):
        raise InputError(f"{len(points)} points have {np.size(weight)} weights; give one for each")
    ray = np.append((camera.from_optical @ transform)[:3, 3], age)
    return Seeds(pixels, depth, np.ravel(weight)[seen] if np.ndim(weight) else weight, rays=ray)
