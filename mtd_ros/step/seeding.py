"""A frame's measurements, on the image's pixels."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config import Config
from mtd_ros.core.inputs import holds_depth, read_only
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.frame import Finding
from mtd_ros.seeds import Seeds
from mtd_ros.seeds._floor import floor_seeds
from mtd_ros.seeds.measurements import Measurement, Points, Radar
from mtd_ros.seeds.radar import _measures_elevation
from mtd_ros.step.monitor import Monitor


def gather_seeds(
    measurements: Sequence[Measurement],
    camera: Camera,
    relative: Array | None,
    config: Config,
    monitor: Monitor,
    floor: Array | None = None,
    *,
    keep_rays: bool = False,
) -> Seeds:
    """`floor` is as a Frame's. With `keep_rays`, a scan's returns within `min_seed_range` stay,
    with no weight: they show where the robot's body blocks the view."""

    def project(measured: Measurement) -> Seeds:
        seeds = _in_range(measured, config).seeds(camera, relative)
        if not seeds.weight.any():
            raise _no_seeds(measured)
        if keep_rays and config.min_seed_range and seeds.rays is not None:
            seeds = measured.seeds(camera, relative)
            seeds = seeds.weighted(seeds.ranges(camera) >= config.min_seed_range)
        return seeds if measured.weight == 1 else seeds.weighted(measured.weight)

    seeds = Seeds.concatenate(monitor.each(project, {m: m.name for m in measurements}))
    if config.floor_extrinsics:
        floor = transforms.from_pose(config.floor_extrinsics)
    if floor is not None:
        try:
            found = floor_seeds(relative, camera, transforms.invert(floor), seeds[seeds.weight > 0])
        except InputError as error:
            monitor.warn("floor", f"no floor seeds: {error}")
        else:
            monitor.show("floor seeds", len(found))
            seeds = Seeds.concatenate([seeds, found])
    return seeds


def gather_depth(
    measurements: Sequence[Measurement], camera: Camera, config: Config, monitor: Monitor
) -> Array:
    """A range camera's HxW metres. Further measurements fill the first one's holes."""

    def register(measured: Measurement) -> Array:
        depth = _in_range(measured, config).dense(camera)
        if not holds_depth(read_only(depth)):
            raise _no_seeds(measured)
        return depth

    maps = monitor.each(register, {m: m.name for m in measurements})
    return reduce(lambda first, other: np.where(first > 0, first, other), maps)


def _radar_doubt(measurements: Sequence[Measurement]) -> list[Finding]:
    """Returns without elevation are moved to where they agree with the prior, which so proves
    little. Nothing is amiss with the rig, and this is not for the monitor."""
    for measured in measurements:
        if not isinstance(measured, Radar) or _measures_elevation(measured.sweeps[0].points):
            return []
    return [Finding("planar radar", "the prior alone places the radar's returns", confidence=0.5)]


def _in_range(measured: Measurement, config: Config) -> Measurement:
    if not config.min_seed_range:
        return measured
    kept = measured.beyond(config.min_seed_range)
    if not len(kept) and len(measured):
        raise NoSeedsError(
            f"no seeds: all {len(measured)} points are within {config.min_seed_range:g} m; "
            "lower min_seed_range"
        )
    return kept


def _no_seeds(measured: Measurement) -> NoSeedsError:
    count = 0 if isinstance(measured, Points) else len(measured)
    return _no_seeds_in_view(count, measured.parameter)


def _no_seeds_in_view(count: int, parameter: str) -> NoSeedsError:
    """Of `count` measured points, whose sensor the setting `parameter` places."""
    if not count:
        return NoSeedsError("it gives no seeds, as it holds no measurement; check the sensor")
    return NoSeedsError(
        f"no seeds in view: none of {count} points falls in the image; check that the "
        f"calibration, tf or {parameter} leads into the optical frame (x right, z forward)"
    )
