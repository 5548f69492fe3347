"""Stored numbers to and from metres, and what counts as no value. No unit is guessed."""

import math
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array, _empty_with_margins
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel
from mtd_ros.errors import InputError

MILLIMETRES = 1000.0
UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}

FARTHEST_LIKELY = 250.0
"""Metres. Lengths that are typically larger are more likely in another unit."""

_HINT = "1000 for millimetres, 256 for KITTI, 5000 for TUM"


def check_scale(scale: float) -> float:
    if not (math.isfinite(scale) and scale > 0):
        raise InputError(f"the depth scale is {scale:g}; give the units per metre ({_HINT})")
    return scale


def measured(stored: Array, scale: float, no_value: float, *, bounds: bool = False) -> Array:
    """float32 metres, from `scale` units to the metre.

    Zero, negative numbers, NaN and infinity are no value. Nor is the largest number that an
    integer type holds, with which sensors mark what is too far. With `bounds`, REP 117's -inf for
    too near and +inf for too far stay.
    """
    limit = np.iinfo(stored.dtype).max if stored.dtype.kind in "iu" else np.inf
    depth = np.empty(stored.shape, np.float32)
    # A range camera's own type is read as it is; each further one would be compiled anew.
    with np.errstate(over="ignore", invalid="ignore"):
        units = read_only(stored, np.uint16 if stored.dtype == np.uint16 else np.float32).ravel()
    _divide(units, np.float32(scale), np.float32(limit), np.float32(no_value), depth.ravel())
    if bounds and stored.dtype.kind == "f":
        np.copyto(depth, stored, "same_kind", where=np.isinf(stored))
    return depth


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
    depth = measured(stored, 1.0 if scale is None else check_scale(scale), 0.0)
    known = depth > 0
    if scale is None and known.any() and (typical := np.median(depth[known])) > FARTHEST_LIKELY:
        raise InputError(
            f"the typical depth in {path} is {typical:.0f}, which is unlikely in metres; "
            "give the units per metre with --depth-scale (1 for metres, 1000 for millimetres)"
        )
    return depth


def to_uint16(depth: Array, scale: float = MILLIMETRES) -> Array:
    """Metres as rounded units, `scale` to the metre. 0 is unknown, or too far to be stored."""
    stored = _empty_with_margins(np.shape(depth), np.uint16)
    _round(np.require(depth, np.float32, ["C", "W"]).ravel(), np.float32(scale), stored.ravel())
    return stored


def to_uint8(pixels: Array) -> Array:
    """A 16-bit picture. Cameras fill only the lowest 10, 12 or 14 bits, which would look black."""
    brightest = int(np.atleast_3d(pixels)[..., :3].max())
    bits = max(8, (brightest.bit_length() + 1) // 2 * 2)
    return (pixels >> (bits - 8)).astype(np.uint8)


@kernel
def _divide(
    stored: Array, scale: np.float32, limit: np.float32, no_value: np.float32, depth: Array
) -> None:
    for i in range(depth.size):
        units = np.float32(stored[i])
        depth[i] = units / scale if (units > 0) & (units < limit) else no_value


@kernel
def _round(depth: Array, scale: np.float32, stored: Array) -> None:
    for i in range(depth.size):
        units = depth[i] * scale + np.float32(0.5)
        stored[i] = np.int32(units) if 0 < units < 65536 else 0
