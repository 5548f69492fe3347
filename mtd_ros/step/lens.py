"""Depth as a network sees it through a lens that bends, such as a fisheye.

A network takes every picture for a pinhole's. Toward the rim of a wide lens the rays lean further
than that, so depth along the axis is less than it looks. The back end works on apparent depth.
"""

from functools import lru_cache

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, _radial_profile

_NEGLIGIBLE = 0.02
_MOST_COMPRESSION = 1.5
"""Of the angle that a pixel spans, over that at the centre. Real lenses stay below it; a polynomial
exceeds it just before it turns back."""


@lru_cache(maxsize=4)
def apparent_stretch(camera: Camera) -> Array | None:
    """HxW: the apparent depth over the true one. None if the lens bends too little to matter.

    For a ray at tan(angle) = r that the lens bends to b, it is sqrt((1 + r^2) / (1 + b^2)).
    Where the lens model gives out, the last value holds, so that depth has no step there.
    """
    if not camera.distorted:
        return None
    radii, bent = _radial_profile(camera)
    sound = np.diff(np.arctan(radii)) < _MOST_COMPRESSION * np.diff(bent)
    count = 1 + int(np.logical_and.accumulate(sound).sum())
    profile = np.sqrt((1 + radii**2) / (1 + bent**2))
    across = (np.arange(camera.width) - camera.cx) / camera.fx
    down = (np.arange(camera.height) - camera.cy) / camera.fy
    stretch = np.interp(np.hypot(across, down[:, None]), bent[:count], profile[:count])
    return stretch.astype(np.float32) if np.abs(stretch - 1).max() > _NEGLIGIBLE else None
