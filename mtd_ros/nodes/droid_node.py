"""Images and their metric depth in; DROID-SLAM's trajectory and map out."""

import logging
import sys
import time
from functools import partial
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import Image, PointCloud2
from std_srvs.srv import Trigger

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config.droid import DroidSettings
from mtd_ros.droid.recorder import Recorder
from mtd_ros.droid.trajectory import StampedPose
from mtd_ros.frame import RgbdFrame
from mtd_ros.messages import Header, Message, cloud_message, read_depth, read_header, read_image
from mtd_ros.messages.common import header_message
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.depth_camera import DepthCamera
from mtd_ros.nodes.map_tf import MapTf
from mtd_ros.nodes.process import run
from mtd_ros.topics.pairing import Pairer, Queue, Stamped

logger = logging.getLogger(__name__)

_TOLERANCE = 1_000_000
"""Nanoseconds. Our depth bears its image's stamp; a driver's may be rounded."""

_MAP_INTERVAL = 2.0
"""Seconds. Tracking waits while the map is copied from the GPU."""


class _Pair(NamedTuple):
    image: Stamped[Message]
    depth: Message
    camera: Camera


class DroidNode(MtdNode):
    def __init__(self) -> None:
        super().__init__("droid_node")
        self._settings = self.parameters.declare(DroidSettings())

    def set_up(self) -> None:
        settings = self._settings.value
        self._recorder = self.wait_for("loading DROID-SLAM", lambda: Recorder(settings))
        self._tf = MapTf(self, settings) if settings.has_tf else None
        self._maps = self.advertise(PointCloud2, "droid/map")
        self._map_due = 0.0
        self._poses = self.advertise(PoseStamped, "droid/pose")
        self._paths = self.advertise(Path, "droid/path")
        self._newest_keyframe: int | None = None
        self._initialising = False
        service = self.create_service(Trigger, "droid/finish", self._on_finish)
        self.on_clean_up(lambda: self.destroy_service(service))
        self.on_clean_up(self._finish)
        self._worker = self.start_worker(self._track)
        self._pairer: Pairer[Message, Message] = Pairer(
            partial(self.monitor.drop, "image without depth"),
            partial(self.monitor.drop, "depth without image"),
        )
        self._calibration = DepthCamera(self)
        self.listen_to_images("image", partial(self._on_message, self._pairer.left))
        self.listen(Image, "depth/image", partial(self._on_message, self._pairer.right))
        self.every(0.1, self._submit_pairs)
        self._paired_at = time.monotonic()

    def check(self) -> None:
        waiting = self._pairer.left.items and self._pairer.right.items
        if waiting and time.monotonic() - self._paired_at > 2:
            self.monitor.warn(
                "pairs", "image and depth/image share no stamp; give depth's own image"
            )
        elif self._initialising:
            self.monitor.warn("start", "DROID-SLAM has not initialised; move the camera")

    def _on_message(self, queue: Queue[Message], message: Message) -> None:
        queue.add(Stamped(read_header(message).stamp, time.monotonic(), message))
        self._submit_pairs()

    def _submit_pairs(self) -> None:
        for image, depth in self._pairer.pairs(_TOLERANCE, time.monotonic()):
            self._paired_at = time.monotonic()
            self._calibration.check(depth.value)
            if self._calibration.camera is None:
                self.monitor.drop("no camera_info")
            else:
                self._worker.submit(_Pair(image, depth.value, self._calibration.camera))

    def _track(self, job: _Pair) -> None:
        image, depth = read_image(job.image.value), read_depth(job.depth)
        keyframes = self._recorder.track(RgbdFrame(job.image.stamp, image, depth, job.camera))
        self._initialising = not keyframes
        self.monitor.show("keyframes", len(keyframes))
        self.monitor.count_frame(job.image.arrival)
        if keyframes and keyframes[-1].stamp != self._newest_keyframe:
            self._newest_keyframe = keyframes[-1].stamp
            self._poses.publish(self._pose_message(keyframes[-1]))
            self._publish_path(keyframes)
        if keyframes and self._tf:
            with self.monitor.guard():
                self._tf.publish(keyframes[-1], read_header(job.image.value))
        due = time.monotonic() >= self._map_due and self._maps.get_subscription_count()
        if due and (cloud := self._recorder.map()) is not None:
            self._publish_map(cloud, job.image.stamp)

    def _on_finish(self, _: Any, response: Any) -> Any:
        response.message = "interrupted; the trajectory is saved before the node ends"
        with self.monitor.guard():
            response.success, response.message = self.wait_for("optimising", self._finish)
        return response

    def _finish(self) -> tuple[bool, str]:
        """Whether a trajectory was saved, and its file or the reason."""
        maps: list[Array] = []
        try:
            heard = self._maps.get_subscription_count()
            poses, path = self._recorder.finish(maps.append if heard else None)
        except Exception as error:
            # DROID-SLAM may raise anything, and the node must still answer or end in good order.
            logger.exception("the optimisation failed; only the keyframes are saved")
            return False, f"the optimisation failed: {error}"
        if not poses:
            return False, "no trajectory: DROID-SLAM has not initialised"
        self._publish_path(poses)
        for cloud in maps:
            self._publish_map(cloud, poses[-1].stamp)
        return True, str(path)

    def _publish_path(self, poses: list[StampedPose]) -> None:
        if self._paths.get_subscription_count():
            messages = [self._pose_message(pose) for pose in poses]
            self._paths.publish(Path(header=messages[-1].header, poses=messages))

    def _publish_map(self, cloud: Array, stamp: int) -> None:
        self._maps.publish(cloud_message(cloud, Header(stamp, self._settings.value.map_frame)))
        self._map_due = time.monotonic() + _MAP_INTERVAL

    def _pose_message(self, stamped: StampedPose) -> PoseStamped:
        header = Header(stamped.stamp, self._settings.value.map_frame)
        message = PoseStamped(header=header_message(header))
        p, q = message.pose.position, message.pose.orientation
        p.x, p.y, p.z, q.x, q.y, q.z, q.w = transforms.to_pose(stamped.pose).tolist()
        return message


def main() -> int:
    return run(DroidNode)


if __name__ == "__main__":
    sys.exit(main())
