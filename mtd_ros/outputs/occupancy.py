"""Free, occupied and unknown space from one depth map, as a floor grid or as voxels.

A place is occupied where points fall, and free where the camera sees past it. All else is unknown.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, _depth_behind
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.errors import InputError
from mtd_ros.outputs._surroundings import BODY_FROM_OPTICAL as BODY_FROM_OPTICAL
from mtd_ros.outputs._surroundings import Surroundings
from mtd_ros.outputs.masks import flying_pixels

CELL_FREE, CELL_OCCUPIED, CELL_UNKNOWN = 0, 100, -1
"""As in nav_msgs/OccupancyGrid."""

VOXEL_FREE, VOXEL_OCCUPIED, VOXEL_UNKNOWN = 0, 1, 255
"""255 is the label that training losses commonly ignore."""

MAX_VOXELS = 200_000_000


class FloorGrid(NamedTuple):
    cells: Array
    """int8, indexed [y, x]."""
    origin: tuple[float, float]
    """x and y of the outer corner of cell [0, 0], in metres."""


@dataclass(frozen=True)
class Volume:
    """A box of voxels. The defaults give 256x256x32 of them ahead of a car."""

    voxel_size: float = 0.2
    bounds: tuple[float, ...] = (0.0, 51.2, -25.6, 25.6, -2.0, 4.4)
    """Lowest and highest x, then y, then z, in metres."""

    def __post_init__(self) -> None:
        if not 0 < self.voxel_size < math.inf:
            raise InputError(f"the voxel size is {self.voxel_size}; give metres above 0")
        if len(self.bounds) != 6 or not (np.isfinite(self.bounds).all() and self._sides.min() > 0):
            raise InputError(
                f"the bounds are {list(self.bounds)}; give the lowest and highest x, y and z"
            )
        if (count := math.prod(np.maximum(self._sides, 1).tolist())) > MAX_VOXELS:
            raise InputError(
                f"the volume has {count:.3g} voxels, over the limit of {MAX_VOXELS:,}; "
                "give larger voxels or smaller bounds"
            )

    @property
    def origin(self) -> Array:
        """The outer corner of voxel [0, 0, 0]."""
        return np.array(self.bounds[::2], np.float64)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(max(1, math.ceil(side - 1e-6)) for side in self._sides)

    @property
    def _sides(self) -> Array:
        return (np.array(self.bounds[1::2]) - self.origin) / self.voxel_size


def floor_grid(
    depth: Array,
    camera: Camera,
    grid_from_optical: Array,
    settings: OccupancySettings,
    confidence: Array | None = None,
) -> FloorGrid:
    """The square grid around the camera, from HxW metres. Without `confidence`, all is sure."""
    return _grid_of(Surroundings(depth, camera, grid_from_optical, settings, confidence))


def _grid_of(seen: Surroundings) -> FloorGrid:
    cells = np.select([seen.occupied, seen.free], [CELL_OCCUPIED, CELL_FREE], CELL_UNKNOWN)
    return FloorGrid(cells.astype(np.int8), (float(seen.origin[0]), float(seen.origin[1])))


def voxel_labels(
    depth: Array, camera: Camera, volume: Volume, volume_from_optical: Array = BODY_FROM_OPTICAL
) -> Array:
    """uint8 labels indexed [x, y, z], from HxW metres."""
    camera.check_shape(depth.shape, "the depth map")
    depth = np.where(flying_pixels(depth, camera.fx), np.float32(np.nan), depth)
    camera_from_volume = camera.from_optical @ transforms.invert(volume_from_optical)
    labels = np.full(volume.shape, VOXEL_UNKNOWN, np.uint8)
    xs, ys, zs = (
        corner + (np.arange(count) + 0.5) * volume.voxel_size
        for corner, count in zip(volume.origin, labels.shape, strict=True)
    )
    centres = np.stack(np.broadcast_arrays(0.0, ys[:, None], zs), axis=-1)
    for x, layer in zip(xs, labels, strict=True):
        centres[..., 0] = x
        layer[_sees_past(depth, camera, transforms.apply(camera_from_volume, centres))] = VOXEL_FREE
    points = transforms.apply(transforms.invert(camera_from_volume), camera.unproject(depth))
    hits = np.floor((points.reshape(-1, 3) - volume.origin) / volume.voxel_size)
    inside = ((hits >= 0) & (hits < labels.shape)).all(axis=1)
    labels[tuple(hits[inside].astype(np.intp).T)] = VOXEL_OCCUPIED
    return labels


def _sees_past(depth: Array, camera: Camera, places: Array) -> Array:
    """Whether each of (..., 3) places in the camera's axes lies before the surface.

    +inf says only that a pixel is beyond a range that we are not told, so it clears nothing.
    """
    surface = _depth_behind(depth, camera, places)
    return (places[..., 2] < surface) & (surface < np.inf)
