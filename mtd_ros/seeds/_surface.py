"""A scan as a surface: neighbouring returns at one range are joined, and drawn on the image."""

import math
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import borrowing_kernel, kernel, single, unsigned
from mtd_ros.seeds import _range_image
from mtd_ros.seeds._range_image import ACROSS, ALONG, RANGE, RangeImage
from mtd_ros.seeds.seeds import _AGE, Seeds

_BUFFER_CELLS = 64_000
_BEHIND = single(1.15)
"""A seed at this multiple of the surface's depth is hidden."""
_OVERHANG = single(0.8)
"""An object may reach this share of the way to the next beam, which missed it."""
_HALF_WIDTH = single(0.6)
"""Of a strip. A little over a half, so that no cracks open between strips."""
_SAMPLE_SPACING = 4
"""Cells of the depth buffer."""
_PROTRUSION = 0.03
"""Where the prior stands out between two beams by this share of its range, something is there."""


def cell_size(camera: Camera) -> int:
    """Pixels to a side of the depth buffer's cells."""
    return max(math.isqrt(camera.width * camera.height // _BUFFER_CELLS), 2)


class Scan(NamedTuple):
    """One sweep of one sensor."""

    seeds: Seeds
    points: Array
    """Nx3 in the camera's axes."""
    image: RangeImage
    beside: Array
    """2xN: each return's neighbours across the beams, before and after it; -1 for none."""
    joined: Array
    """N bool: a return lies on one surface with the one after it."""

    @classmethod
    def of(cls, seeds: Seeds, points: Array, ray: Array, camera: Camera) -> "Scan":
        image = _range_image.range_image(points, ray[:_AGE], cell_size(camera) / camera.fx)
        beside = _range_image.neighbours(image)
        return cls(seeds, points, image, beside, _range_image.continuous(image, beside[1]))

    def between(self, kept: Array) -> Array:
        """`joined`, where both returns are among the `kept`."""
        return self.joined & kept & kept.take(self.beside[1])

    def samples(self, kept: Array, camera: Camera, relative: Array | None) -> Seeds:
        """Of the surface, on an even lattice, wherever the beams lie further apart than that.

        There are none where the prior shows something that the beams may have missed.
        """
        spacing = _SAMPLE_SPACING * cell_size(camera)
        stride = max(round(spacing / (camera.fx * self.image.bin_size)), 1)
        seeds, joined = self.seeds, self.between(kept)
        ends, shares = _lattice(self.image, self.beside[1], joined, seeds.pixels, stride, spacing)
        (start, end), inverse = seeds.pixels[ends], 1 / seeds.depth[ends]
        pixels = start + shares[:, None] * (end - start)
        depth = 1 / (inverse[0] + shares * (inverse[1] - inverse[0]))
        samples = Seeds(pixels, depth, seeds.weight[ends].min(axis=0))
        if relative is None or not len(samples):
            return samples
        prior = prior_at(relative, np.stack([start, end, pixels]), camera)
        return samples[~(prior[2] - prior[:2].max(axis=0) > _PROTRUSION)]


def prior_at(relative: Array, pixels: Array, camera: Camera) -> Array:
    """At (..., 2) pixels of the image, scaled from 0 to 1. NaN if the prior is unusable."""
    relative = np.asarray(relative)
    if relative.ndim != 2 or not relative.size or relative.dtype.kind not in "fiu":
        return np.full(pixels.shape[:-1], np.nan)
    coarse = relative[::4, ::4].astype(np.float32)
    with np.errstate(all="ignore"):
        return (camera._sample(relative, pixels) - coarse.min()) / np.ptp(coarse)


class DepthBuffer:
    """The nearest surface's inverse depth, in small cells of the image."""

    def __init__(self, camera: Camera) -> None:
        self._camera, self._cell = camera, cell_size(camera)
        self._inverse = np.zeros([side // self._cell + 1 for side in camera.shape], np.float32)

    def draw(self, scan: Scan, kept: Array) -> None:
        camera, seeds, image = self._camera, scan.seeds, scan.image
        # A pinhole magnifies toward its rim, and a wide lens hardly does.
        distance = np.linalg.norm(scan.points, axis=1) if camera.distorted else seeds.depth
        per_bin = image.polar[RANGE] / distance * single(camera.fx * image.bin_size / self._cell)
        places = (seeds.pixels + single(0.5)) / single(self._cell)
        joined = scan.between(kept)
        _draw_surface(image, scan.beside, joined, places, 1 / seeds.depth, per_bin, self._inverse)

    def hides(self, seeds: Seeds) -> Array:
        return _behind(self._inverse, single(1 / self._cell), seeds.pixels, seeds.depth)


@borrowing_kernel
def _draw_strip(
    buffer: Array, transposed: bool, start: tuple[float, ...], end: tuple[float, ...], half: float
) -> None:
    """The two ends are places along and across the beams, and inverse depths."""
    length, width = buffer.shape[::-1] if transposed else buffer.shape
    rate, zero = single(1) / (end[1] - start[1] + single(1e-6)), single(0)
    first, last = min(start[1], end[1]), max(start[1], end[1]) + single(1)
    for across in range(int(max(first, zero)), int(min(last, single(length)))):
        share = min(max((single(across) + single(0.5) - start[1]) * rate, zero), single(1))
        middle = start[0] + share * (end[0] - start[0]) + single(0.5)
        inverse = start[2] + share * (end[2] - start[2])
        for along in range(int(max(middle - half, zero)), int(min(middle + half, single(width)))):
            row, column = (along, across) if transposed else (across, along)
            at = unsigned(row), unsigned(column)
            buffer[at] = max(buffer[at], inverse)


@borrowing_kernel
def _draw_surface(
    image: RangeImage,
    beside: Array,
    joined: Array,
    places: Array,
    inverse: Array,
    per_bin: Array,
    buffer: Array,
) -> None:
    """Each joined pair as a piece of its strip, and an overhang where the surface ends."""
    polar, turned = image.polar, int(image.transposed)

    def end_at(i: int, bins: float) -> tuple[float, float, float]:
        centring = np.floor(polar[ALONG, i]) + single(0.5) - polar[ALONG, i]
        moved = places[i, 1 - turned] + bins * per_bin[i]
        return places[i, turned] + centring * per_bin[i], moved, inverse[i]

    for i in range(len(joined)):
        if joined[i]:
            j, before, half = beside[1, i], beside[0, i], _HALF_WIDTH * per_bin[i]
            start, end = end_at(i, single(0)), end_at(j, single(0))
            _draw_strip(buffer, image.transposed, start, end, half)
            own = polar[ACROSS, j] - polar[ACROSS, i]
            if before < 0 or not joined[before]:
                gap = own if before < 0 else polar[ACROSS, i] - polar[ACROSS, before]
                _draw_strip(buffer, image.transposed, start, end_at(i, -_OVERHANG * gap), half)
            if not joined[j]:
                gap = own if beside[1, j] < 0 else polar[ACROSS, beside[1, j]] - polar[ACROSS, j]
                _draw_strip(buffer, image.transposed, end, end_at(j, _OVERHANG * gap), half)


@kernel
def _behind(buffer: Array, per_pixel: float, pixels: Array, depth: Array) -> Array:
    hidden, (rows, columns) = np.empty(len(depth), np.bool_), buffer.shape
    for i in range(len(depth)):
        row = min(max(int((pixels[i, 1] + single(0.5)) * per_pixel), 0), rows - 1)
        column = min(max(int((pixels[i, 0] + single(0.5)) * per_pixel), 0), columns - 1)
        hidden[i] = buffer[row, column] * depth[i] > _BEHIND
    return hidden


@kernel
def _lattice(
    image: RangeImage, after: Array, joined: Array, pixels: Array, stride: int, spacing: int
) -> tuple[Array, Array]:
    """For each sample, the two returns between which it lies, and the second one's share."""
    pieces, axis = np.ones(len(joined), np.int32), int(not image.transposed)
    for i in range(len(joined)):
        if joined[i] and int(image.polar[ALONG, i]) % stride == 0:
            pieces[i] = max(int(abs(pixels[after[i], axis] - pixels[i, axis]) / spacing + 0.5), 1)
    count, at = pieces.sum() - len(pieces), 0
    ends, shares = np.empty((2, count), np.intp), np.empty(count, np.float32)
    for i in range(len(pieces)):
        for piece in range(1, pieces[i]):
            ends[0, at], ends[1, at], shares[at] = i, after[i], piece / pieces[i]
            at += 1
    return ends, shares
