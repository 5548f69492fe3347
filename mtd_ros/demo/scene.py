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
from mtd_ros.seeds._simulated_lidar import beam_directions, scan_depth_map
from mtd_ros.seeds.lidar import project_cloud

# The calibration that scikit-image documents for its quarter-size copy.
_FOCAL, _CENTRE, _DISPARITY_OFFSET, _BASELINE = 994.978, (311.193, 254.877), 31.086, 0.193001

_EXTRINSICS = (0.0, -0.08, -0.02, 0.5, -0.5, 0.5, 0.5)
"""The LiDAR sits 8 cm above the lens, with x forward, y left and z up."""

_BEARINGS, _ELEVATIONS = np.radians(np.arange(-30, 30, 0.4)), np.radians(np.arange(-13, 10, 2))
"""Twelve beams, which miss the top of the picture."""
_RANGE_NOISE = 0.005


@dataclass(frozen=True)
class DemoScene:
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


def load_scene() -> DemoScene:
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
    return DemoScene(image, camera, _scan(truth, camera), _EXTRINSICS, truth)


def _scan(truth: Array, camera: Camera) -> Array:
    directions = beam_directions(_BEARINGS, _ELEVATIONS)
    noise = np.random.default_rng(0).normal(0, _RANGE_NOISE, directions.shape[:2])
    return scan_depth_map(truth, camera, transforms.from_pose(_EXTRINSICS), directions, noise)
