"""The `seeds` topic: a PointCloud2 that RViz can show and that loses nothing of the Seeds."""

from collections.abc import Sequence

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import _empty_with_margins
from mtd_ros.messages import Maker, Message, cloud_message, read_fields
from mtd_ros.messages.common import make_rclpy
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Measurement, Points
from mtd_ros.step._unmeasured import MarkedPoints
from mtd_ros.topics.range_sources import CloudSource
from mtd_ros.topics.source import Reading, View

_PIXEL_FIELDS = ("u", "v", "depth", "weight")
_RAY_FIELDS = ("sensor_x", "sensor_y", "sensor_z", "age")


def seeds_message(
    seeds: Seeds, view: View, confidence: float = 1.0, make: Maker = make_rclpy
) -> Message:
    """x, y and z are in the optical frame, on the ray through each seed's nearest pixel; they are
    NaN for a seed of no weight, so that other subscribers pass over it.

    Only seeds from scans have the fields of their rays, and `confidence` is a field only below 1.
    """
    camera = view.camera
    points = seeds.points(camera)
    if not np.array_equal(camera.from_optical, np.eye(4)):
        points = transforms.apply(transforms.invert(camera.from_optical), points)
    points[seeds.weight == 0] = np.nan
    names = ["x", "y", "z", *_PIXEL_FIELDS]
    columns = [*points.T, *seeds.pixels.T, seeds.depth, seeds.weight]
    if confidence < 1:
        names.append("confidence")
        columns.append(np.float32(confidence))
    if seeds.rays is not None:
        names.extend(_RAY_FIELDS)
        columns.extend(seeds.rays.T)
    records = _empty_with_margins((len(seeds),), [(name, "f4") for name in names])
    for name, column in zip(names, columns, strict=True):
        records[name] = column
    return cloud_message(records, view.header, make)


class SeedCloudSource(CloudSource):
    """Reads the `seeds` topic. A cloud without our fields is projected like any other."""

    movable = False

    def measure(self, readings: Sequence[Reading], view: View) -> Measurement:
        message = readings[0].message
        names = {field.name for field in message.fields}
        if not names.issuperset(_PIXEL_FIELDS):
            return super().measure(readings, view)
        has_rays = names.issuperset(_RAY_FIELDS)
        records = read_fields(message, _PIXEL_FIELDS + _RAY_FIELDS * has_rays)
        pixels = np.column_stack([records["u"], records["v"]])
        rays = np.column_stack([records[name] for name in _RAY_FIELDS]) if has_rays else None
        seeds = Seeds(pixels, records["depth"], records["weight"], rays=rays)
        confidence = 1.0
        if "confidence" in names:
            stated = read_fields(message, ["confidence"])["confidence"]
            confidence = float(np.nan_to_num(stated).clip(0.01).min(initial=1))
        marks = (seeds.weight == 0) & ~np.isfinite(seeds.depth)
        if marks.any():
            return MarkedPoints(self.name, seeds[~marks], confidence, seeds[marks])
        return Points(self.name, seeds, confidence)

    def parameter(self, setting: str) -> str:
        return f"seed_node's {setting}"
