"""PointCloud2 messages laid out as real drivers lay them out."""

from typing import NamedTuple

import numpy as np

from mtd_ros.messages import cloud_message

XYZ = "x f4 0, y f4 4, z f4 8"


class Layout(NamedTuple):
    fields: str
    step: int
    invalid: float
    time: tuple[str, float, bool] | None = None
    """The field, its units per second, and whether it counts from the epoch."""
    first: float = 0.0
    """Seconds from the stamp to the first point."""


LAYOUTS = {
    "velodyne": Layout(
        f"{XYZ}, intensity f4 12, ring u2 16, time f4 18", 22, np.nan, ("time", 1, False), -0.1
    ),
    "ouster": Layout(
        f"{XYZ}, intensity f4 16, t u4 20, reflectivity u2 24, ring u2 26, ambient u2 28, "
        "range u4 32",
        48,
        0,
        ("t", 1e9, False),
    ),
    "livox_driver2": Layout(
        f"{XYZ}, intensity f4 12, tag u1 16, line u1 17, timestamp f8 18",
        26,
        0,
        ("timestamp", 1e9, True),
    ),
    "livox_mid70": Layout(f"{XYZ}, intensity f4 12, tag u1 16, line u1 17", 18, 0),
    "hesai": Layout(
        f"{XYZ}, intensity f4 12, ring u2 16, timestamp f8 18", 26, 0, ("timestamp", 1, True)
    ),
    "robosense": Layout(f"{XYZ}, intensity f4 12", 16, np.nan),
    "robosense_stamp_last": Layout(
        f"{XYZ}, intensity f4 12, ring u2 16, timestamp f8 18",
        26,
        np.nan,
        ("timestamp", 1, True),
        -0.1,
    ),
    "nebula": Layout(
        f"{XYZ}, intensity u1 12, time_stamp u4 28", 32, 0, ("time_stamp", 1e9, False)
    ),
    "microseconds": Layout(f"{XYZ}, time f4 12", 16, np.inf, ("time", 1e6, False)),
    "realsense": Layout(f"{XYZ}, rgb f4 16", 20, 0),
    "radar": Layout("rcs i2 0, z f8 2, y f8 10, x f8 18, velocity f4 26", 30, np.nan),
}


def lidar_message(name, points, header, make, rows=1):
    """Nx3 points, taken evenly over 100 ms, with a mark for no return after each."""
    layout = LAYOUTS[name]
    names, formats, offsets = zip(*map(str.split, layout.fields.split(",")), strict=True)
    offsets = list(map(int, offsets))
    dtype = {"names": names, "formats": formats, "offsets": offsets, "itemsize": layout.step}
    records = np.zeros(2 * len(points), dtype)
    for axis, field in enumerate("xyz"):
        records[field][::2], records[field][1::2] = points[:, axis], layout.invalid
    if layout.time:
        field, rate, absolute = layout.time
        seconds = layout.first + np.linspace(0, 0.1, len(points)) + absolute * header.stamp / 1e9
        records[field][::2] = seconds * rate
    message = cloud_message(records.reshape(rows, -1), header, make)
    message.is_dense = True  # as Livox claims, whatever the cloud holds
    return message
