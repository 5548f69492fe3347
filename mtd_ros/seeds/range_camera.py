"""A range camera's depth, moved onto the colour camera's pixels."""

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core._bounds import measured_range
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.projection import (
    Projection,
    Rays,
    project_points,
    project_row,
    projection_into,
    rays_of,
)
from mtd_ros.seeds.lidar import check_point_count
from mtd_ros.units import measured

_MAX_FOOTPRINT = 8.0
"""In colour pixels. A coarser sensor gives patches with gaps, which the back end fills better."""

_MARGIN = int(_MAX_FOOTPRINT)
"""Added to a footprint's edges, which are then positive and round down when cut to integers."""

_RUN = 1024
_NEARER_SURFACE = np.float32(1.03)
_SPACING_SAMPLES = 4000


def register_depth(depth: Array, depth_camera: Camera, camera: Camera, transform: Array) -> Array:
    """`depth` as `camera` sees it: float32 metres at that camera's size, 0 for no value.

    `transform` takes points from the depth camera's optical frame into the colour camera's. Each
    depth pixel covers its whole footprint, so the background cannot show through an object.
    """
    depth_camera.check_shape(depth.shape, "the depth image")
    depth = read_only(depth)
    if depth_camera == camera and np.abs(transform - np.eye(4)).max() < 1e-9:
        return measured(depth, 1.0, 0.0)
    canvas = np.zeros(camera.shape, np.float32)
    projection = projection_into(camera, transform @ transforms.invert(depth_camera.from_optical))
    footprint = _footprint(camera.fx / depth_camera.fx, camera.fy / depth_camera.fy)
    _draw_depth(depth, rays_of(depth_camera), projection, footprint, canvas)
    return canvas


def _register_bounds(depth: Array, depth_camera: Camera, camera: Camera, transform: Array) -> Array:
    """`register_depth`, with -inf and +inf kept.

    Their parallax is that of a guess, at half the near limit or at twice the far one.
    """
    nearest, farthest = measured_range(depth)
    canvas, near, far = (
        register_depth(layer, depth_camera, camera, transform)
        for layer in (depth, np.isneginf(depth) * nearest / 2, np.isposinf(depth) * farthest * 2)
    )
    canvas[(far > 0) & (canvas <= 0)] = np.inf
    canvas[near > 0] = -np.inf
    return canvas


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
    canvas = np.zeros(camera.shape, np.float32)
    _draw_points(projected, _footprint(size, size), canvas)
    return canvas


def _footprint(across: float, down: float) -> tuple[float, ...]:
    """For each axis: from a point to its footprint's first edge, with the margin, and the size."""
    # The excess closes the cracks that a slight turn or stretch opens between footprints.
    sides = (min(max(1.05 * side, 1.01), _MAX_FOOTPRINT) for side in (across, down))
    return tuple(single(value) for side in sides for value in (_MARGIN + 1 - side / 2, side))


@inline_kernel
def _span(edge: float, side: float, limit: int) -> tuple[np.int32, np.int32]:
    """The first pixel that a footprint covers along one axis, and how many more it does."""
    first = max(np.int32(np.int32(edge) - _MARGIN), np.int32(0))
    last = min(np.int32(np.int32(edge + side) - _MARGIN - 1), np.int32(limit - 1))
    return first, np.int32(last - first)


@kernel
def _place_footprints(
    columns: Array, rows: Array, footprint: tuple[float, ...], shape: tuple[int, int], places: Array
) -> None:
    """Each one's first pixel as a flat index, and its further rows and columns as two bytes."""
    to_left, across, to_top, down = footprint
    corners, extents = places[0], places[1]
    for i in range(columns.size):
        left, wider = _span(columns[i] + to_left, across, shape[1])
        top, taller = _span(rows[i] + to_top, down, shape[0])
        corners[i], extents[i] = top * shape[1] + left, taller << 8 | wider


@inline_kernel
def _cover(pixels: Array, at: int, depth: int, behind: int) -> None:
    """Write `depth` if the pixel is empty or lies beyond `behind`. All three are bits of floats.

    Positive floats are ordered as their bits are, and the 0 of an empty pixel wraps around.
    """
    there = pixels[unsigned(at)]
    pixels[unsigned(at)] = depth if np.uint32(there - 1) >= behind else there


@kernel
def _draw_footprints(places: Array, depths: Array, canvas: Array) -> None:
    """Only a clearly nearer point replaces another: taking the least of noisy ones would bias."""
    limits = np.empty_like(depths)
    for i in range(depths.size):
        limits[i] = depths[i] * _NEARER_SURFACE if depths[i] > 0 else single(np.inf)
    depth_bits, limit_bits = depths.view(np.uint32), limits.view(np.uint32)
    corners, extents = places[0], places[1]
    pixels, width = canvas.reshape(-1).view(np.uint32), canvas.shape[1]
    for i in range(depths.size):
        corner, extent, depth, behind = corners[i], extents[i], depth_bits[i], limit_bits[i]
        _cover(pixels, corner, depth, behind)
        if extent == 0 or depth == 0:
            continue
        wider, taller = extent & 255, extent >> 8
        if wider | taller == 1:  # Covering a pixel twice does no harm, and costs less than a loop.
            _cover(pixels, corner + wider, depth, behind)
            _cover(pixels, corner + taller * width, depth, behind)
            _cover(pixels, corner + taller * width + wider, depth, behind)
            continue
        for row in range(taller + 1):
            for column in range(_MARGIN):
                if column <= wider:
                    _cover(pixels, corner + row * width + column, depth, behind)


@kernel
def _draw_depth(
    depth: Array, rays: Rays, projection: Projection, footprint: tuple[float, ...], canvas: Array
) -> None:
    height, width = depth.shape
    projected, places = np.empty((3, width), np.float32), np.empty((2, width), np.int32)
    columns, rows, depths = projected[0], projected[1], projected[2]
    for row in range(height):
        project_row(depth, row, rays, projection, columns, rows, depths)
        _place_footprints(columns, rows, footprint, canvas.shape, places)
        _draw_footprints(places, depths, canvas)


@kernel
def _draw_points(projected: Array, footprint: tuple[float, ...], canvas: Array) -> None:
    places = np.empty((2, _RUN), np.int32)
    for start in range(0, projected.shape[1], _RUN):
        run = slice(start, start + _RUN)
        _place_footprints(projected[0][run], projected[1][run], footprint, canvas.shape, places)
        _draw_footprints(places, projected[2][run], canvas)
