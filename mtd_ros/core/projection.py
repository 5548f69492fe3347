"""`Camera.project` fused with a transform and a test for the image's bounds, for large clouds.

The loops are float32 and free of branches, so that they vectorise.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, distort_fisheye, distort_rational
from mtd_ros.core.jit import kernel
from mtd_ros.errors import InputError

Numbers = tuple[np.float32, ...]

_distort_fisheye = kernel(distort_fisheye)
_distort_rational = kernel(distort_rational)
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


def project_points(points: Array, camera: Camera, transform: Array) -> Array:
    """3xN float32 columns, rows and depths of Nx3 points. Depth is 0 for those out of view."""
    return _project_scaled(points, np.ones(len(points), np.float32), camera, transform)


def project_depth(depth: Array, source: Camera, camera: Camera, transform: Array) -> Array:
    """`project_points` for each pixel of a depth map, in row order. `source` took the map."""
    return _project_scaled(source.rays, depth, camera, transform)


def _flat_input(array: Array) -> Array:
    """One signature for numba, whether or not the caller's array can be written."""
    view = np.require(array, np.float32, ["C", "A"]).reshape(-1)
    view.flags.writeable = False
    return view


def _numbers(values: Array | list[float]) -> Numbers:
    return tuple(np.array(values, np.float32).flat)


def _project_scaled(points: Array, scales: Array, camera: Camera, transform: Array) -> Array:
    if np.shape(transform) != (4, 4) or not np.isfinite(transform).all():
        raise InputError("the transform into the camera is not a finite 4x4 matrix; give one")
    projected = np.empty((3, scales.size), np.float32)
    x, y, z = projected
    matrix = _numbers((camera.from_optical @ transform)[:3])
    limit = np.float32(camera.field_radius**2)
    _to_unit_plane(_flat_input(points), _flat_input(scales), matrix, limit, x, y, z)
    _through_lens(x, y, _numbers(camera.coefficients), camera.distorted, camera.fisheye)
    _to_pixels(x, y, z, _numbers([*camera.intrinsics, camera.width, camera.height]))
    return projected


@kernel
def _to_unit_plane(
    points: Array, scales: Array, m: Numbers, limit: np.float32, xs: Array, ys: Array, zs: Array
) -> None:
    for i in range(scales.size):
        scale = scales[i]
        a, b, c = points[3 * i] * scale, points[3 * i + 1] * scale, points[3 * i + 2] * scale
        z = m[8] * a + m[9] * b + m[10] * c + m[11]
        inverse = _ONE / z
        x = (m[0] * a + m[1] * b + m[2] * c + m[3]) * inverse
        y = (m[4] * a + m[5] * b + m[6] * c + m[7]) * inverse
        returned = (scale > _ZERO) & (abs(a) + abs(b) + abs(c) > _ZERO)
        xs[i], ys[i] = x, y
        zs[i] = z if returned & (z > _ZERO) & (x * x + y * y < limit) else _ZERO


@kernel
def _through_lens(xs: Array, ys: Array, k: Numbers, distorted: bool, fisheye: bool) -> None:
    """Called for a pinhole too, so that warming up with any camera compiles it."""
    if fisheye:
        for i in range(xs.size):
            xs[i], ys[i] = _distort_fisheye(xs[i], ys[i], k)
    elif distorted:
        for i in range(xs.size):
            xs[i], ys[i] = _distort_rational(xs[i], ys[i], k)


@kernel
def _to_pixels(xs: Array, ys: Array, zs: Array, view: Numbers) -> None:
    fx, fy, cx, cy, width, height = view
    for i in range(xs.size):
        u, v, z = fx * xs[i] + cx, fy * ys[i] + cy, zs[i]
        inside = (u >= -_HALF) & (u < width - _HALF) & (v >= -_HALF) & (v < height - _HALF)
        xs[i], ys[i] = u if inside else _ZERO, v if inside else _ZERO
        zs[i] = z if inside else _ZERO
