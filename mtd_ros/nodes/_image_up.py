"""Passes on which edge of the image is up: from seed_node to depth_node, and on to backbone_node.

Each message is latched, beside the topic that joins the two nodes.
"""

from collections.abc import Callable

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from mtd_ros.config.model import IMAGE_EDGES
from mtd_ros.nodes.base import MtdNode

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def announce_turns(node: MtdNode, beside: str, turns: Callable[[], int]) -> None:
    publisher = node.create_publisher(String, _topic(node, beside), _LATCHED)
    node.on_clean_up(lambda: node.destroy_publisher(publisher))
    last = String()

    def publish_change() -> None:
        if last.data != (edge := IMAGE_EDGES[turns()]):
            last.data = edge
            publisher.publish(last)

    node.every(0.25, publish_change)


def hear_turns(node: MtdNode, beside: str, take: Callable[[int], None]) -> None:
    def receive(edge: String) -> None:
        if edge.data in IMAGE_EDGES:
            take(IMAGE_EDGES.index(edge.data))

    subscription = node.create_subscription(String, _topic(node, beside), receive, _LATCHED)
    node.on_clean_up(lambda: node.destroy_subscription(subscription))


def _topic(node: MtdNode, beside: str) -> str:
    return node.resolve_topic_name(beside) + "/image_up"
