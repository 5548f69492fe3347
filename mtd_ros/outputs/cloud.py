"""The coloured point cloud of a depth map."""

from functools import lru_cache

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array, _empty_with_margins
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core.blocks import padded
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel
from mtd_ros.core.lanes import _ALL_LANES, WIDTH, load, marked
from mtd_ros.core.projection import Rays, rays_of
from mtd_ros.outputs._records import append, load_bgra
from mtd_ros.outputs.masks import _flying_bits, mask_depth

POINT = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4"), ("rgb", "f4")])
"""As PCL and RViz expect: the bytes of `rgb` are blue, green, red and 255."""


def coloured_cloud(
    depth: Array, confidence: Array, image: Array, camera: Camera, settings: OutputSettings
) -> Array:
    """Unmasked HxW depth as flat `POINT` records in the optical frame, masked and decimated.

    With `organized_cloud` the records keep their rows and columns, and masked ones are NaN.
    """
    return _cloud_of(
        depth, mask_depth(depth, confidence, camera, settings), image, camera, settings
    )


def _cloud_of(
    depth: Array, masked: Array, image: Array, camera: Camera, settings: OutputSettings
) -> Array:
    """`coloured_cloud`, for a caller that has `mask_depth`'s result."""
    camera.check_shape(depth.shape, "the depth map")
    camera.check_shape(image.shape, "the image")
    stride, organized = settings.cloud_decimation, settings.organized_cloud
    wanted, shape = _columns_wanted(camera.width, stride), masked[::stride, ::stride].shape
    if settings.flying_pixel_mask == "cloud":
        flying = _flying_bits(depth, camera.fx)
    else:
        flying = np.zeros((camera.height, len(wanted)), np.uint16)
    cloud = _empty_with_margins((shape[0] * shape[1] + 1,), POINT)
    layers = read_only(masked), flying, read_only(image, np.uint8).reshape(camera.height, -1)
    choice = stride, wanted, organized
    cloud = cloud[: _fill(*layers, rays_of(camera), choice, cloud.view(np.float32))]
    if not np.array_equal(camera.from_optical, np.eye(4)):
        _move(cloud.view(np.float32), transforms.invert(camera.from_optical).astype(np.float32))
    return cloud.reshape(shape) if organized else cloud


def positions(cloud: Array) -> Array:
    """Nx3 float32 metres: a view of `POINT` records."""
    return cloud.view(np.float32).reshape(-1, 4)[:, :3]


def colours(cloud: Array) -> Array:
    """Nx3 uint8 RGB: a view of `POINT` records."""
    return cloud.view(np.uint8).reshape(-1, 16)[:, 14:11:-1]


@lru_cache(maxsize=4)
def _columns_wanted(width: int, stride: int) -> Array:
    """As bits, sixteen to a number."""
    columns = np.arange(padded(width))
    return np.packbits((columns % stride == 0) & (columns < width), bitorder="little").view("<u2")


@borrowing_kernel
def _append_line(
    line: tuple[Array, ...],
    lower: float,
    flying: Array,
    wanted: Array,
    organized: bool,
    out: Array,
    count: int,
) -> int:
    """`line` has depths, colours and the rays' two planes, each in whole blocks of pixels."""
    depths, rgb, across, down = line
    for block in range(len(wanted)):
        z = load(depths, block)
        x, y = load(across, block) * z, (load(down, block) + lower) * z
        seen = marked(z) & marked(x * 0 + 1) & ~flying[block]  # x is NaN or infinite if z is.
        kept = wanted[block] if organized else wanted[block] & seen
        if kept & seen == _ALL_LANES:
            count = append(out, count, (x, y, z, load_bgra(rgb, block * WIDTH)), _ALL_LANES)
        elif kept:
            first = count
            count = append(out, count, (x, y, z, load_bgra(rgb, block * WIDTH)), kept)
            for lane in range(WIDTH if kept & ~seen else 0):
                if (kept & ~seen) >> lane & 1:
                    out[4 * first : 4 * first + 3] = np.nan
                first += kept >> lane & 1
    return count


@inline_kernel
def _rest(values: Array, start: int, room: Array) -> Array:
    for i in range(len(values) - start):
        room[i] = values[start + i]
    return room


@kernel
def _fill(
    depth: Array,
    flying: Array,
    image: Array,
    rays: Rays,
    choice: tuple[int, Array, bool],
    out: Array,
) -> int:
    """Returns the number of points. `out` holds the records' fields, and room for one more."""
    (stride, wanted, organized), (height, width), count = choice, depth.shape, 0
    whole, edge = width // WIDTH, width // WIDTH * WIDTH
    numbers, rgb = np.zeros((3, WIDTH), np.float32), np.zeros(3 * WIDTH, np.uint8)
    for row in range(0, height, stride):
        plane, lower, bits = min(row, len(rays[0]) - 1), rays[2][row], flying[row]
        line = depth[row], image[row], rays[0][plane], rays[1][plane]
        count = _append_line(line, lower, bits, wanted[:whole], organized, out, count)
        # The last pixels are copied to a block of their own, so that no load passes the map's end.
        rest = (
            _rest(line[0], edge, numbers[0]),
            _rest(line[1], 3 * edge, rgb),
            _rest(line[2], edge, numbers[1]),
            _rest(line[3], edge, numbers[2]),
        )
        count = _append_line(rest, lower, bits[whole:], wanted[whole:], organized, out, count)
    return count


@kernel
def _move(numbers: Array, m: Array) -> None:
    """Apply a 4x4 transform to the records, in place."""
    for i in range(len(numbers) // 4):
        x, y, z = numbers[4 * i], numbers[4 * i + 1], numbers[4 * i + 2]
        for axis in range(3):
            numbers[4 * i + axis] = m[axis, 0] * x + m[axis, 1] * y + m[axis, 2] * z + m[axis, 3]
