"""Passes on which edge of the image is up: from seed_node to depth_node, and on to backbone_node.

Each message is latched, beside the topic that joins the two nodes.
"""

from collections.abc import Callable

from std_msgs.msg import String

from mtd_ros.config.model import _IMAGE_EDGES
from mtd_ros.nodes.base import _LATCHED, MtdNode


def announce_turns(node: MtdNode, beside: str, turns: Callable[[], int]) -> None:
    publisher, last = node._latch(String, node._below(beside, "image_up")), String()

    def publish_change() -> None:
        if last.data != (edge := _IMAGE_EDGES[turns()]):
            last.data = edge
            publisher.publish(last)

    node.every(0.25, publish_change)


def hear_turns(node: MtdNode, beside: str, take: Callable[[int], None]) -> None:
    def receive(edge: String) -> None:
        if edge.data in _IMAGE_EDGES:
            take(_IMAGE_EDGES.index(edge.data))

    node._subscribe(String, node._below(beside, "image_up"), receive, _LATCHED)
