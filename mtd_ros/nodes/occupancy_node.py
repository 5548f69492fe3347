"""Dense depth in; a grid, obstacles, clearing rays and a scan out, as a planner takes them."""

import importlib
import math
import sys
import time
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Image, LaserScan, PointCloud2

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.errors import InputError
from mtd_ros.messages import Header, cloud_message, read_depth, read_header, read_pixels
from mtd_ros.messages.common import header_message
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.depth_camera import DepthCamera
from mtd_ros.nodes.map_tf import _edge
from mtd_ros.nodes.process import run
from mtd_ros.nodes.tf import Transforms
from mtd_ros.outputs._surroundings import Surroundings, warm_up
from mtd_ros.outputs.occupancy import FloorGrid, _grid_of
from mtd_ros.topics.pairing import Pairer, Stamped

_XYZ = np.dtype([(axis, "f4") for axis in "xyz"])

_CONFIDENCE_WAIT = 0.25
"""Seconds. Depth whose confidence takes longer is used as doubtful."""


class OccupancyNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("occupancy_node")
        self._settings = self.parameters.declare(OccupancySettings())

    def set_up(self) -> None:
        self.wait_for("compiling kernels", warm_up)
        self._tf = Transforms(self)
        if not self._settings.value.camera_pose:
            self._tf.start()
        self._grids = self.advertise(OccupancyGrid, "occupancy", latched=True)
        self._obstacles = self.advertise(PointCloud2, "obstacles/points")
        self._clearing = self.advertise(PointCloud2, "obstacles/clearing")
        self._scans = self.advertise(LaserScan, "obstacles/scan")
        self._level_frame = _LevelFrame(self)
        self._worker = self.start_worker(self._publish)
        self._calibration = DepthCamera(self)
        self._pairer: Pairer[Any, Any] = Pairer(lambda: None, lambda: None)
        depth = self.listen(Image, "depth/image", self._on_depth)
        # It follows a remapped depth image, or all of that would silently count as sure.
        confidence = depth.rpartition("/")[0] + "/confidence"
        self._confidence = self.listen(
            Image, confidence, self._on_confidence, required=False, wanted=self._heard
        )
        self.every(_CONFIDENCE_WAIT, self._give_up_waiting)

    def _heard(self) -> bool:
        publishers = self._grids, self._obstacles, self._clearing, self._scans
        return any(publisher.get_subscription_count() for publisher in publishers)

    def _on_depth(self, message: Any) -> None:
        self._calibration.check(message)
        if not self._heard():
            return
        depth = _stamped(message)
        if self.count_publishers(self._confidence):
            self._pairer.left.add(depth)
            self._submit_pairs()
        else:
            self._worker.submit((depth, 1.0))  # A range camera's own depth has no confidence.

    def _on_confidence(self, message: Any) -> None:
        self._pairer.right.add(_stamped(message))
        self._submit_pairs()

    def _submit_pairs(self) -> None:
        for depth, confidence in self._pairer.pairs(0, time.monotonic()):
            self.monitor.resolve("confidence")
            self._worker.submit((depth, confidence.value))

    def _give_up_waiting(self) -> None:
        waiting = self._pairer.left
        if waiting.items and time.monotonic() - waiting.items[0].arrival > _CONFIDENCE_WAIT:
            waiting.take(depth := waiting.items[-1])
            self._worker.submit((depth, 0.0))
            self.monitor.warn(
                "confidence", f"nothing is free until {self._confidence} has the depth's stamps"
            )

    def _publish(self, job: tuple[Stamped[Any], Any]) -> None:
        """The job's confidence is an Image, or one number for all pixels."""
        frame, given = job
        settings, camera = self._settings.value, self._calibration.camera
        if camera is None:
            self.monitor.drop("no camera_info")
            return
        header, depth = read_header(frame.value), read_depth(frame.value)
        confidence = np.broadcast_to(given, depth.shape) if np.isscalar(given) else _read(given)
        seen = Surroundings(depth, camera, self._pose(header, settings), settings, confidence)
        for publisher, find in ((self._obstacles, seen.obstacles), (self._clearing, seen.clearing)):
            if publisher.get_subscription_count():
                publisher.publish(cloud_message(find().view(_XYZ)[:, 0], header))
        if self._scans.get_subscription_count():
            level = self._level_frame.place(header, seen.optical_from_level)
            self._scans.publish(_scan_message(seen.scan(), seen.reach, level))
        if self._grids.get_subscription_count():
            header = Header(header.stamp, settings.grid_frame.lstrip("/"))
            self._grids.publish(_grid_message(_grid_of(seen), settings.resolution, header))
        self.monitor.count_frame(frame.arrival)

    def _pose(self, header: Header, settings: OccupancySettings) -> Array:
        if settings.camera_pose:
            return transforms.from_pose(settings.camera_pose)
        remedy = "set grid_frame to a level frame that tf knows, or set camera_pose"
        return self._tf(settings.grid_frame, header.frame, header.stamp, remedy=remedy)


class _LevelFrame:
    """The scan's frame. Beams are traced from its origin and in its plane, so that must be a level
    one at the camera, which few robots' tf has."""

    def __init__(self, node: MtdNode) -> None:
        self._node = node
        self._sent: tuple[str, Array] = "", np.zeros((4, 4))
        self._publisher = None
        try:
            self._message = importlib.import_module("tf2_msgs.msg").TFMessage
        except ImportError:
            return
        self._publisher = node.advertise(self._message, "/tf_static", latched=True)

    def place(self, optical: Header, optical_from_level: Array) -> Header:
        """Tell tf where it is, unless it knows. Returns the scan's header."""
        parent = optical.frame.lstrip("/")
        level = Header(optical.stamp, f"{parent}_level")
        if self._publisher is None:
            self._node.monitor.warn(
                "tf", f"tf2_msgs is missing, so '{level.frame}' is not on tf; source a distribution"
            )
        elif parent != self._sent[0] or abs(optical_from_level - self._sent[1]).max() > 1e-3:
            edge = _edge(optical._replace(frame=parent), level.frame, optical_from_level)
            self._publisher.publish(self._message(transforms=[edge]))
            self._sent = parent, optical_from_level
        return level


def _stamped(message: Any) -> Stamped[Any]:
    return Stamped(read_header(message).stamp, time.monotonic(), message)


def _read(confidence: Any) -> Array:
    pixels, encoding = read_pixels(confidence)
    if encoding != "32fc1":
        raise InputError(f"the confidence is {encoding}; give 32FC1 values from 0 to 1")
    return pixels


def _scan_message(ranges: Array, reach: float, header: Header) -> LaserScan:
    step = math.tau / len(ranges)
    message = LaserScan(header=header_message(header), angle_increment=step, range_max=reach)
    message.angle_min, message.angle_max = step / 2 - math.pi, math.pi - step / 2
    message.ranges.frombytes(ranges.tobytes())
    return message


def _grid_message(grid: FloorGrid, resolution: float, header: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=header_message(header))
    message.info.map_load_time = message.header.stamp
    message.info.resolution = resolution
    message.info.height, message.info.width = grid.cells.shape
    message.info.origin.position.x, message.info.origin.position.y = grid.origin
    message.info.origin.orientation.w = 1.0
    message.data.frombytes(grid.cells.tobytes())
    return message


def main() -> int:
    return run(OccupancyNode)


if __name__ == "__main__":
    sys.exit(main())
