"""The heartbeat by which Nav2's lifecycle manager knows that a node lives."""

import importlib
import logging
import uuid

from rclpy.node import Node

logger = logging.getLogger(__name__)

PERIOD = 0.2
"""Seconds between beats."""


class Bond:
    """Our side of a bond. Like Nav2's own servers, the node does not act on the manager's.

    It needs only the message package: Humble's bond_core builds no bondpy.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._instance = str(uuid.uuid4())
        try:
            self._status = importlib.import_module("bond.msg").Status
        except ImportError:
            self._publisher = None
            logger.info(
                "keeping no bond, as the package bond is not installed; under Nav2's lifecycle "
                "manager, install it or set the manager's bond_timeout to 0.0"
            )
        else:
            self._publisher = node.create_publisher(self._status, "bond", 5)

    def beat(self, active: bool = True) -> None:
        """`active` false breaks the bond."""
        if self._publisher is not None:
            status = self._status(id=self._node.get_name(), instance_id=self._instance)
            status.header.stamp = self._node.get_clock().now().to_msg()
            status.active, status.heartbeat_period, status.heartbeat_timeout = active, PERIOD, 4.0
            self._publisher.publish(status)
