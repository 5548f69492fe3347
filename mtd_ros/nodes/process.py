"""Runs one node as a process: logging, signals and the exit status."""

import atexit
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cv2
import rclpy
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.logging import get_logger
from rclpy.signals import SignalHandlerOptions

from mtd_ros.backbones.sessions import core_count
from mtd_ros.core import parallel
from mtd_ros.core.heap import _share_one_heap
from mtd_ros.errors import MtdError
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.executor import Executor
from mtd_ros.nodes.watchdog import exit_later

_RESERVED_CORES = 2
"""For the middleware, the network, and the frames before and after the one in hand."""


class _RosHandler(logging.Handler):
    def __init__(self, node: MtdNode) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy ties each line of code to one severity, so each needs a call of its own.
        if record.levelno >= logging.ERROR:
            self._logger.error(self.format(record))
        elif record.levelno >= logging.WARNING:
            self._logger.warning(self.format(record))
        else:
            self._logger.info(self.format(record))


def run(make_node: Callable[[], MtdNode]) -> int:
    """Spin until SIGINT or SIGTERM, then return 0; 1 if the node cannot start."""
    _share_one_heap()
    try:
        # rclpy's own handler would shut the context down under a worker that is publishing.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = " ".join(str(error).split())
        sys.exit(f"ROS cannot start ({cause}); check --ros-args, and write 0.0 for 0 in a list")
    try:
        node = make_node()
    except MtdError as error:
        get_logger("mtd_ros").error(str(error))
        rclpy.try_shutdown()
        return 1
    except KeyboardInterrupt:
        rclpy.try_shutdown()
        return 0
    _share_cores()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: node.stopping.set())
    library = logging.getLogger("mtd_ros")
    library.addHandler(_RosHandler(node))
    library.setLevel(logging.INFO)
    library.propagate = False
    status = 1
    try:
        status = _spin(node)
    finally:
        # A second Ctrl-C, as ros2 launch sends, must not spoil the exit.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        node.tear_down()
        _leave_graph(node, status)
    if node.busy:
        # Python aborts if it ends while a thread is inside a native library.
        sys.stdout.flush()
        os._exit(status)
    return status


def _share_cores() -> None:
    """Splitting a frame costs CPU time, which pays only on cores that would otherwise be idle."""
    spare = max(core_count() - _RESERVED_CORES, 1)
    parallel._limit_threads(spare)
    cv2.setNumThreads(min(cv2.getNumThreads(), spare))
    # BLAS's threads spin for a tenth of a second after each of our small products.
    with suppress(ImportError):
        from threadpoolctl import threadpool_limits

        threadpool_limits(1, "blas")


def _leave_graph(node: MtdNode, status: int) -> None:
    cancel = exit_later(status)
    node.destroy_node()
    rclpy.try_shutdown()
    cancel()
    # A handle that is still referred to lets go of the middleware only as Python ends.
    atexit.register(exit_later, status)


def _survive_invalid_transitions(node: MtdNode) -> None:
    """Before Kilted, a request such as activating an active node would end the process."""
    service = node._service_change_state
    change_state = service.callback

    def answer(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError as error:
            node.get_logger().error(f"the transition is refused while {node.state}: {error}")
            response.success = False
            return response

    service.callback = answer


def _spin(node: MtdNode) -> int:
    _survive_invalid_transitions(node)
    if node.options.autostart:
        if node.trigger_configure() != TransitionCallbackReturn.SUCCESS:
            return 0 if node.stopping.is_set() else 1
        node.trigger_activate()
    executor = Executor(node)
    while not node.stopping.is_set():
        executor.spin_once()  # The node's timers end each wait.
    return 0
