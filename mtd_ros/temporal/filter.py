"""Steady depth over time, without trails behind what moves."""

from dataclasses import dataclass
from functools import cached_property, partial

import cv2
import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.core.projection import project_points
from mtd_ros.temporal.memory import SeedMemory
from mtd_ros.temporal.motion import estimate_motion, swing, thumbnail
from mtd_ros.temporal.warping import warp_past

_LONGEST_GAP = 1_000_000_000
"""Nanoseconds. After a longer pause, or a step back in time, the past is forgotten."""
_LONGEST_SWING = np.radians(4)
"""The mean spans no more motion than this: beyond it, moving the past costs what it gains."""

# Changes of brightness that exceed sensor noise: in one pixel, and on average in a 4x4 block.
_PIXEL_CHANGE = 12
_BLOCK_CHANGE = 8
_AROUND = np.ones((17, 17), np.uint8)

# A pixel keeps its past while the two depths differ by less than a ratio. The less the picture
# has changed there, the more of a jump is put down to flicker.
_GATE_STILL = np.float32(2.0)
_GATE_NEAR_MOTION = np.float32(1.1)
_GATE_CHANGED = np.float32(1.03)

_ZERO, _ONE = np.float32(0), np.float32(1)


@dataclass
class _Moment:
    image: Array
    camera: Camera
    stamp: int
    pose: Array | None
    motion: Array | None = None
    """4x4, from the view before; None if that one is forgotten."""

    @cached_property
    def thumbnail(self) -> Array:
        return thumbnail(self.image)


@dataclass(frozen=True)
class _Past:
    view: _Moment
    depth: Array
    shares: Array
    """The share that each pixel's past has earned: n / (n + 1) after agreeing for n frames."""


class TemporalFilter:
    """Adds earlier seeds to a frame's own, and averages each pixel's depth with its past.

    For each frame, call `recall` before completing it (for sparse seeds only) and `update` after.
    `stamp` is in nanoseconds. `smoothing` is the past's share, from 0 to under 1. `pose` is the
    optical frame in a fixed frame; without it the motion is taken from the pictures.
    """

    def __init__(self) -> None:
        self._past: _Past | None = None
        self._recalled: _Moment | None = None
        self._memory = SeedMemory()

    def recall(
        self,
        sparse: Array,
        weights: Array,
        image: Array,
        camera: Camera,
        stamp: int,
        smoothing: float,
        pose: Array | None = None,
    ) -> tuple[Array, Array]:
        """The HxW seeds and weights, with those earlier ones that still hold."""
        if not smoothing:
            return sparse, weights
        if self._recalled:  # That frame gave no depth, so the seeds are ahead of the past.
            self._past = None
        self._recalled = view = self._view(image, camera, stamp, pose)
        self._memory.advance(view.motion, fading=smoothing**3)
        surprise = partial(self._surprise, view)
        return self._memory.merge(sparse, weights, view.thumbnail, camera, surprise)

    def update(
        self,
        depth: Array,
        image: Array,
        camera: Camera,
        stamp: int,
        smoothing: float,
        pose: Array | None = None,
    ) -> Array:
        """The filtered HxW metres. A pixel starts afresh where the scene has changed."""
        recalled, self._recalled = self._recalled, None
        if not recalled:
            self._memory.advance(None, 0)
        if not smoothing:
            self._past = None
            return depth
        camera.check_shape(depth.shape, "the depth map")
        view = recalled or self._view(image, camera, stamp, pose)
        depth = np.array(depth, np.float32, order="C")
        past, self._past = self._past, _Past(view, depth, np.full(camera.shape, 0.5, np.float32))
        if past and view.motion is not None:
            share = min(smoothing, 1 - swing(view.motion, _typical(depth)) / _LONGEST_SWING)
            if share > 0:
                ratios, shares, image_then = _look_back(depth, view.motion, past)
                maps = depth, self._past.shares, ratios, shares, *_changes(view.image, image_then)
                _blend(np.float32(share), *(layer.ravel() for layer in maps))
        return depth.copy()

    def _view(self, image: Array, camera: Camera, stamp: int, pose: Array | None) -> _Moment:
        camera.check_shape(image.shape, "the image")
        image = np.array(image, np.uint8, order="C")
        view = _Moment(image, camera, stamp, pose)
        if not self._past:
            return view
        then, depth_then = self._past.view, self._past.depth
        if then.camera != camera or not 0 <= stamp - then.stamp <= _LONGEST_GAP:
            return view
        if pose is None or then.pose is None:
            view.motion = estimate_motion(then.thumbnail, view.thumbnail, depth_then, camera)
        else:
            axes = camera.from_optical
            view.motion = axes @ transforms.invert(axes @ transforms.invert(then.pose) @ pose)
        return view

    def _surprise(self, view: _Moment, points: Array) -> Array:
        assert self._past and view.motion is not None  # Or else no seed would be remembered.
        u, v, z = project_points(points, view.camera, _way_back(view.motion, view.camera))
        expected = self._past.depth[np.rint(v).astype(int), np.rint(u).astype(int)]
        with np.errstate(all="ignore"):
            return np.where(z > 0, np.log(z / expected), np.nan)


def _typical(depth: Array) -> float:
    sample = depth[::8, ::8]
    known = sample[sample > 0]
    return float(np.median(known)) if len(known) else np.inf


def _way_back(motion: Array, camera: Camera) -> Array:
    """From the camera's axes now to its optical frame then, as the projections take it."""
    return transforms.invert(motion @ camera.from_optical)


def _changes(image: Array, image_then: Array) -> tuple[Array, Array]:
    """HxW uint8: how much each pixel has changed, and the most that a block near it has."""
    change = cv2.cvtColor(cv2.absdiff(image, image_then), cv2.COLOR_RGB2GRAY)
    return change, cv2.dilate(cv2.blur(change, (4, 4)), _AROUND)


def _look_back(depth: Array, motion: Array, past: _Past) -> tuple[Array, Array, Array]:
    """On the present's pixels: the past's depth over the present's, its shares and its image."""
    if np.allclose(motion, np.eye(4)):
        with np.errstate(all="ignore"):
            return past.depth / depth, past.shares, past.view.image
    camera = past.view.camera
    way_back = _way_back(motion, camera)
    return warp_past(depth, camera, way_back, past.depth, past.shares, past.view.image)


@kernel
def _blend(
    smoothing: np.float32,
    depth: Array,
    earned: Array,
    ratios: Array,
    shares: Array,
    change: Array,
    around: Array,
) -> None:
    for i in range(depth.size):
        ratio, share = ratios[i], min(shares[i], smoothing)
        moving = _GATE_NEAR_MOTION if change[i] < _PIXEL_CHANGE else _GATE_CHANGED
        gate = _GATE_STILL if around[i] < _BLOCK_CHANGE else moving
        agrees = (ratio < gate) & (ratio * gate > _ONE)
        # Choosing the operands, not the results, keeps the loop free of branches on NEON.
        ratio, share = ratio if agrees else _ONE, share if agrees else _ZERO
        depth[i] *= _ONE + share * (ratio - _ONE)
        earned[i] = _ONE / (_ONE + _ONE - share)
