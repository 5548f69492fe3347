"""Between the step's frames and the scenes that are checked."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.frame import Frame
from mtd_ros.messages import read_camera
from mtd_ros.rig.advice import Names
from mtd_ros.rig.motion import LONGEST_INTERVAL, with_velocity
from mtd_ros.rig.scene import Scene, depth_points
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import _DENSE_SHARE, Cloud, DepthImage, Points, Radar

_RANGE_CAMERA_TOLERANCE, _SEEDS_TOLERANCE = 1.5, 0.7
"""Degrees. Stereo matching widens objects to one side, which looks like a turn."""


class FramePair(NamedTuple):
    frame: Frame
    neighbour: Frame | None
    """The frame before, whose image gives the velocity."""


def can_check(frame: Frame) -> bool:
    """A radar's returns have no outlines."""
    leader = frame.measurements[0] if frame.measurements else None
    known = isinstance(leader, Cloud | DepthImage | Points) and not isinstance(leader, Radar)
    return known and frame.image.shape[:2] == frame.camera.shape


def scene_of(frame: Frame, neighbour: Frame | None = None) -> Scene:
    """The leading measurement. `neighbour`, the frame before or after, gives the velocity."""
    leader, camera = frame.measurements[0], frame.camera
    scene = Scene(frame.image, np.empty((0, 3)), camera, np.eye(4), relative=frame.relative)
    if isinstance(leader, Cloud):
        sweep = leader.sweeps[0]
        columns = [sweep.points] if sweep.intensity is None else [sweep.points, sweep.intensity]
        lag = (sweep.stamp - frame.header.stamp) / 1e9
        scene = scene.but(
            points=np.column_stack(columns),
            transform=leader.placements[0],
            travel=leader.motions[0] if leader.motions else np.eye(4),
            lag=lag if abs(lag) < LONGEST_INTERVAL and not leader.motions else 0.0,
            tolerance=_RANGE_CAMERA_TOLERANCE if frame.rectify else scene.tolerance,
        )
    elif isinstance(leader, DepthImage):
        source = leader.camera or camera
        source.check_shape(leader.depth.shape, "the depth image")
        dense = len(leader) > _DENSE_SHARE * leader.depth.size
        scene = scene.but(
            points=depth_points(leader.depth, source),
            transform=leader.extrinsics,
            aligned=source == camera,
            depth_camera=None if source == camera else source,
            tolerance=_RANGE_CAMERA_TOLERANCE if dense else _SEEDS_TOLERANCE,
        )
    elif isinstance(leader, Points):
        points = _seed_points(leader.found, camera)
        scene = scene.but(points=points, aligned=True, tolerance=_SEEDS_TOLERANCE)
    if frame.info is not None:
        with suppress(InputError):  # The reading that is not in use need not be valid.
            scene = scene.but(other_camera=read_camera(frame.info, not frame.config.rectified))
    if neighbour is None:
        return scene
    seconds = (neighbour.header.stamp - frame.header.stamp) / 1e9
    return with_velocity(scene, neighbour.image, seconds)


def scenes_of(samples: Sequence[FramePair]) -> list[Scene]:
    """A stream's first frame has none before it, and takes the next sample in its place."""
    following = [*(sample.frame for sample in samples[1:]), None]
    return [
        scene_of(frame, neighbour or after)
        for (frame, neighbour), after in zip(samples, following, strict=True)
    ]


def names_of(frame: Frame) -> Names:
    leader = frame.measurements[0]
    sensor_frame = leader.sweeps[0].frame if isinstance(leader, Cloud) else ""
    return Names(leader.parameter, sensor_frame, frame.header.frame)


def corrected(frame: Frame, correction: Array) -> Frame:
    """With the leading measurement moved by a 4x4 transform in the optical frame."""
    leader, *others = frame.measurements
    if isinstance(leader, Cloud | DepthImage):
        leader = dataclasses.replace(leader, extrinsics=correction @ leader.extrinsics)
    elif isinstance(leader, Points):
        points = _seed_points(leader.found, frame.camera)
        moved = project_cloud(points, frame.camera, correction, leader.found.weight)
        leader = dataclasses.replace(leader, found=moved)
    return dataclasses.replace(frame, measurements=[leader, *others])


def _seed_points(seeds: Seeds, camera: Camera) -> Array:
    """Nx3 in the optical frame."""
    points = camera._sample(camera.rays, seeds.pixels) * seeds.depth[:, None]
    return transforms.apply(transforms.invert(camera.from_optical), points)
