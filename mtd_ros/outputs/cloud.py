"""The coloured point cloud of a depth map."""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array, _empty_with_margins
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel, single, unsigned
from mtd_ros.core.projection import Rays, rays_of
from mtd_ros.outputs.masks import flying_pixels, mask_depth

POINT = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4"), ("rgb", "f4")])
"""As PCL and RViz expect: the bytes of `rgb` are blue, green, red and 255."""


def coloured_cloud(
    depth: Array, confidence: Array, image: Array, camera: Camera, settings: OutputSettings
) -> Array:
    """Unmasked HxW depth as flat `POINT` records in the optical frame, masked and decimated.

    With `organized_cloud` the records keep their rows and columns, and masked ones are NaN.
    """
    camera.check_shape(depth.shape, "the depth map")
    return _cloud_of(
        depth, mask_depth(depth, confidence, camera, settings), image, camera, settings
    )


def _cloud_of(
    depth: Array, masked: Array, image: Array, camera: Camera, settings: OutputSettings
) -> Array:
    """`coloured_cloud`, for a caller that has `mask_depth`'s result."""
    camera.check_shape(image.shape, "the image")
    in_cloud = settings.flying_pixel_mask == "cloud"
    flying = flying_pixels(depth, camera.fx) if in_cloud else np.zeros(camera.shape, np.bool_)
    stride, organized = settings.cloud_decimation, settings.organized_cloud
    shape = masked[::stride, ::stride].shape
    cloud = _empty_with_margins((shape[0] * shape[1],), POINT)
    layers = read_only(masked), flying, read_only(image, np.uint8).reshape(camera.height, -1)
    cloud = cloud[: _fill(*layers, rays_of(camera), stride, organized, cloud.view(np.float32))]
    if not np.array_equal(camera.from_optical, np.eye(4)):
        _move(cloud.view(np.float32), transforms.invert(camera.from_optical).astype(np.float32))
    return cloud.reshape(shape) if organized else cloud


def positions(cloud: Array) -> Array:
    """Nx3 float32 metres: a view of `POINT` records."""
    return cloud.view(np.float32).reshape(-1, 4)[:, :3]


def colours(cloud: Array) -> Array:
    """Nx3 uint8 RGB: a view of `POINT` records."""
    return cloud.view(np.uint8).reshape(-1, 16)[:, 14:11:-1]


@kernel
def _fill(
    depth: Array, flying: Array, image: Array, rays: Rays, stride: int, organized: bool, out: Array
) -> int:
    """Returns the number of points. `out` holds the records' float32 fields in a row."""
    height, width = depth.shape
    zs, bgras = np.empty(width, np.float32), np.empty(width, np.uint32)
    words, at = out.view(np.uint32), unsigned(0)
    for row in range(0, height, stride):
        plane = min(row, len(rays[0]) - 1)
        across, down, lower = rays[0][plane], rays[1][plane], rays[2][row]
        depths, dropped, rgb = depth[row], flying[row], image[row]
        for x in range(width):
            z = depths[x]
            seen = (z > 0) & (z < single(np.inf)) & (across[x] == across[x]) & ~dropped[x]
            zs[x] = z if seen else single(np.nan)
        for x in range(width):
            bgras[x] = 255 << 24 | rgb[3 * x] << 16 | rgb[3 * x + 1] << 8 | rgb[3 * x + 2]
        # Without a branch: a masked point is written too, and the next one takes its place.
        for x in range(unsigned(0), unsigned(width), unsigned(stride)):
            z = zs[x]
            out[at], out[at + unsigned(1)] = across[x] * z, (down[x] + lower) * z
            out[at + unsigned(2)], words[at + unsigned(3)] = z, bgras[x]
            at += unsigned(4 * ((z > 0) | organized))
    return at // unsigned(4)


@kernel
def _move(numbers: Array, m: Array) -> None:
    """Apply a 4x4 transform to the records, in place."""
    for i in range(len(numbers) // 4):
        x, y, z = numbers[4 * i], numbers[4 * i + 1], numbers[4 * i + 2]
        for axis in range(3):
            numbers[4 * i + axis] = m[axis, 0] * x + m[axis, 1] * y + m[axis, 2] * z + m[axis, 3]
