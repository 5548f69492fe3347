"""`TOPIC/wanted_rate`, on which a topic's consumer says how many messages a second it can use."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Float32

from mtd_ros.messages import Message
from mtd_ros.nodes.base import MtdNode
from mtd_ros.topics import pacing


def wanted_rate_topic(node: MtdNode, topic: str) -> str:
    return node.resolve_topic_name(topic) + "/wanted_rate"


def ask_for_rate(node: MtdNode, topic: str, rate: Callable[[], float]) -> None:
    rates = node.advertise(Float32, wanted_rate_topic(node, topic))
    node.every(pacing.INTERVAL, lambda: rates.publish(Float32(data=rate())))


def heed_wanted_rate(node: MtdNode, publisher: Any) -> Callable[[], bool]:
    """Gives a function to ask before each message is made."""
    throttle = pacing.Throttle()

    def receive(rate: Message) -> None:
        # Any other subscriber may want every message.
        alone = publisher.get_subscription_count() == 1
        throttle.ask(rate.data if alone else 0.0, time.monotonic())

    def admits() -> bool:
        if not (admitted := throttle.admits(time.monotonic())):
            node.monitor.drop("subscriber busy")
        return admitted

    topic = wanted_rate_topic(node, publisher.topic_name)
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    rates = node.create_subscription(Float32, topic, receive, 1, event_callbacks=quiet)
    node.on_clean_up(lambda: node.destroy_subscription(rates))
    return admits
