"""A range camera's depth, moved onto the colour camera's pixels."""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.core.projection import project_depth, project_points
from mtd_ros.seeds.lidar import check_point_count

_MAX_FOOTPRINT = 8.0
"""In colour pixels. A coarser sensor gives patches with gaps, which the back end fills better."""

_NEARER_SURFACE = np.float32(1.03)
_SPACING_SAMPLES = 4000


def register_depth(depth: Array, depth_camera: Camera, camera: Camera, transform: Array) -> Array:
    """`depth` as `camera` sees it: float32 metres at that camera's size, 0 for no value.

    `transform` takes points from the depth camera's optical frame into the colour camera's. Each
    depth pixel covers its whole footprint, so the background cannot show through an object.
    """
    depth_camera.check_shape(depth.shape, "the depth image")
    if depth_camera == camera and np.allclose(transform, np.eye(4), atol=1e-9):
        return np.where((depth > 0) & (depth < np.inf), depth, 0).astype(np.float32, copy=False)
    into_colour = transform @ transforms.invert(depth_camera.from_optical)
    footprint = camera.fx / depth_camera.fx, camera.fy / depth_camera.fy
    return _splat(project_depth(depth, depth_camera, camera, into_colour), camera, footprint)


def register_cloud(points: Array, camera: Camera, transform: Array) -> Array:
    """A range camera's Nx3 cloud as `camera` sees it: HxW float32 metres, 0 for no value.

    A cloud does not state its resolution, so the footprint comes from the spacing of its points.
    """
    check_point_count(len(points))
    projected = project_points(points, camera, transform)
    sample = np.arange(0, len(points) - 1, len(points) // _SPACING_SAMPLES | 1)
    sample = sample[(projected[2, sample] > 0) & (projected[2, sample + 1] > 0)]
    steps = np.abs(projected[:2, sample + 1] - projected[:2, sample]).max(axis=0)
    spacing = float(np.median(steps)) if steps.size else 1.0
    # Points far apart are in no order, or too few to stand for a surface.
    size = spacing if spacing <= _MAX_FOOTPRINT else 1.0
    return _splat(projected, camera, (size, size))


def _splat(projected: Array, camera: Camera, footprint: tuple[float, float]) -> Array:
    # The margin closes the cracks that a slight turn or stretch opens between footprints.
    across, down = (min(max(1.05 * side, 1.01), _MAX_FOOTPRINT) for side in footprint)
    columns, rows, depths = projected
    # With a border as wide as a footprint, the kernel need not test the image's bounds.
    border = int(_MAX_FOOTPRINT)
    canvas = np.zeros((camera.height + 2 * border, camera.width + 2 * border), np.float32)
    columns += border + 1 - across / 2
    rows += border + 1 - down / 2
    _draw_footprints(columns, rows, depths, np.float32(across), np.float32(down), canvas)
    return canvas[border:-border, border:-border].copy()


@kernel
def _draw_footprints(
    lefts: Array, tops: Array, depths: Array, across: np.float32, down: np.float32, canvas: Array
) -> None:
    """Only a clearly nearer point replaces another: taking the least of noisy ones would bias."""
    for i in range(depths.size):
        z = depths[i]
        if z > 0:
            left, right = np.uint32(lefts[i]), np.uint32(lefts[i] + across)
            for row in range(np.uint32(tops[i]), np.uint32(tops[i] + down)):
                column = left
                while column < right:  # not a range, whose vector set-up costs more than it saves
                    there = canvas[row, column]
                    if there == 0 or z * _NEARER_SURFACE < there:
                        canvas[row, column] = z
                    column = np.uint32(column + 1)
