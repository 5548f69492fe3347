"""What scans show the camera: their surfaces, the seeds behind those, and where they know nothing.

A scan is a set of rays from a known place. A LiDAR beside the camera sees past an object, at points
that the picture cannot show; and what a newer sweep sees through has moved away.
"""

from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, _quarter_turned
from mtd_ros.errors import NoSeedsError
from mtd_ros.seeds._no_return import at_range_limit
from mtd_ros.seeds._range_image import RANGE, in_runs, seen_through
from mtd_ros.seeds._surface import DepthBuffer, Scan, cell_size, prior_at
from mtd_ros.seeds.seeds import _AGE, Seeds

_FEWEST_RETURNS = 16
_FARTHEST = 1e6
_PLANAR = 0.1
"""A scan is a single line if a smaller share of its returns has a neighbour across the beams."""
_USUAL_SHIFT, _NEAR_PERCENTILE = 0.2, 80
_FAR_BEHIND, _PASSED = 1.5, 0.7
"""The ratios of depth and of the prior by which a line's return counts as seen past an object."""


class Visibility(NamedTuple):
    hidden: Seeds
    """Those that the picture cannot show, that have moved away, or that met nothing."""
    samples: Seeds
    """Of the surfaces, between the beams."""
    unmeasured: Array | None
    """HxW bool: where the nearest rays ended too near or too far for the sensor."""

    def apply(self, sparse: Array, weights: Array | None) -> tuple[Array, Array | None]:
        """Copies of the seeds' HxW maps, without the hidden ones and with the samples."""
        sparse, weights = sparse.copy(), None if weights is None else weights.copy()
        self.hidden._erase(sparse)
        self.samples._draw(sparse, weights)
        return sparse, weights


def find_visibility(
    seeds: Seeds, camera: Camera, relative: Array | None, surfaces: bool = True, turns: int = 0
) -> Visibility | None:
    """None if no seed comes from a scan. Without `surfaces`, only the sensors' limits are found.

    It is found on the picture after `turns`, so that it does not depend on how the camera hangs.
    """
    if seeds.rays is None:
        return None
    points = seeds.points(camera)
    if not np.abs(points).max(initial=0) < _FARTHEST or seeds.depth.min(initial=1) <= 0:
        placed = (np.abs(points) < _FARTHEST).all(axis=1) & (seeds.depth > 0)
        seeds, points = seeds[placed], points[placed]
    upright = seeds
    for _ in range(turns):
        upright, camera = _turned(upright, camera), _quarter_turned(camera)
        points = _turned_axes(points)
        relative = None if relative is None or np.ndim(relative) != 2 else np.rot90(relative)
    if (found := _trace_rays(upright, points, camera, relative, surfaces)) is None:
        return None
    hidden, samples, region = found
    for _ in range(-turns % 4):
        samples, camera = _turned(samples, camera), _quarter_turned(camera)
    region = None if region is None else np.rot90(region, -turns)
    return Visibility(seeds[np.flatnonzero(hidden)], samples, region)


def _turned(seeds: Seeds, camera: Camera) -> Seeds:
    """By a counterclockwise quarter turn of the picture."""
    pixels = np.column_stack([seeds.pixels[:, 1], camera.width - 1 - seeds.pixels[:, 0]])
    rays = None if seeds.rays is None else _turned_axes(seeds.rays)
    return Seeds(pixels, seeds.depth, seeds.weight, rays=rays)


def _turned_axes(vectors: Array) -> Array:
    return np.column_stack([vectors[:, 1], -vectors[:, 0], vectors[:, 2:]])


def _trace_rays(
    seeds: Seeds, points: Array, camera: Camera, relative: Array | None, surfaces: bool
) -> tuple[Array, Seeds, Array | None] | None:
    """The fields of a Visibility, with the first as a mask over the seeds."""
    rays = seeds.rays
    assert rays is not None
    scans = [(p, Scan.of(seeds[p], points[p], rays[p.start], camera)) for p in _sweeps(rays)]
    if not scans:
        return None

    hidden, unmeasured = seeds.weight == 0, np.zeros(len(seeds), np.bool_)
    newest = [scan for part, scan in scans if not rays[part.start, _AGE]]
    for part, scan in scans:
        hidden[part] |= at_range_limit(scan.points, scan.image.origin, scan.image.polar[RANGE])
        if hidden[part].any():
            unmeasured[part] = in_runs(scan.image, hidden[part])
        if rays[part.start, _AGE]:
            hidden[part] |= _has_moved(scan, newest)
    if hidden.all():
        raise NoSeedsError("no seeds: every beam in view came back at the sensor's maximum range")

    samples = Seeds.empty()
    if surfaces:
        buffer, body = DepthBuffer(camera), unmeasured & (seeds.weight == 0)
        for part, scan in scans:
            buffer.draw(scan, ~hidden[part] | body[part])
            hidden[part] |= _passed_an_outline(scan, camera, relative)
        hidden |= buffer.hides(seeds)
        samples = Seeds.concatenate(s.samples(~hidden[p], camera, relative) for p, s in scans)
        samples = samples[np.flatnonzero(~buffer.hides(samples))]
    region = _nearest_to(seeds[unmeasured], seeds[~hidden], camera) if unmeasured.any() else None
    return hidden, samples, region


