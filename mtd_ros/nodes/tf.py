"""Transforms from tf2_ros, as the 4x4 arrays that the ROS-free parts take."""

import threading
import time
from contextlib import suppress
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from mtd_ros.arrays import Array
from mtd_ros.messages import Message, read_header, read_transform
from mtd_ros.nodes.base import MtdNode
from mtd_ros.step.monitor import NoTransformError

_WAIT = 0.2
"""Seconds for which a worker waits for odometry to catch up with a stamp."""

_JUMP = 500_000_000


class Transforms:
    """Call it with a target frame, a source frame and a stamp, from a worker.

    It listens from the first call on, or from `start`: tf costs a Python process dearly, and a
    node with fixed extrinsics never needs it.
    """

    def __init__(self, node: MtdNode) -> None:
        self._node = node
        self._lock = threading.Lock()
        self._buffer: Any = None
        self._error: type[Exception] = Exception
        self._missing = ""
        self._newest: dict[str, int] = {}
        self._links: dict[str, tuple[str, Message]] = {}

    def start(self) -> None:
        with self._lock:
            if self._buffer is not None or self._missing:
                return
            try:
                import tf2_ros
            except ImportError as error:
                self._missing = str(error)
                return
            self._buffer, self._error = tf2_ros.Buffer(), tf2_ros.TransformException
            qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
            listener = tf2_ros.TransformListener(self, self._node, qos=qos)
            self._node.on_clean_up(listener.unregister)

    def set_transform(self, transform: Message, authority: str) -> None:
        """For the listener. Once time has gone back, tf would refuse all that follows as old."""
        stamp, child = read_header(transform).stamp, transform.child_frame_id
        if stamp < self._newest.get(child, stamp) - _JUMP:
            self._buffer.clear()  # Static transforms stay.
            self._newest.clear()
        self._newest[child] = stamp
        self._buffer.set_transform(transform, authority)
        self._note_link(transform)

    def set_transform_static(self, transform: Message, authority: str) -> None:
        self._buffer.set_transform_static(transform, authority)
        self._note_link(transform)

    def _note_link(self, transform: Message) -> None:
        child, parent = transform.child_frame_id.lstrip("/"), read_header(transform).frame
        self._links[child] = parent, transform.transform

    def _listen_to_mounts(self) -> None:
        """Follow /tf_static alone, for `newest_link`. Unlike /tf, it is silent after the start."""
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            return

        def take(message: Message) -> None:
            for transform in message.transforms:
                self._note_link(transform)

        qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node._subscribe(TFMessage, "/tf_static", take, qos)

    def newest_link(self, frame: str) -> tuple[str, Message] | None:
        """The frame's parent, and its last Transform there, as far as either has been heard."""
        return self._links.get(frame)

    def root(self, frame: str, below: str = "") -> str:
        """The frame's highest ancestor so far, short of `below`; itself if it has none."""
        passed = {below, frame}
        while (parent := self._links.get(frame, (frame,))[0]) not in passed:
            passed.add(frame := parent)
        return frame

    def poses_around(self, frame: str) -> list[Array]:
        """Where every frame that is joined to this one was last seen in it."""
        self.start()
        poses = []
        for other in [] if self._missing else self._buffer._getFrameStrings():
            with suppress(self._error):
                found = self._buffer.lookup_transform_core(frame, other, Time())
                poses.append(read_transform(found.transform))
        return poses

    def __call__(self, target: str, source: str, stamp: int, *, remedy: str = "") -> Array:
        """`remedy` takes the place of the usual advice in an error."""
        self.start()
        lacking = f"no transform from '{source}' to '{target}'"
        if self._missing:
            raise NoTransformError(
                f"{lacking}: tf2_ros cannot be imported ({self._missing}); "
                + (remedy or "source a ROS distribution, or set extrinsics and no fixed_frame")
            )
        deadline = time.monotonic() + _WAIT
        frames = target.lstrip("/"), source.lstrip("/")
        while True:
            try:
                found = self._buffer.lookup_transform_core(*frames, Time(nanoseconds=max(stamp, 0)))
            except self._error as error:
                # Waiting cannot bring back what is already too old.
                if "into the past" in str(error) or time.monotonic() > deadline:
                    reason = " ".join(str(error).split()).rstrip(".")
                    remedy = remedy or "publish it on tf, or set extrinsics"
                    raise NoTransformError(f"{lacking} ({reason}); {remedy}") from error
                time.sleep(0.004)
            else:
                return read_transform(found.transform)
