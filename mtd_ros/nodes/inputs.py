"""A node's subscriptions: their quality of service, and the reason for each one's silence."""

import importlib
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from mtd_ros.messages import Message, livox
from mtd_ros.nodes._repeated import RepeatedMessages
from mtd_ros.nodes.names import absence
from mtd_ros.step.monitor import Monitor

SILENCE = 2.0
"""Seconds without a message before an input is reported."""

_LOSS_REMEDY = "start the driver with the settings that 'mtd dds' prints (docs/troubleshooting.md)"

_DEPTH = 5
_RELIABLE, _BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
_LATCHED = DurabilityPolicy.TRANSIENT_LOCAL


class Input:
    """One topic of stamped messages. `qos` is a value of the input_qos setting.

    No fixed policy serves every driver: a reliable subscriber cannot hear a best-effort one, and
    a best-effort subscriber loses most images of a reliable one that lacks our DDS profile.
    """

    def __init__(
        self,
        node: Node,
        monitor: Monitor,
        kind: type,
        topic: str,
        callback: Callable[[Message], None],
        qos: str,
        required: bool,
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self.topic = topic
        self.alternatives = [self]
        """It counts as silent only while all of these are."""
        self._only_read = False
        """Its callback only reads fields, so messages may take a cheaper form than rclpy's."""
        self._node = node
        self._monitor = monitor
        self._kind = kind
        self._carried = kind
        """The type on the wire, which for a cloud may be Livox's own."""
        self._callback = callback
        self._qos = qos
        self._required = required
        self._wanted = wanted
        self._subscriptions: dict[str, Any] = {}
        self._delivered: deque[tuple[str, Any]] = deque(maxlen=4 * _DEPTH)
        self._heard = False
        self._since = 0.0

    def open(self) -> None:
        self._heard, self._since = False, time.monotonic()
        self.adapt()

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def adapt(self) -> None:
        """Follow the publishers. An old subscription lasts one more call, to leave no gap."""
        if not self._wanted():
            self.close()
            return
        publishers = self._publishers()
        if publishers and (carried := self._type_for(publishers)) is not self._carried:
            self.close()  # A node cannot hold one topic under two types.
            self._carried = carried
        offers = [publisher.qos_profile for publisher in publishers]
        all_reliable = {offer.reliability for offer in offers} == {_RELIABLE}
        reliable = self._qos == "reliable" or (self._qos == "auto" and all_reliable)
        policy = _RELIABLE if reliable else _BEST_EFFORT
        wanted = {policy.name: QoSProfile(depth=_DEPTH, reliability=policy)}
        # A calibration that was published once reaches only a subscriber that asks for history.
        latched = any(offer.durability == _LATCHED for offer in offers)
        if latched and self._kind is CameraInfo and not self._heard:
            wanted["latched"] = QoSProfile(depth=1, durability=_LATCHED)
        if missing := wanted.keys() - self._subscriptions.keys():
            for key in missing:
                self._subscriptions[key] = self._subscribe(key, wanted[key])
            return
        for key in self._subscriptions.keys() - wanted.keys():
            self._node.destroy_subscription(self._subscriptions.pop(key))

    def check(self) -> None:
        if not self._required or (self._kind is CameraInfo and self._heard):
            return  # One calibration is enough.
        silence = time.monotonic() - max(entry._since for entry in self.alternatives)
        if silence > SILENCE:
            missing = f"no {self._kind.__name__} on {self.topic} for {silence:.0f} s"
            self._monitor.warn(self.topic, f"{missing}: {self._explain()}")

    def _type_for(self, publishers: list[Any]) -> type:
        names = {publisher.topic_type for publisher in publishers}
        if self._kind is PointCloud2 and names <= set(livox.TYPES):
            with suppress(ImportError):  # `check` tells of it.
                package = importlib.import_module(f"{min(names).partition('/')[0]}.msg")
                return package.CustomMsg
        return self._kind

    def _subscribe(self, key: str, qos: QoSProfile) -> Any:
        receive: Callable[[Any], None] = partial(self._receive, key)
        decode: Callable[[bytes], Message] | None = None
        if self._carried is not self._kind:
            decode = livox.from_cdr
        elif self._only_read and self._kind is CameraInfo:
            decode = RepeatedMessages(CameraInfo)
        subscription = self._node.create_subscription(
            self._carried,
            self.topic,
            partial(self._receive_serialized, key, decode) if decode else receive,
            qos,
            raw=decode is not None,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
        subscription._lends_pixels = self._only_read and self._kind is Image
        return subscription

    def _receive_serialized(self, key: str, decode: Callable[[bytes], Message], cdr: bytes) -> None:
        with self._monitor.guard(self.topic):
            self._receive(key, decode(cdr))

    def _receive(self, key: str, message: Message) -> None:
        stamp = message.header.stamp
        if len(self._subscriptions) > 1 and any(
            via != key and at == stamp for via, at in self._delivered
        ):
            return
        self._delivered.append((key, stamp))
        self._heard, self._since = True, time.monotonic()
        for entry in self.alternatives:
            self._monitor.resolve(entry.topic)
        with self._monitor.guard(self.topic):
            self._callback(message)

    def _publishers(self) -> list[Any]:
        return self._node.get_publishers_info_by_topic(self.topic)

    def _explain(self) -> str:
        wanted, publishers = self._kind.__name__, self._publishers()
        kinds = {publisher.topic_type for publisher in publishers}
        policies = {publisher.qos_profile.reliability for publisher in publishers}
        if not publishers:
            topics = self._node.get_topic_names_and_types()
            published = {name: types for name, types in topics if self._node.count_publishers(name)}
            return f"nothing publishes it; {absence(self.topic, wanted, published)}"
        if not any(kind.endswith(f"/{self._carried.__name__}") for kind in kinds):
            return f"it carries {', '.join(sorted(kinds))}; {_type_remedy(kinds, wanted)}"
        if self._qos == "reliable" and _RELIABLE not in policies:
            return "its publisher is best effort; set input_qos to auto"
        return (
            f"{publishers[0].node_name} sends nothing (see its diagnostics), "
            f"or DDS loses its messages; {_LOSS_REMEDY}"
        )


def _type_remedy(kinds: set[str], wanted: str) -> str:
    if wanted == "PointCloud2" and any(kind.endswith("/CustomMsg") for kind in kinds):
        return "source the Livox driver's workspace before starting, or give it xfer_format 0"
    if any(kind.endswith("/CompressedImage") for kind in kinds):
        return "give the base topic, and set image_transport or depth_transport to compressed"
    return f"give a {wanted} topic, or change the source's kind"