def _sweeps(rays: Array) -> list[slice]:
    """Each run of seeds that share a sensor's place and a time."""
    bits = rays.view(np.int64)  # So that NaN equals NaN.
    changes = (bits[1:, 0] != bits[:-1, 0]) | (bits[1:, 1] != bits[:-1, 1])
    return [
        slice(start, stop)
        for start, stop in pairwise([0, *np.flatnonzero(changes) + 1, len(rays)])
        if stop - start >= _FEWEST_RETURNS and np.abs(rays[start]).max() < _FARTHEST
    ]


def _has_moved(earlier: Scan, newest: list[Scan]) -> Array:
    tall = earlier.joined.copy()
    tall[earlier.beside[1, earlier.joined]] = True
    # Only each bin's nearest return has neighbours, so the others take its answer.
    strips, bins = earlier.image.polar[:RANGE].astype(np.intp)
    tall = tall[earlier.image.nearest[strips, bins]]
    moved = np.zeros(len(tall), np.bool_)
    for scan in newest:
        moved |= seen_through(scan.image, scan.image.locate(earlier.points), tall)
    return moved


def _passed_an_outline(scan: Scan, camera: Camera, relative: Array | None) -> Array | bool:
    """A single line has no surface, so the prior must tell which of its returns are hidden.

    It shows something much nearer at such a return, and where the ray reaches that depth, it shows
    that the ray is outside that thing.
    """
    gaps = np.count_nonzero(scan.beside[1] >= 0)
    if relative is None or gaps > _PLANAR * len(scan.points):
        return False
    seeds, origin = scan.seeds, scan.image.origin
    with np.errstate(all="ignore"):
        prior = prior_at(relative, seeds.pixels, camera) + _USUAL_SHIFT
        shown = 1 / (prior * np.percentile(1 / (seeds.depth * prior), _NEAR_PERCENTILE))
        share = (shown - origin[2]) / (seeds.depth - origin[2])
        reached = origin + (scan.points - origin) * share[:, None]
        parallax = reached[:, :2] / reached[:, 2:] - scan.points[:, :2] / scan.points[:, 2:]
        crossing = np.nan_to_num(seeds.pixels + camera.fx * parallax)
        passed = prior_at(relative, crossing, camera) + _USUAL_SHIFT < _PASSED * prior
        return passed & (share > 0) & (seeds.depth > _FAR_BEHIND * shown)


def _nearest_to(these: Seeds, others: Seeds, camera: Camera) -> Array:
    """HxW bool: the pixels that are nearer to one of `these` than to any of the `others`."""
    cell = cell_size(camera)
    coarse = [side // cell + 1 for side in camera.shape]

    def distance(seeds: Seeds) -> Array:
        empty = Seeds(seeds.pixels // cell, seeds.depth).depth_map(coarse) == 0
        return cv2.distanceTransform(empty.view(np.uint8), cv2.DIST_L2, 3)

    region = (distance(these) <= distance(others)).view(np.uint8)
    region = cv2.resize(region, None, fx=cell, fy=cell, interpolation=cv2.INTER_NEAREST)
    return region[: camera.height, : camera.width].view(np.bool_)


def warm_up() -> None:
    """Compile the kernels: two sweeps of a wall, with the robot's body before it."""
    camera = Camera.pinhole(16, 16, 64, 64, 8, 8)
    wall = Seeds.from_sparse(np.full(camera.shape, 2.0))
    sweeps = [
        Seeds(wall.pixels, wall.depth, wall.pixels[:, 1] < 12, rays=np.array([0.1, 0, 0, age]))
        for age in (0, 1)
    ]
    find_visibility(Seeds.concatenate(sweeps), camera, None)
