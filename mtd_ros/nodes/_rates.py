"""`TOPIC/wanted_rate`, on which a topic's consumer says how many messages a second it can use."""

import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Float32

from mtd_ros.messages import Message
from mtd_ros.nodes.base import MtdNode
from mtd_ros.topics import pacing


def ask_for_rate(node: MtdNode, topic: str, rate: Callable[[], float]) -> None:
    rates = node.advertise(Float32, node._below(topic, "wanted_rate"))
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

    node._subscribe(Float32, node._below(publisher.topic_name, "wanted_rate"), receive, 1)
    return admits
