"""The publishers of the depth topics, kept clear of a driver's and of one another's."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from mtd_ros.messages._cdr import SERIALIZERS
from mtd_ros.messages.common import Maker, Message, make_plain, make_rclpy, message_class
from mtd_ros.nodes._serialized import publish_serialized
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.names import ASIDE, shared_with_driver
from mtd_ros.topics.outputs import OUTPUTS

logger = logging.getLogger(__name__)

_RANGE_INPUTS = ("raw_depth", "points")


class _SharedPublisher:
    """A publisher that counts as unheard while another node publishes its topic."""

    def __init__(self, node: MtdNode, kind: type, topic: str) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._publisher = node.advertise(kind, topic)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._publisher, name)

    def get_subscription_count(self) -> int:
        taken = self._node.count_publishers(self._topic) > 1
        return 0 if taken else self._publisher.get_subscription_count()


def _ready_to_send(
    publisher: Any, type_name: str, build: Callable[[Maker], Message]
) -> Callable[[], None]:
    """Builds a message in the form that is cheapest to publish; the result publishes it."""
    if serialize := SERIALIZERS.get(type_name):
        return partial(publish_serialized, publisher, serialize(build(make_plain)))
    return partial(publisher.publish, build(make_rclpy))


def advertise_outputs(node: MtdNode) -> list[tuple[str, Any]]:
    """Each key of OUTPUTS with a publisher.

    In a range camera's own namespace, depth/camera_info is its driver's. The whole set then goes
    under ASIDE, where the image has its true sibling, and the usual names serve while free.
    """
    kinds = {topic: message_class(output.message_type) for topic, output in OUTPUTS.items()}
    resolve = node.resolve_topic_name
    info, inputs = resolve("depth/camera_info"), [resolve(topic) for topic in _RANGE_INPUTS]
    prefix = f"{ASIDE}/" if shared_with_driver(info, inputs) else ""
    publishers = [(topic, node.advertise(kind, prefix + topic)) for topic, kind in kinds.items()]
    if prefix:
        free = [topic for topic in kinds if resolve(topic) not in inputs]
        publishers += [(topic, _SharedPublisher(node, kinds[topic], topic)) for topic in free]
        logger.warning(
            "%s is the driver's; take our depth from %s", info, resolve(prefix + "depth")
        )
    full_names = [resolve(prefix + topic) for topic in kinds]

    def check() -> None:
        if shared := [name for name in full_names if node.count_publishers(name) > 1]:
            remedy = "give each camera's nodes a namespace of their own"
            node.monitor.warn("outputs", f"another node also publishes {shared[0]}; {remedy}")

    node.every(2.0, check)
    return publishers
