"""A file of seeds as the measurement that its sensor's topic would have given."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.files import seeds
from mtd_ros.seeds.measurements import Cloud, DepthImage, Measurement, Points
from mtd_ros.seeds.sweeps import Sweep


def read_measurement(
    path: Path,
    shape: tuple[int, ...],
    camera: Camera | None,
    transform: Array | None,
    scale_of: Callable[[Array], float | None] = lambda _: None,
) -> Measurement:
    """For an image of `shape`. `scale_of` gives the units per metre of stored depths."""
    source = seeds.open_seeds(path)
    if isinstance(source, seeds.PixelDepths):
        found = source.scaled(shape, None if source.in_metres else scale_of(source.stored))
        if source.shape is None:
            return Points(str(path), found)
        depth = found.depth_map(shape)
        infinite = np.isinf(source.stored)
        columns, rows = source.pixels[infinite].T
        depth[rows, columns] = source.stored[infinite]
        return DepthImage(str(path), depth)
    if camera is None or transform is None:
        source.project(camera, transform)  # Refuses a cloud that cannot be in the optical frame.
    returned = np.flatnonzero(np.isfinite(source.points).all(axis=1) & source.points.any(axis=1))
    sweep = Sweep(np.asarray(source.points, np.float32), 0, intensity=source.intensity)[returned]
    weights = np.broadcast_to(source.weight, len(source.points))[returned]
    mount = np.eye(4) if transform is None else transform
    return Cloud(str(path), [sweep], mount, weights=weights, parameter="--extrinsics")
