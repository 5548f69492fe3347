"""Spins one node at a fraction of the cost of rclpy's executor.

That one builds a wait set, a task and a coroutine for each message, and wakes itself twice more:
milliseconds of every frame, all under the GIL. This one keeps its wait set, and calls subscriptions
and timers directly. It uses only calls that rclpy's own has used from Humble on.
"""

import time
from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from mtd_ros.nodes._taking import image_taker

_FOREVER = -1
_EVENTS_INTERVAL = 1.0
"""Seconds between looks at what is not waited for, such as warnings of incompatible QoS."""
_SERVICES_INTERVAL = 0.15
"""Seconds between looks at the services while messages come. They are most of each wait's cost."""


class Executor:
    """For a node with a timer, and with plain functions of one message for callbacks.

    Other threads may add to the node, which counts from the next wake on, but not take from it.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._general = SingleThreadedExecutor(context=node.context)
        self._general.add_node(node)
        self._events_due = 0.0
        self._services_due = 0.0
        self._wait_sets: dict[tuple[int, int, int], Any] = {}

    def spin_once(self) -> None:
        """Wait until something is ready, and serve all that is."""
        node = self._node
        subscriptions, timers = list(node.subscriptions), list(node.timers)
        services = list(node.services) if time.monotonic() > self._services_due else []
        ready = self._wait(subscriptions, timers, services)
        messages, due = ready("subscription"), ready("timer")
        asked = services and ready("service")
        if services and messages and not asked:
            self._services_due = time.monotonic() + _SERVICES_INTERVAL
        for subscription in subscriptions if messages else ():
            if subscription.handle.pointer in messages and (taken := take(subscription)):
                subscription.callback(taken[0])
        for timer in timers if due else ():
            if timer.handle.pointer in due and _restart(timer):
                timer.callback()
        if asked or time.monotonic() > self._events_due:
            self._events_due = time.monotonic() + _EVENTS_INTERVAL
            self._general.spin_once(timeout_sec=0)

    def _wait(self, subscriptions: list[Any], timers: list[Any], services: list[Any]) -> Any:
        counts = len(subscriptions), len(timers), len(services)
        if counts not in self._wait_sets:
            self._wait_sets[counts] = rclpy_implementation.WaitSet(
                counts[0], 0, counts[1], 0, counts[2], 0, self._node.context.handle
            )
        wait_set = self._wait_sets[counts]
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(_FOREVER if services else round(_SERVICES_INTERVAL * 1e9))
        return wait_set.get_ready_entities


def take(subscription: Any) -> tuple[Any, Any] | None:
    """The next message and its metadata, unless an earlier callback ended the subscription."""
    with suppress(InvalidHandle), subscription.handle:
        if getattr(subscription, "_lends_pixels", False) and (taker := image_taker()):
            message = taker(subscription)
            return None if message is None else (message, None)
        return subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return None


def _restart(timer: Any) -> bool:
    with suppress(InvalidHandle), timer.handle:
        timer.handle.call_timer()
        return True
    return False
