"""Per-point time, which each LiDAR driver gives in its own name, unit and origin."""

import numpy as np

from mtd_ros.arrays import Array

TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "offset_time", "time_offset")

_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
_LONGEST_SWEEP = 1.5
"""Seconds."""


def seconds_after_stamp(values: Array, stamp: int) -> Array | None:
    """A time field as float32 seconds after `stamp`; None if it says nothing or makes no sense."""
    if not values.size:
        return None
    first, last = float(values.min()), float(values.max())
    if not 0 < last - first < np.inf:
        return None
    reading = _unit_and_origin(values.dtype, first, last, stamp / 1e9)
    if reading is None:
        return None
    unit, origin = reading
    return (np.subtract(values, origin, dtype=np.float64) * unit).astype(np.float32)


def _unit_and_origin(
    element: np.dtype, first: float, last: float, stamp: float
) -> tuple[float, float] | None:
    """Seconds per unit, and the value that stands for the stamp."""
    wide = element.itemsize == 8
    if wide and stamp > 2 * _LONGEST_SWEEP:
        for unit in _UNITS:
            if max(abs(first * unit - stamp), abs(last * unit - stamp)) < _LONGEST_SWEEP:
                return unit, stamp / unit
    for unit in _UNITS if element.kind == "f" else _UNITS[-1:]:
        if (last - first) * unit < _LONGEST_SWEEP:
            # Times in another clock than the stamp's, or near a simulation's start, still give
            # the order. Most drivers stamp the first point.
            absolute = max(abs(first), abs(last)) * unit > _LONGEST_SWEEP or (
                wide and abs(first * unit - stamp) < abs(first * unit)
            )
            return unit, first if absolute else 0.0
    return None
