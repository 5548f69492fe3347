"""`Camera.project` fused with a transform and a test for the image's bounds, for large clouds."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, distort
from mtd_ros.core.jit import kernel
from mtd_ros.errors import InputError

_distort = kernel(distort)


def project_points(points: Array, camera: Camera, transform: Array) -> tuple[Array, Array]:
    """Nx2 pixels and N depths of Nx3 points. Depth is 0 for a point that the image lacks."""
    return _project_scaled(points, np.ones(len(points), np.float32), camera, transform)


def project_depth(
    depth: Array, source: Camera, camera: Camera, transform: Array
) -> tuple[Array, Array]:
    """`project_points` for each pixel of a depth map, in row order. `source` took the map."""
    return _project_scaled(source.rays.reshape(-1, 3), depth.ravel(), camera, transform)


def _input(array: Array) -> Array:
    """One signature for numba, whether or not the caller's array can be written."""
    view = np.require(array, np.float32, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def _project_scaled(
    points: Array, scales: Array, camera: Camera, transform: Array
) -> tuple[Array, Array]:
    if np.shape(transform) != (4, 4) or not np.isfinite(transform).all():
        raise InputError("the transform into the camera is not a finite 4x4 matrix; give one")
    pixels = np.empty((len(points), 2), np.float32)
    depth = np.empty(len(points), np.float32)
    _project(
        _input(points),
        _input(scales),
        camera.from_optical @ transform,
        np.array([*camera.intrinsics, camera.width, camera.height, camera.field_radius]),
        camera.coefficients,
        camera.distorted,
        camera.fisheye,
        pixels,
        depth,
    )
    return pixels, depth


@kernel
def _project(
    points: Array,
    scales: Array,
    m: Array,
    view: Array,
    coefficients: Array,
    distorted: bool,
    fisheye: bool,
    pixels: Array,
    depth: Array,
) -> None:
    fx, fy, cx, cy, width, height, field_radius = view
    for i in range(len(points)):
        depth[i] = 0
        scale = scales[i]
        a, b, c = points[i, 0] * scale, points[i, 1] * scale, points[i, 2] * scale
        z = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3]
        if not (z > 0 and scale > 0) or (a == 0 and b == 0 and c == 0):
            continue
        inverse = 1 / z
        x = (m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3]) * inverse
        y = (m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3]) * inverse
        if distorted:
            if not x * x + y * y < field_radius * field_radius:
                continue
            x, y = _distort(x, y, coefficients, fisheye)
        u, v = fx * x + cx, fy * y + cy
        if -0.5 <= u < width - 0.5 and -0.5 <= v < height - 0.5:
            pixels[i, 0], pixels[i, 1], depth[i] = u, v, z
