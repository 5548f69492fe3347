"""What all our nodes share: lifecycle, parameters, guarded inputs, workers and diagnostics."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import SubscriptionEventCallbacks
from sensor_msgs.msg import CompressedImage, Image

from mtd_ros.config import Config
from mtd_ros.config.nodes import Selection, select
from mtd_ros.config.stream import NodeSettings
from mtd_ros.errors import MtdError
from mtd_ros.nodes import _bond
from mtd_ros.nodes.inputs import Input
from mtd_ros.nodes.parameters import Parameters
from mtd_ros.step.monitor import Level, Monitor
from mtd_ros.topics.worker import Worker

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

_REMEDIES = {
    "unconfigured": "configure and activate the node",
    "inactive": "activate the node",
    "finalized": "the node was shut down for good, so start it anew",
}
_OUTPUT_DEPTH = 2
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(eq=False)
class _Periodic:
    seconds: float
    callback: Callable[[], None]
    due: float

    def run_if_due(self, now: float, slack: float) -> None:
        if now + slack >= self.due:
            self.due = max(self.due, now - slack) + self.seconds
            self.callback()


class MtdNode(LifecycleNode):
    """A subclass names its settings of Config, and makes its topics and workers in `set_up`.

    Callbacks run on the one executor thread, so they only sort messages; workers do the work.
    """

    def __init__(self, name: str, settings: Selection = (), **defaults: Any) -> None:
        super().__init__(name)
        self.monitor = Monitor()
        self.stopping = threading.Event()
        """Set when the process has been asked to end."""
        self.busy = False
        """Whether a thread outlived the clean-up, as one that builds an engine may."""
        self.state = "unconfigured"
        self.parameters = Parameters(self, lambda: self.state == "unconfigured")
        self._options = self.parameters.declare(NodeSettings())
        self._config = self.parameters.declare_config(select(settings), **defaults)
        self._inputs: list[Input] = []
        self._failure = ""
        self._bond: _bond.Bond | None = None
        self._undo: list[Callable[[], object]] = []
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # A paused simulation must not stop the explanation of why nothing comes out.
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        # One timer serves all periodic work, since each wake costs more than most of that.
        self._ticker = self.create_timer(1.0, self._tick, clock=self._steady)
        self._periodic: list[_Periodic] = []
        self._reports = _Periodic(1.0, self._report, time.monotonic() + 1.0)

    @property
    def config(self) -> Config:
        """The settings in force. Read it once for each frame."""
        return self._config.value

    @property
    def options(self) -> NodeSettings:
        return self._options.value

    def set_up(self) -> None:
        """Called on configuring. What the methods below make is undone on cleaning up."""
        raise NotImplementedError

    def check(self) -> None:
        """Called each second while active, to tell the monitor of further problems."""

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        *,
        required: bool = True,
        wanted: Callable[[], bool] = lambda: True,
    ) -> str:
        """Subscribe while active and `wanted`, and report silence if required. Gives the name."""
        topic = self.resolve_topic_name(topic)
        qos = self.options.input_qos
        self._inputs.append(Input(self, self.monitor, kind, topic, callback, qos, required, wanted))
        return topic

    def listen_to_images(
        self, topic: str, callback: Callable[[Any], None], *, depth: bool = False, **how: Any
    ) -> str:
        """As `listen`, through the transport that the user chose."""
        transport = self.options.depth_transport if depth else self.options.image_transport
        if transport == "raw":
            return self.listen(Image, topic, callback, **how)
        suffix = "compressedDepth" if depth else "compressed"
        topic = f"{self.resolve_topic_name(topic)}/{suffix}"
        return self.listen(CompressedImage, topic, callback, **how)

    def _only_read(self, topic: str) -> str:
        """Promise that an input's callback only reads its messages' fields. Gives the name back.

        A user's subclass may do more with its messages, so it gets rclpy's own.
        """
        ours = getattr(sys.modules.get(type(self).__module__), "__package__", "") == __package__
        for entry in self._inputs:
            entry._only_read |= ours and entry.topic == topic
        return topic

    def needs_either(self, *topics: str) -> None:
        """Report the silence of these inputs only while they are all silent."""
        group = [entry for entry in self._inputs if entry.topic in topics]
        for entry in group:
            entry.alternatives = group

    def advertise(self, kind: type, topic: str, *, latched: bool = False) -> Any:
        """A reliable publisher, which subscribers of either policy hear.

        A latched one also serves those that ask for the last message, as a map's subscribers do.
        """
        # rclpy's default event handlers would double the executor's cost for every message.
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        qos = _LATCHED if latched else _OUTPUT_DEPTH
        publisher = self.create_lifecycle_publisher(kind, topic, qos, event_callbacks=quiet)
        self.on_clean_up(lambda: self.destroy_lifecycle_publisher(publisher))
        return publisher

    def _latch(self, kind: type, topic: str) -> Any:
        """A latched publisher that also serves while the node is inactive."""
        publisher = self.create_publisher(kind, topic, _LATCHED)
        self.on_clean_up(lambda: self.destroy_publisher(publisher))
        return publisher

    def _subscribe(self, kind: type, topic: str, take: Callable[[Any], None], qos: Any) -> None:
        """To a topic that is no input: it is heard while inactive too, and may be silent."""
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        subscription = self.create_subscription(kind, topic, take, qos, event_callbacks=quiet)
        self.on_clean_up(lambda: self.destroy_subscription(subscription))

    def _below(self, topic: str, name: str) -> str:
        """`TOPIC/name`, which follows a remapping of the topic."""
        return f"{self.resolve_topic_name(topic)}/{name}"

    def start_worker(
        self, work: Callable[[Value], Any], then: Worker[Any] | None = None, *, threads: int = 1
    ) -> Worker[Value]:
        """Make workers after the publishers that they use, so that they end first."""
        worker = Worker(work, self.monitor, then, threads=threads)
        self.on_clean_up(lambda: self._note_busy(not worker.close()))
        return worker

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back at about this interval of real time while active."""
        task = _Periodic(seconds, callback, time.monotonic() + seconds)
        self._periodic.append(task)
        self.on_clean_up(lambda: self._periodic.remove(task))
        if seconds * 1e9 < self._ticker.timer_period_ns:
            self._ticker.timer_period_ns = round(seconds * 1e9)
            self._ticker.reset()

    def on_clean_up(self, undo: Callable[[], object]) -> None:
        self._undo.append(undo)

    def wait_for(self, task: str, work: Callable[[], Value]) -> Value:
        """Do slow work of `set_up`, while diagnostics go out and Ctrl-C still ends the node."""
        future: Future[Value] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except Exception as error:  # noqa: BLE001 - raised again by future.result()
                future.set_exception(error)

        threading.Thread(target=run, name=task, daemon=True).start()
        while not wait([future], timeout=1.0).done:
            if self.stopping.is_set():
                self._note_busy(True)
                raise MtdError(f"stopped while {task}")
            self._publish_status(Level.WARN, task, {})
        return future.result()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        self.monitor.reset()
        self._failure = ""
        for complaint in self.parameters.misspelt():
            logger.warning("%s", complaint)
        try:
            self.set_up()
            self.every(0.5, self._adapt_inputs)
            if not self.options.autostart:
                self._bond = self._bond or _bond.Bond(self)
                self.every(_bond.PERIOD, self._bond.beat)
        except Exception as error:
            # rclpy would swallow it without a word.
            self._failure = str(error)
            if not self.stopping.is_set():
                logger.error("%s", error, exc_info=not isinstance(error, MtdError))
            self.tear_down()
            return TransitionCallbackReturn.FAILURE
        self.state = "inactive"
        return super().on_configure(state)

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        outcome = super().on_activate(state)
        for entry in self._inputs:
            entry.open()
        self.state = "active"
        logger.info("listening to %s", ", ".join(entry.topic for entry in self._inputs))
        return outcome

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        for entry in self._inputs:
            entry.close()
        if self._bond:
            self._bond.beat(active=False)
        self.state = "inactive"
        return super().on_deactivate(state)

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.tear_down()
        return super().on_cleanup(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.tear_down()
        self.state = "finalized"
        return super().on_shutdown(state)

    def tear_down(self) -> None:
        while self._inputs:
            self._inputs.pop().close()
        while self._undo:
            self._undo.pop()()
        self.state = "unconfigured"

    def _tick(self) -> None:
        now, slack = time.monotonic(), self._ticker.timer_period_ns / 2e9
        for task in list(self._periodic) if self.state == "active" else ():
            with self.monitor.guard():
                task.run_if_due(now, slack)
        self._reports.run_if_due(now, slack)

    def _adapt_inputs(self) -> None:
        for entry in self._inputs:
            entry.adapt()

    def _note_busy(self, busy: bool) -> None:
        self.busy |= busy

    def _report(self) -> None:
        self.parameters.mirror()
        if self.state != "active":
            level = Level.ERROR if self._failure else Level.WARN
            remedy = self._failure or _REMEDIES[self.state]
            self._publish_status(level, f"{self.state}; {remedy}", {})
            return
        with self.monitor.guard():
            for entry in self._inputs:
                entry.check()
            self.check()
        status = self.monitor.status()
        self._publish_status(status.level, " | ".join(status.problems) or "running", status.values)

    def _publish_status(self, level: Level, message: str, values: dict[str, str]) -> None:
        status = DiagnosticStatus(
            level=bytes([level]),
            name=self.get_fully_qualified_name(),
            message=message,
            hardware_id="mtd_ros",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)
