"""Earlier frames' seeds, moved with the camera and kept while the present bears them out."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial import cKDTree

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.projection import project_points

_ENOUGH_SEEDS = 4000
"""Earlier seeds fill a frame up to this many. A denser scan gains nothing from stale points."""
_FORGOTTEN = 0.05
"""The worth, against a new seed's, below which an earlier one is dropped."""
_OTHER_BRIGHTNESS = 20
"""8-bit levels. A seed whose surroundings change by more is hidden now, or has moved."""
_OTHER_SURFACE = 0.1
"""A difference of log depth."""
_DRIFT = 0.02
"""If the earlier depth misses the new seeds by more in the median, the motion is wrong."""

_POINT, _BRIGHTNESS, _WORTH = slice(3), 3, 4

Surprise = Callable[[Array], Array]
"""For Nx3 new points: the log of their depth over the last frame's there; NaN out of its view."""


class SeedMemory:
    def __init__(self) -> None:
        self._seeds = np.empty((0, 5), np.float32)
        """Newest first, in the latest frame's camera."""

    def advance(self, motion: Array | None, fading: float) -> None:
        """Follow the camera to the next frame; None forgets everything."""
        if motion is None:
            self._seeds = self._seeds[:0]
            return
        seeds = self._seeds
        seeds[:, _POINT] = transforms.apply(motion, seeds[:, _POINT])
        seeds[:, _WORTH] *= fading
        self._seeds = seeds[seeds[:, _WORTH] > _FORGOTTEN]

    def merge(
        self, sparse: Array, weights: Array, grey: Array, camera: Camera, surprise: Surprise
    ) -> tuple[Array, Array]:
        """HxW seeds and weights with the earlier ones added. The new ones are remembered."""
        rows, columns = np.divmod(np.flatnonzero(sparse > 0), camera.width)
        if not 0 < len(rows) < _ENOUGH_SEEDS:
            self._seeds = self._seeds[:0]
            return sparse, weights
        surroundings = cv2.blur(grey, (3, 3))

        def brightness(rows: Array, columns: Array) -> Array:
            height, width = grey.shape
            return surroundings[rows * height // camera.height, columns * width // camera.width]

        depths, worth = sparse[rows, columns], weights[rows, columns]
        points = camera.rays[rows, columns] * depths[:, None]
        new = np.column_stack([points, brightness(rows, columns), worth / worth.max()])
        old = self._seeds[: _ENOUGH_SEEDS - len(new)]
        if len(old):
            u, v, z = project_points(old[:, _POINT], camera, transforms.invert(camera.from_optical))
            v, u = np.rint(v).astype(int), np.rint(u).astype(int)
            kept = (z > 0) & (np.abs(brightness(v, u) - old[:, _BRIGHTNESS]) < _OTHER_BRIGHTNESS)
            kept &= _borne_out(np.c_[v, u], z, np.c_[rows, columns], depths, surprise(points))
            old, at, z = old[kept], (v[kept][::-1], u[kept][::-1]), z[kept]
            sparse, weights = sparse.copy(), weights.copy()
            sparse[at], weights[at] = z[::-1], old[::-1, _WORTH] * worth.max()
            sparse[rows, columns], weights[rows, columns] = depths, worth
        self._seeds = np.concatenate([new, old]).astype(np.float32)
        return sparse, weights


def _borne_out(
    pixels: Array, depths: Array, new_pixels: Array, new_depths: Array, surprises: Array
) -> Array:
    """Which earlier seeds stay. A new seed that the past did not expect overrules those nearest."""
    compared = surprises[np.isfinite(surprises)]
    if not len(compared) or abs(np.median(compared)) > _DRIFT:
        return np.zeros(len(depths), bool)
    nearest = cKDTree(new_pixels).query(pixels)[1]
    with np.errstate(divide="ignore"):
        differs = np.abs(np.log(depths / new_depths[nearest])) > _OTHER_SURFACE
    return ~(differs & (np.abs(surprises[nearest]) > _OTHER_SURFACE))
