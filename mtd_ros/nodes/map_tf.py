"""Joins DROID-SLAM's map to the camera's tf tree."""

import importlib

from geometry_msgs.msg import TransformStamped

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.config.droid import TREE_ROOT, DroidSettings
from mtd_ros.droid.trajectory import StampedPose
from mtd_ros.errors import MissingDependencyError
from mtd_ros.messages import Header
from mtd_ros.messages.common import header_message
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.tf import Transforms
from mtd_ros.outputs.occupancy import BODY_FROM_OPTICAL

_REMEDY = "set tf_child_frame to a frame that tf joins to the camera"


class MapTf:
    """A frame has one parent, so the map goes above the tree's root, not above the camera.

    Make it in the node's `set_up`, and call `publish` from a worker.
    """

    def __init__(self, node: MtdNode, settings: DroidSettings) -> None:
        try:
            self._message = importlib.import_module("tf2_msgs.msg").TFMessage
        except ImportError as error:
            raise MissingDependencyError(
                f"cannot publish tf ({error}); source a ROS distribution, "
                "or set tf_child_frame to none"
            ) from error
        self._frame = settings.map_frame.lstrip("/")
        self._child = settings.tf_child_frame.lstrip("/")
        self._tf = Transforms(node)
        self._tf.start()
        self._moving = node.advertise(self._message, "/tf")
        self._placed: tuple[int, str, Array] | None = None
        fixed = node._latch(self._message, "/tf_static")
        upright = Header(0, settings.upright_frame.lstrip("/"))
        fixed.publish(self._message(transforms=[_edge(upright, self._frame, BODY_FROM_OPTICAL)]))

    def publish(self, keyframe: StampedPose, image: Header) -> None:
        """The newest keyframe's correction at the image's time: odometry moves on beneath it."""
        child = self._child
        if child == TREE_ROOT:
            child = self._tf.root(image.frame, below=self._frame)
        if not self._placed or self._placed[:2] != (keyframe.stamp, child):
            pose = keyframe.pose
            if child != image.frame:
                pose = pose @ self._tf(image.frame, child, keyframe.stamp, remedy=_REMEDY)
            self._placed = keyframe.stamp, child, pose
        edge = _edge(Header(image.stamp, self._frame), child, self._placed[2])
        self._moving.publish(self._message(transforms=[edge]))


def _edge(parent: Header, child: str, transform: Array) -> TransformStamped:
    message = TransformStamped(header=header_message(parent), child_frame_id=child)
    t, q = message.transform.translation, message.transform.rotation
    t.x, t.y, t.z, q.x, q.y, q.z, q.w = transforms.to_pose(transform).tolist()
    return message
