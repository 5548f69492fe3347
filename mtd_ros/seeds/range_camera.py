"""A range camera's depth, moved onto the colour camera's pixels."""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.seeds.projection import project_depth, project_points

_MAX_FOOTPRINT = 8.0
"""In colour pixels. A coarser sensor gives patches with gaps, which the back end fills better."""

_SAME_SURFACE = 0.03


def register_depth(depth: Array, depth_camera: Camera, camera: Camera, transform: Array) -> Array:
    """`depth` as `camera` sees it: float32 metres at that camera's size, 0 for no value.

    `transform` takes points from the depth camera's optical frame into the colour camera's. Each
    depth pixel covers its whole footprint, so the background cannot show through an object.
    """
    depth_camera.check_shape(depth.shape, "the depth image")
    if depth_camera == camera and np.allclose(transform, np.eye(4), atol=1e-9):
        return np.where((depth > 0) & (depth < np.inf), depth, 0).astype(np.float32, copy=False)
    into_colour = transform @ transforms.invert(depth_camera.from_optical)
    pixels, depths = project_depth(depth, depth_camera, camera, into_colour)
    footprint = camera.fx / depth_camera.fx, camera.fy / depth_camera.fy
    return _splat(pixels, depths, camera, footprint)


def register_cloud(points: Array, camera: Camera, transform: Array) -> Array:
    """A range camera's Nx3 cloud as `camera` sees it: HxW float32 metres, 0 for no value.

    A cloud does not state its resolution, so the footprint comes from the spacing of its points.
    """
    pixels, depths = project_points(points, camera, transform)
    run = pixels[np.flatnonzero(depths > 0)]
    sample = np.arange(0, len(run) - 1, max(1, len(run) // 1000))
    steps = np.abs(run[sample + 1] - run[sample]).max(axis=1, initial=0)
    spacing = float(np.median(steps)) if steps.size else 1.0
    # Points far apart are in no order, or too few to stand for a surface.
    size = spacing if spacing <= _MAX_FOOTPRINT else 1.0
    return _splat(pixels, depths, camera, (size, size))


def _splat(pixels: Array, depths: Array, camera: Camera, footprint: tuple[float, float]) -> Array:
    registered = np.zeros(camera.shape, np.float32)
    # The margin closes the cracks that a slight turn or stretch opens between footprints.
    across, down = (min(max(1.05 * side, 1.0), _MAX_FOOTPRINT) / 2 for side in footprint)
    _draw_footprints(pixels, depths, across, down, registered)
    return registered


@kernel
def _draw_footprints(
    pixels: Array, depths: Array, across: float, down: float, registered: Array
) -> None:
    """A nearer surface wins a pixel. Within one surface the first point stays, which is unbiased."""
    height, width = registered.shape
    for i in range(depths.size):
        z = depths[i]
        if z > 0:
            u, v = pixels[i, 0] + 1, pixels[i, 1] + 1
            for row in range(max(int(v - down), 0), min(int(v + down), height)):
                for column in range(max(int(u - across), 0), min(int(u + across), width)):
                    there = registered[row, column]
                    if there == 0 or z < there * (1 - _SAME_SURFACE):
                        registered[row, column] = z
