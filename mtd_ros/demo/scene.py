"""Middlebury's motorcycle, which scikit-image ships, as a camera and a LiDAR would see it.

The scene is from Scharstein et al., "High-resolution stereo datasets with subpixel-accurate
ground truth", GCPR 2014.
"""

from dataclasses import dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import MissingDependencyError, require
from mtd_ros.seeds.lidar import project_cloud

# The calibration that scikit-image documents for its quarter-size copy.
_FOCAL, _CENTRE, _DISPARITY_OFFSET, _BASELINE = 994.978, (311.193, 254.877), 31.086, 0.193001

_EXTRINSICS = (0.0, -0.08, -0.02, 0.5, -0.5, 0.5, 0.5)
"""The LiDAR sits 8 cm above the lens, with x forward, y left and z up."""

_BEAM_SPACING, _STEP = np.radians(2.0), np.radians(0.4)
_RANGE_NOISE = 0.005


@dataclass(frozen=True)
class Scene:
    image: Array
    """HxWx3 uint8 RGB."""
    camera: Camera
    points: Array
    """Nx3 float32 metres in the LiDAR's frame."""
    extrinsics: tuple[float, ...]
    """x, y, z, qx, qy, qz, qw that take `points` into the camera's optical frame."""
    truth: Array
    """HxW float32 metres, 0 where unknown."""

    @property
    def sparse(self) -> Array:
        """HxW metres: the LiDAR's points in the image."""
        seeds = project_cloud(self.points, self.camera, transforms.from_pose(self.extrinsics))
        return seeds.rasterize(self.camera.shape)[0]


def load_scene() -> Scene:
    """The same scene on every call."""
    samples = require("skimage.data", "demo")
    try:
        image, _, disparity = samples.stereo_motorcycle()
    except (ImportError, OSError) as error:
        raise MissingDependencyError(
            "this scikit-image lacks its motorcycle scene; run pip install -U scikit-image"
        ) from error
    height, width = disparity.shape
    camera = Camera.pinhole(width, height, _FOCAL, _FOCAL, *_CENTRE)
    truth = np.nan_to_num(_FOCAL * _BASELINE / (disparity + _DISPARITY_OFFSET)).astype(np.float32)
    return Scene(image, camera, _scan(truth, camera), _EXTRINSICS, truth)


def _scan(truth: Array, camera: Camera) -> Array:
    """For each of a spinning LiDAR's rays, the nearest measured point on it, with range noise."""
    lidar_from_optical = transforms.invert(transforms.from_pose(_EXTRINSICS))
    points = transforms.apply(lidar_from_optical, camera.unproject(truth)[truth > 0])
    ranges = np.linalg.norm(points, axis=1)
    angles = np.stack([np.arcsin(points[:, 2] / ranges), np.arctan2(points[:, 1], points[:, 0])])
    spacing = np.array([[_BEAM_SPACING], [_STEP]])
    rays = np.round(angles / spacing)
    hits = np.flatnonzero((np.abs(angles - rays * spacing) < 0.6 / camera.fx).all(axis=0))
    hits = hits[np.argsort(ranges[hits], kind="stable")]
    hits = hits[np.unique(rays[:, hits].astype(int), axis=1, return_index=True)[1]]
    noise = np.random.default_rng(0).normal(0, _RANGE_NOISE, hits.size)
    return (points[hits] * (1 + noise / ranges[hits])[:, None]).astype(np.float32)
