"""Plain ways to dense depth, which the method has to beat on withheld points."""

import cv2
import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from mtd_ros.arrays import Array

_COLOUR_SIGMA = 12.0


def baseline_depths(image: Array, sparse: Array, fitted: Array, scored: Array) -> dict[str, Array]:
    """Each baseline's metres at the `scored` pixels. `fitted` is the global fit's depth."""
    seeded = sparse > 0
    residual = np.log(sparse[seeded] / fitted[seeded])
    inverse, between = _interpolate(seeded, np.column_stack([1 / sparse[seeded], residual]), scored)
    depths = {"Delaunay": 1 / inverse, "fit + Delaunay": fitted[scored] * np.exp(between)}
    if hasattr(cv2, "ximgproc"):  # Only OpenCV's contrib builds have it.
        depths["fit + smoother"] = fitted[scored] * np.exp(_smooth(image, seeded, residual)[scored])
    return depths


def _interpolate(seeded: Array, values: Array, scored: Array) -> Array:
    """Linear within the seeds' triangles, and the nearest seed's value outside them."""
    seeds, wanted = np.argwhere(seeded), np.argwhere(scored)
    nearest = values[KDTree(seeds).query(wanted)[1]]
    try:
        linear = LinearNDInterpolator(seeds, values)(wanted)
    except RuntimeError:  # Qhull's: seeds along one line span no triangle.
        return nearest.T
    return np.where(np.isnan(linear), nearest, linear).T


def _smooth(image: Array, seeded: Array, values: Array) -> Array:
    """Spread along the image's edges by the fast global smoother of Min et al. (2014)."""
    total, count = np.zeros(seeded.shape, np.float32), seeded.astype(np.float32)
    total[seeded] = values
    strength = seeded.size / (2 * len(values))
    smoother = cv2.ximgproc.createFastGlobalSmootherFilter(
        np.ascontiguousarray(image), strength, _COLOUR_SIGMA
    )
    return smoother.filter(total) / np.maximum(smoother.filter(count), 1e-30)
