"""A node's subscriptions, and the reason for each one's silence."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo

from mtd_ros.stream.monitor import Monitor

SILENCE = 2.0
"""Seconds without a message before an input is reported."""

_DEPTH = 5


@dataclass(eq=False)
class Input:
    kind: type
    topic: str
    callback: Callable[[Any], None]
    reliable: bool
    required: bool
    heard: float | None = None
    alternatives: list["Input"] = field(default_factory=list)
    subscriptions: list[Any] = field(default_factory=list)


class Inputs:
    def __init__(self, node: Node, monitor: Monitor) -> None:
        self.all: list[Input] = []
        self._node = node
        self._monitor = monitor
        self._opened = 0.0

    def open(self) -> None:
        self._opened = time.monotonic()
        for entry in self.all:
            entry.heard = None
            policy = ReliabilityPolicy.RELIABLE if entry.reliable else ReliabilityPolicy.BEST_EFFORT
            self._subscribe(entry, QoSProfile(depth=_DEPTH, reliability=policy))

    def close(self) -> None:
        for entry in self.all:
            while entry.subscriptions:
                self._node.destroy_subscription(entry.subscriptions.pop())

    def check(self) -> None:
        for entry in self.all:
            if not entry.subscriptions:
                continue
            if entry.kind is CameraInfo:
                if entry.heard is not None:
                    continue  # One calibration is enough.
                self._ask_for_latched(entry)
            last = max(other.heard or self._opened for other in entry.alternatives or [entry])
            if entry.required and (silence := time.monotonic() - last) > SILENCE:
                self._monitor.warn(entry.topic, self._explain(entry, silence))

    def _subscribe(self, entry: Input, qos: QoSProfile) -> None:
        def receive(message: Any) -> None:
            entry.heard = time.monotonic()
            for satisfied in entry.alternatives or [entry]:
                self._monitor.resolve(satisfied.topic)
            with self._monitor.guard(entry.topic):
                entry.callback(message)

        subscription = self._node.create_subscription(entry.kind, entry.topic, receive, qos)
        entry.subscriptions.append(subscription)

    def _ask_for_latched(self, entry: Input) -> None:
        """A calibration that was published once reaches only a subscriber that asks for history."""
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        publishers = self._node.get_publishers_info_by_topic(entry.topic)
        if len(entry.subscriptions) == 1 and any(
            publisher.qos_profile.durability == latched for publisher in publishers
        ):
            self._subscribe(entry, QoSProfile(depth=1, durability=latched))

    def _explain(self, entry: Input, silence: float) -> str:
        wanted = entry.kind.__name__
        publishers = self._node.get_publishers_info_by_topic(entry.topic)
        kinds = {publisher.topic_type for publisher in publishers}
        policies = {publisher.qos_profile.reliability for publisher in publishers}
        if not publishers:
            why = "nothing publishes it; start its publisher, or remap the topic"
        elif not any(kind.endswith(f"/{wanted}") for kind in kinds):
            why = f"it carries {', '.join(sorted(kinds))}; {_type_remedy(kinds, wanted)}"
        elif entry.reliable and ReliabilityPolicy.RELIABLE not in policies:
            why = "its publisher is best effort; set input_qos to best_effort"
        else:
            why = (
                f"{publishers[0].node_name} sends nothing (see its diagnostics), "
                "or DDS loses its messages (see docs/troubleshooting.md)"
            )
        return f"no {wanted} on {entry.topic} for {silence:.0f} s: {why}"


def _type_remedy(kinds: set[str], wanted: str) -> str:
    if any(kind.endswith("/CustomMsg") for kind in kinds):
        return "start the Livox driver with xfer_format 0"
    if any(kind.endswith("/CompressedImage") for kind in kinds):
        return "give the base topic, and set image_transport or depth_transport to compressed"
    return f"give a {wanted} topic, or change the source's kind"
