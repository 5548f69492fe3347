"""The turn under which the points follow the prior best.

It is good to about a degree. But a network sees where a tree ends, which the picture's own
contrast does not tell, so it speaks where outlines fail.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.rig.scene import Scene

_YAWS = np.arange(-4, 4.1, 0.5)
"""Degrees."""
_BAND = 1.5
"""Degrees of height, within which depths are compared: the ground's slope fits any yaw."""
_SAMPLE, _ENOUGH_POINTS = 6000, 300
_GOOD, _CLEAR_GAIN = 0.55, 0.15
"""Correlations as Fisher's z. On sound rigs, the best yaw gains up to half of that over none."""
_BLUR = 1.0
"""Degrees by which a network misplaces an outline."""


def yaw_by_prior(scenes: Sequence[Scene]) -> float:
    """Degrees about the camera's y by which the points clearly fit better, or else 0."""
    profiles = [found for scene in scenes if (found := _correlations(scene)) is not None]
    if not profiles:
        return 0.0
    fit = np.arctanh(np.mean(profiles, axis=0).clip(-0.99, 0.99))
    best = int(np.argmax(fit))
    peak = 0 < best < len(_YAWS) - 1 and abs(_YAWS[best]) > _BLUR
    clear = fit[best] > max(_GOOD, fit[len(_YAWS) // 2] + _CLEAR_GAIN)
    return float(_YAWS[best]) if peak and clear else 0.0


def _correlations(scene: Scene) -> Array | None:
    """For each yaw, the rank correlation of the prior with nearness, within level bands."""
    if scene.relative is None or not np.isfinite(scene.relative).all():
        return None
    camera, degree = scene.camera, np.radians(scene.camera.fx)
    seen = scene.projected()
    seen = seen[:, np.abs(seen[0] - camera.width / 2) < camera.width / 2 - _YAWS[-1] * degree]
    columns, rows, depth = seen[:, :: seen.shape[1] // _SAMPLE | 1]
    if len(depth) < _ENOUGH_POINTS:
        return None
    band = np.unique(rows // (_BAND * degree), return_inverse=True)[1]

    def standardised(values: Array) -> Array:
        ranks = np.searchsorted(np.sort(values), values)
        centred = ranks - (np.bincount(band, ranks) / np.bincount(band))[band]
        return np.asarray(centred / (np.linalg.norm(centred) + 1e-9))

    prior = cv2.resize(np.asarray(scene.relative, np.float32), (camera.width, camera.height))
    turned = (columns + _YAWS[:, None] * degree).astype(int).clip(0, camera.width - 1)
    values = prior[rows.astype(int).clip(0, camera.height - 1), turned]
    return np.asarray(np.array([standardised(row) for row in values]) @ standardised(-depth))
