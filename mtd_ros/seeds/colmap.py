"""Seeds from the points that a structure-from-motion model saw in one image."""

from dataclasses import dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

MAX_REPROJECTION_ERROR = 2.0
"""Pixels of the model's own images."""

_FULL_WEIGHT_VIEWS = 5


@dataclass(frozen=True)
class Observations:
    """One registered image of a sparse model. Lengths are in the model's own unit."""

    shape: tuple[int, int]
    camera: Camera | None
    """None for a lens model that `Camera` lacks; seeds do not need it."""
    optical_from_world: Array
    pixels: Array
    """Nx2 u, v, with whole numbers at pixel centres."""
    points: Array
    """Nx3, in the world."""
    errors: Array
    """N mean reprojection errors."""
    view_counts: Array
    """N: how many images see each point."""


def colmap_seeds(
    seen: Observations, shape: tuple[int, ...], scale: float, weight: float = 1.0
) -> Seeds:
    """Seeds for that image or a resized copy of `shape`. `scale` is the model's units per metre."""
    if not 0 < scale < np.inf:
        raise InputError(f"the model's scale is {scale:g}; give its units per metre")
    zoom = np.divide(shape[:2], seen.shape)
    if abs(seen.shape[0] * zoom[1] - shape[0]) > max(1, zoom[1]):
        raise InputError(
            f"the image is {shape[1]}x{shape[0]} but the model's is {seen.shape[1]}x"
            f"{seen.shape[0]}; give the image that it was built from, or a scaled copy"
        )
    depth = transforms.apply(seen.optical_from_world, seen.points)[:, 2] / scale
    strength = np.minimum(seen.view_counts / _FULL_WEIGHT_VIEWS, 1)
    seeds = Seeds((seen.pixels + 0.5) * zoom[::-1] - 0.5, depth, weight * strength)
    return seeds[(depth > 0) & (seen.errors <= MAX_REPROJECTION_ERROR)]
