"""Sensors that measure range: LiDAR, planar scanners, single beams, radar and range cameras."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.messages import read_header, read_sweep
from mtd_ros.messages.camera_info import _check_binning
from mtd_ros.messages.depth import _read_units
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Cloud, DepthImage, Measurement, Radar
from mtd_ros.seeds.sweeps import Sweep, deskew
from mtd_ros.step.monitor import NoTransformError
from mtd_ros.topics.cameras import place_camera
from mtd_ros.topics.source import Reading, Source, View, mount_of
from mtd_ros.units import measured


class _Ranging(Source):
    """Leaves the projection to the step, which may first mend the rig's geometry."""

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        return self.measure(readings, view).seeds(view.camera, view.relative)

    def registered(self, reading: Reading, view: View) -> Array:
        """HxW metres on the image's grid, 0 for no value."""
        return self.measure([reading], view).dense(view.camera)


class CloudSource(_Ranging):
    movable = True
    _measurement: ClassVar[type[Cloud]] = Cloud

    def measure(self, readings: Sequence[Reading], view: View) -> Measurement:
        if not self._moves(view):
            mount = self.into_camera(readings[0], view)
            return self._measurement(self.name, self._usable(readings, view), mount)
        optical_from_fixed = transforms.invert(view.pose)
        sweeps = self._usable(readings, view)
        # tf is sure to have reached the earlier of the two times.
        then = dataclasses.replace(readings[0], stamp=min(readings[0].stamp, view.header.stamp))
        mount = self.into_camera(then, view)
        placed = optical_from_fixed @ np.array([sweep.pose for sweep in sweeps])
        return self._measurement(self.name, sweeps, mount, list(placed @ transforms.invert(mount)))

    def _moves(self, view: View) -> bool:
        return self.movable and bool(view.config.fixed_frame) and not view.rectify

    def _usable(self, readings: Sequence[Reading], view: View) -> list[Sweep]:
        """A bad sweep fails the frames that it is nearest to, and is left out of the others."""
        sweeps = []
        for reading in readings[:1] if view.rectify else readings:
            try:
                sweeps.append(self._sweep(reading, view))
            except InputError:
                if reading is readings[0]:
                    raise
        return sweeps

    def _sweep(self, reading: Reading, view: View) -> Sweep:
        key = view.config.fixed_frame, self.extrinsics(view.config)
        if key not in reading.decoded:
            moves = self._moves(view)
            sweep = dataclasses.replace(read_sweep(reading.message, moves), stamp=reading.stamp)
            reading.decoded[key] = self._deskew(sweep, view) if moves else sweep
        return reading.decoded[key]

    def _deskew(self, sweep: Sweep, view: View) -> Sweep:
        extrinsics = self.extrinsics(view.config)
        frame = view.header.frame if extrinsics else sweep.frame
        mount = mount_of(extrinsics) if extrinsics else np.eye(4)
        failures: list[NoTransformError] = []

        def pose_at(stamp: int) -> Array | None:
            try:
                return view.transform(view.config.fixed_frame, frame, stamp) @ mount
            except NoTransformError as error:
                failures.append(error)
                return None

        deskewed = deskew(sweep, pose_at)
        if deskewed is None:
            raise failures[0]
        return deskewed


class ScanSource(CloudSource):
    message_type = "sensor_msgs/msg/LaserScan"


class RangeSource(CloudSource):
    message_type = "sensor_msgs/msg/Range"


class RadarSource(CloudSource):
    needs_image = True
    needs_prior = True
    _measurement = Radar


class DepthSource(_Ranging):
    message_type = "sensor_msgs/msg/Image"
    carries_depth = True
    needs_info = True

    def measure(self, readings: Sequence[Reading], view: View) -> Measurement:
        units, scale = _read_units(readings[0].message, view.config.raw_depth_scale)
        # Whole numbers hold no infinities, and only a subclass might write some in.
        whole = units.dtype.kind != "f" and type(self) is DepthSource
        depth = measured(units, scale, 0.0 if whole else np.nan, bounds=True)
        finite = depth if whole else None
        frame = read_header(readings[0].message).frame
        camera = self._camera(frame, depth.shape, view)
        if camera is None or (frame == view.header.frame and camera == view.camera):
            return DepthImage(self.name, depth, _finite=finite)
        mount = self.into_camera(readings[0], view)
        return DepthImage(self.name, depth, camera, mount, _finite=finite)

    def _camera(self, frame: str, shape: tuple[int, ...], view: View) -> Camera | None:
        in_place = frame == view.header.frame and shape == view.camera.shape
        aligned = in_place and not self.extrinsics(view.config)
        if self.info is not None:
            _check_binning(self.info, shape)
            rectified = bool(view.config.rectified) and in_place
            camera = place_camera(self.info, rectified, frame, view.lookup)
            # Beside aligned depth, a CameraInfo of another frame or size is the depth imager's.
            own = read_header(self.info).frame in (frame, "") and camera.shape == shape
            return None if aligned and not own else camera
        if aligned:
            return None
        raise InputError(
            "no CameraInfo for the depth image, which is not aligned with the colour image; "
            f"remap {self.name}/camera_info to it"
        )
