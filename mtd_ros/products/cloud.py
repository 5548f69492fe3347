"""The coloured point cloud of a depth map."""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core.jit import kernel
from mtd_ros.products.masks import flying_pixels, mask_depth

POINT = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4"), ("rgb", "f4")])
"""As PCL and RViz expect: the bytes of `rgb` are blue, green, red and 255."""


def coloured_cloud(
    depth: Array, confidence: Array, image: Array, camera: Camera, settings: OutputSettings
) -> Array:
    """Unmasked HxW depth as flat `POINT` records in the optical frame, masked and decimated."""
    camera.check_shape(depth.shape, "the depth map")
    camera.check_shape(image.shape, "the image")
    masked = mask_depth(depth, confidence, camera, settings)
    if settings.flying_pixel_mask == "cloud":
        np.putmask(masked, flying_pixels(depth, camera.fx), np.nan)
    stride = settings.cloud_decimation
    cloud = np.empty(masked[::stride, ::stride].size, POINT)
    colour = np.ascontiguousarray(image, np.uint8).view()
    colour.flags.writeable = False
    count = _fill(
        np.ascontiguousarray(masked),
        colour,
        camera.rays,
        transforms.invert(camera.from_optical).astype(np.float32),
        stride,
        cloud.view(np.float32),
        cloud.view(np.uint32),
    )
    return cloud[:count]


def positions(cloud: Array) -> Array:
    """Nx3 float32 metres: a view of `POINT` records."""
    return cloud.view(np.float32).reshape(-1, 4)[:, :3]


def colours(cloud: Array) -> Array:
    """Nx3 uint8 RGB: a view of `POINT` records."""
    return cloud.view(np.uint8).reshape(-1, 16)[:, 14:11:-1]


@kernel
def _fill(
    depth: Array, image: Array, rays: Array, m: Array, stride: int, numbers: Array, words: Array
) -> int:
    """`numbers` and `words` are two views of the records."""
    at = 0
    for row in range(0, depth.shape[0], stride):
        for column in range(0, depth.shape[1], stride):
            z = depth[row, column] * rays[row, column, 2]
            if 0 < z < np.inf:
                x, y = rays[row, column, 0] * z, rays[row, column, 1] * z
                for axis in range(3):
                    numbers[at + axis] = (
                        m[axis, 0] * x + m[axis, 1] * y + m[axis, 2] * z + m[axis, 3]
                    )
                red, green, blue = (
                    image[row, column, 0],
                    image[row, column, 1],
                    image[row, column, 2],
                )
                words[at + 3] = 0xFF000000 | (red << 16) | (green << 8) | blue
                at += 4
    return at // 4
