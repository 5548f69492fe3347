"""A short-lived node that hands live frames to `mtd check` and `mtd calibrate`."""

import os
import queue
import time
from collections.abc import Generator
from contextlib import suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions

from mtd_ros.bags import Topics
from mtd_ros.bags.topics import _split_spec
from mtd_ros.config import Config
from mtd_ros.config.stream import NodeSettings, SourceSettings
from mtd_ros.errors import InputError, MtdError
from mtd_ros.frame import Frame
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.names import sibling_info
from mtd_ros.nodes.wiring import Intake, open_transforms
from mtd_ros.step.monitor import ReportedError
from mtd_ros.topics.kinds import KIND_OF_TYPE, make_source
from mtd_ros.topics.matching import Job
from mtd_ros.topics.pipeline import Pipeline

_PATIENCE = 15.0
"""Seconds for a topic to appear, and then for its first frame."""


class Sampler(MtdNode):
    """Its settings come from the command, not from parameters."""

    def __init__(self, config: Config, topics: Topics, transport: NodeSettings) -> None:
        self._settings, self._topics, self._transport = config, topics, transport
        self.frames: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        super().__init__(f"mtd_check_{os.getpid()}")

    @property
    def config(self) -> Config:
        return self._settings

    @property
    def options(self) -> NodeSettings:
        return self._transport

    def set_up(self) -> None:
        topic, changes = _split_spec(self._topics.depth or self._topics.seeds[0])
        settings = SourceSettings(kind=self._kind_of(topic), topic=_base(topic)).replace(**changes)
        source = make_source("source", settings)
        tf = open_transforms(self, [source])
        pipeline = Pipeline(tf, self.monitor, rectify=bool(self._topics.depth))

        def read(job: Job) -> None:
            with suppress(ReportedError):
                self.frames.put(pipeline.read(job))

        Intake(self, [source], self.start_worker(read).submit).listen_to(source)

    def _kind_of(self, topic: str) -> str:
        """By the type under which it is published, which discovery takes a moment to learn."""
        deadline = time.monotonic() + _PATIENCE
        while not (publishers := self.get_publishers_info_by_topic(topic)):
            if time.monotonic() > deadline:
                raise InputError(f"nothing publishes {topic}; check its name and ROS_DOMAIN_ID")
            time.sleep(0.1)
        published = publishers[0].topic_type.replace("CompressedImage", "Image")
        return KIND_OF_TYPE.get(published, "points")


def live_frames(config: Config, topics: Topics, seconds: float) -> Generator[Frame, None, None]:
    """Frames as they come, for so long after the first."""
    source = (topics.depth or topics.seeds[0]).partition(":")[0]
    image = _base(topics.image)
    transport = NodeSettings(
        image_transport="raw" if image == topics.image else "compressed",
        depth_transport="raw" if _base(source) == source else "compressed",
    )
    info = topics.camera_info or sibling_info(image)
    remaps = {"image": image, "camera_info": info, "source/camera_info": topics.depth_info}
    rules = [part for own, topic in remaps.items() if topic for part in ("-r", f"{own}:={topic}")]
    try:
        rclpy.init(args=["--ros-args", *rules], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start ({error}); check the topics' names") from error
    node = Sampler(config, topics, transport)
    try:
        yield from _spin(node, seconds)
    finally:
        node.tear_down()
        node.destroy_node()
        rclpy.try_shutdown()


def _spin(node: Sampler, seconds: float) -> Generator[Frame, None, None]:
    if node.trigger_configure() != TransitionCallbackReturn.SUCCESS:
        raise MtdError("the topics cannot be read")
    node.trigger_activate()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    deadline, started = time.monotonic() + _PATIENCE, False
    while time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.05)
        while not node.frames.empty():
            if not started:
                deadline, started = time.monotonic() + seconds, True
            yield node.frames.get()
    if not started:
        causes = "; ".join(node.monitor.status().problems) or "check the topics"
        raise InputError(f"no frame came in {_PATIENCE:.0f} s: {causes}")


def _base(topic: str) -> str:
    return topic.removesuffix("/compressed").removesuffix("/compressedDepth")
