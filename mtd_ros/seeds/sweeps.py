"""Sweeps of a moving range sensor: undo the motion, and show them to an image of another time."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.core.jit import kernel
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.seeds import Seeds

PoseLookup = Callable[[int], Array | None]
"""The sensor's 4x4 pose in a fixed frame at a time in nanoseconds, or None where unknown."""

# Straight lines between five poses are within 1 mm at 10 m, for a 100 ms sweep at 1 rad/s.
_KNOTS = 5
_HALF_WEIGHT_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Sweep:
    """One message of a range sensor."""

    points: Array
    """Nx3 float32 metres in `frame`. Returns only: no NaN and no zeros."""
    stamp: int
    """Nanoseconds."""
    frame: str = ""
    times: Array | None = None
    """N float32 seconds after `stamp`, where the driver gives them."""
    pose: Array | None = None
    """fixed_from_frame at `stamp`, once the sweep is deskewed."""
    intensity: Array | None = None
    """N float32, on the sensor's own scale, where it gives them."""

    def __getitem__(self, chosen: Array) -> "Sweep":
        times, intensity = (None if v is None else v[chosen] for v in (self.times, self.intensity))
        points = self.points[chosen]
        return dataclasses.replace(self, points=points, times=times, intensity=intensity)

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last point's time, in nanoseconds."""
        if self.times is None or not self.times.size:
            return self.stamp, self.stamp
        first, last = (round(float(t) * 1e9) for t in (self.times.min(), self.times.max()))
        return self.stamp + first, self.stamp + last


def deskew(sweep: Sweep, pose_at: PoseLookup) -> Sweep | None:
    """The sweep as if taken in one instant at its stamp; None if the pose then is unknown.

    Where the poses cover only a part of the sweep, the motion is taken to go on.
    """
    pose = pose_at(sweep.stamp)
    if pose is None:
        return None
    first, last = sweep.span
    points = sweep.points
    if last > first:
        stamps = [first + (last - first) * knot // (_KNOTS - 1) for knot in range(_KNOTS)]
        known = {stamp: at for stamp in stamps if (at := pose_at(stamp)) is not None}
        known[sweep.stamp] = pose
        motion = transforms.invert(pose) @ np.array([_pose_near(known, s) for s in stamps])
        points = np.empty(sweep.points.shape, np.float32)
        _move_by_time(
            np.require(sweep.points, np.float32, ["C", "W"]),
            np.require(sweep.times, np.float32, ["C", "W"]),
            (first - sweep.stamp) / 1e9,
            (last - first) / 1e9,
            motion,
            points,
        )
    return dataclasses.replace(sweep, points=points, times=None, pose=pose)


def project_sweeps(
    sweeps: Iterable[Sweep],
    camera: Camera,
    camera_pose: Array,
    stamp: int,
    weight: Array | float = 1.0,
) -> Seeds:
    """Deskewed sweeps as seen at `stamp` from `camera_pose`, the optical frame in the fixed one.

    The sweep nearest in time has `weight`. The others have less, as the scene may have moved.
    """
    optical_from_fixed = transforms.invert(camera_pose)
    placed = [(s.points, s.pose, abs(stamp - s.stamp) / 1e9) for s in sweeps if s.pose is not None]
    freshest = min((age for _, _, age in placed), default=0.0)
    return Seeds.concatenate(
        project_cloud(
            points,
            camera,
            optical_from_fixed @ pose,
            weight / (1 + (age - freshest) / _HALF_WEIGHT_SECONDS),
            age - freshest,
        )
        for points, pose, age in placed
    )


def _pose_near(known: dict[int, Array], stamp: int) -> Array:
    first, last = min(known), max(known)
    if stamp in known or last - first < abs(stamp - first) / 100:
        return known.get(stamp, known[first])
    return transforms.interpolate(known[first], known[last], (stamp - first) / (last - first))


@kernel
def _move_by_time(
    points: Array, times: Array, start: float, duration: float, motion: Array, moved: Array
) -> None:
    """`motion` holds evenly spaced transforms from `start` to `start + duration`."""
    steps = len(motion) - 1
    rate = steps / duration
    for i in range(len(points)):
        position = (times[i] - start) * rate
        knot = min(max(int(position), 0), steps - 1)
        share = position - knot
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for axis in range(3):
            a, b = motion[knot, axis], motion[knot + 1, axis]
            before = a[0] * x + a[1] * y + a[2] * z + a[3]
            after = b[0] * x + b[1] * y + b[2] * z + b[3]
            moved[i, axis] = before + share * (after - before)
