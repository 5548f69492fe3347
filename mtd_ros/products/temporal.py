"""Steady depth over time, without trails behind what moves."""

from dataclasses import dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.seeds.projection import project_depth

_LONGEST_GAP = 1_000_000_000
"""Nanoseconds. After a longer pause, or a step back in time, the past is forgotten."""

_COLOUR_CHANGE = 36
"""Summed over red, green and blue: above sensor noise, below most moving outlines."""

# A pixel keeps its past while the two depths differ by less than these ratios.
_GATE_SAME_COLOUR = 1.25
_GATE_NEW_COLOUR = 1.03
_SMOOTH_PATCH = 1.1


@dataclass(frozen=True)
class _Past:
    depth: Array
    counts: Array
    """How many frames each pixel has agreed for."""
    image: Array
    camera: Camera
    stamp: int
    pose: Array | None


class TemporalFilter:
    """A running mean for each pixel, which starts afresh where the scene has changed."""

    def __init__(self) -> None:
        self._past: _Past | None = None

    def update(
        self,
        depth: Array,
        image: Array,
        camera: Camera,
        stamp: int,
        smoothing: float,
        pose: Array | None = None,
    ) -> Array:
        """The filtered HxW metres of the next frame, at `stamp` nanoseconds.

        `smoothing` is the past's share, from 0 to under 1. `pose` is the optical frame in a fixed
        frame; without it the camera is taken to be still.
        """
        if not smoothing:
            self._past = None
            return depth
        camera.check_shape(depth.shape, "the depth map")
        camera.check_shape(image.shape, "the image")
        now = _Past(
            np.array(depth, np.float32, order="C"),
            np.ones(camera.shape, np.uint8),
            np.array(image, np.uint8, order="C"),
            camera,
            stamp,
            pose,
        )
        past, self._past = self._past, now
        if past and past.camera == camera and 0 <= stamp - past.stamp <= _LONGEST_GAP:
            _blend(
                now.depth.ravel(),
                now.counts.ravel(),
                now.image.reshape(-1, 3),
                *_look_back(now, past),
                past.counts.ravel(),
                past.image.reshape(-1, 3),
                np.float32(smoothing),
            )
        return now.depth.copy()


def _look_back(now: _Past, past: _Past) -> tuple[Array, Array]:
    """For each pixel, its flat index in the past frame, and the past's depth over the present's."""
    if now.pose is None or past.pose is None:
        with np.errstate(all="ignore"):
            return np.arange(now.depth.size, dtype=np.int32), (past.depth / now.depth).ravel()
    motion = transforms.invert(past.pose) @ now.pose @ transforms.invert(now.camera.from_optical)
    pixels, expected = project_depth(now.depth, now.camera, past.camera, motion)
    sources, ratios = np.zeros(expected.size, np.int32), np.zeros(expected.size, np.float32)
    _sample(past.depth, pixels, expected, sources, ratios)
    return sources, ratios


@kernel
def _sample(depth: Array, pixels: Array, expected: Array, sources: Array, ratios: Array) -> None:
    """Bilinear within a surface and nearest across an edge, so that no depth is invented."""
    height, width = depth.shape
    for i in range(expected.size):
        if expected[i] > 0:
            u, v = min(max(pixels[i, 0], 0), width - 1), min(max(pixels[i, 1], 0), height - 1)
            left, top = int(u), int(v)
            right, bottom = min(left + 1, width - 1), min(top + 1, height - 1)
            a, b = depth[top, left], depth[top, right]
            c, d = depth[bottom, left], depth[bottom, right]
            row, column = int(v + 0.5), int(u + 0.5)
            seen = depth[row, column]
            if max(a, b, c, d) < _SMOOTH_PATCH * min(a, b, c, d):
                upper, lower = a + (u - left) * (b - a), c + (u - left) * (d - c)
                seen = upper + (v - top) * (lower - upper)
            sources[i], ratios[i] = row * width + column, seen / expected[i]


@kernel
def _blend(
    depth: Array,
    counts: Array,
    image: Array,
    sources: Array,
    ratios: Array,
    past_counts: Array,
    past_image: Array,
    smoothing: np.float32,
) -> None:
    for i in range(depth.size):
        source, ratio = sources[i], ratios[i]
        change = 0
        for channel in range(3):
            change += abs(int(np.int32(image[i, channel]) - np.int32(past_image[source, channel])))
        gate = _GATE_SAME_COLOUR if change < _COLOUR_CHANGE else _GATE_NEW_COLOUR
        if ratio < gate and ratio * gate > 1:
            count = past_counts[source]
            depth[i] *= 1 + min(smoothing, count / (count + 1)) * (ratio - 1)
            counts[i] = min(count + 1, 255)
