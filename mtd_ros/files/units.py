"""Stored lengths as metres. A unit is stated or asked for; none is guessed."""

import math
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError

UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}

FARTHEST_LIKELY = 500.0
"""Metres. Lengths that are typically larger are more likely in another unit."""

_HINT = "1000 for millimetres, 256 for KITTI, 5000 for TUM"


def check_scale(scale: float) -> float:
    if not (math.isfinite(scale) and scale > 0):
        raise InputError(f"the depth scale is {scale:g}; give the units per metre ({_HINT})")
    return scale


def to_metres(stored: Array, scale: float | None, path: Path | str) -> Array:
    """Depths as float32 metres, 0 for no value. `scale` is the stored units per metre.

    Without a scale, floating-point values are metres and integers are refused.
    """
    if stored.dtype.itemsize == 1:
        raise InputError(f"{path} has 8 bits a pixel, too few for depth; give 16 bits or floats")
    if scale is None and stored.dtype.kind != "f":
        raise InputError(
            f"{path} holds whole numbers, whose unit is unknown; "
            f"give the units per metre with --depth-scale ({_HINT})"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        depth = (stored / (1.0 if scale is None else check_scale(scale))).astype(np.float32)
    known = np.isfinite(depth) & (depth > 0)
    if scale is None and known.any() and (typical := np.median(depth[known])) > FARTHEST_LIKELY:
        raise InputError(
            f"the typical depth in {path} is {typical:.0f}, which is unlikely in metres; "
            "give the units per metre with --depth-scale (1 for metres, 1000 for millimetres)"
        )
    return np.where(known, depth, np.float32(0))
