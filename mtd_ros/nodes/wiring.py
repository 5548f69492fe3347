"""The pieces that our nodes are put together from: sources, the backbone and the outputs."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo

from mtd_ros.backbones import Backbone, Progress, load_backbone, tensors
from mtd_ros.backbones.sessions import core_count
from mtd_ros.config import Config
from mtd_ros.config.stream import KINDS, SourceList, SourceSettings
from mtd_ros.messages import Message, read_header
from mtd_ros.messages.common import message_class
from mtd_ros.messages.warming import warm_up
from mtd_ros.nodes._losses import ImageLosses
from mtd_ros.nodes.base import MtdNode
from mtd_ros.nodes.publishers import _ready_to_send, advertise_outputs
from mtd_ros.nodes.tf import Transforms
from mtd_ros.rig import warming
from mtd_ros.step.step import Prepared, completer_for
from mtd_ros.topics.cameras import check_calibration_file
from mtd_ros.topics.kinds import make_source
from mtd_ros.topics.matching import Job, Matcher
from mtd_ros.topics.outputs import OUTPUTS
from mtd_ros.topics.pairing import PATIENCE
from mtd_ros.topics.pipeline import Pipeline
from mtd_ros.topics.source import Source

_IDLE_INTERVAL = 1.0


def open_backbone(node: MtdNode, config: Config) -> Backbone | None:
    def show(progress: Progress) -> None:
        if progress.finished:
            node.monitor.resolve("engine")
            node.monitor.show("model", backbone)
        else:
            node.monitor.warn("engine", str(progress))

    # Here the back end always runs beside the network, so the two must not want the same core.
    config = config.replace(model_threads=config.model_threads or max(core_count() // 2, 1))
    backbone = node.wait_for(
        "loading the model", partial(load_backbone, config, show, streaming=True)
    )
    node.monitor.show("model", backbone or "none")
    if backbone:
        node.wait_for("compiling kernels", tensors._warm_up)
        node.every(1.0, partial(_show_shortfall, node, backbone))
        # Closing would wait for a build that may take minutes.
        node.on_clean_up(lambda: None if node.busy else backbone.close())
    return backbone


def _show_shortfall(node: MtdNode, backbone: Backbone) -> None:
    if backbone.shortfall:
        node.monitor.show("model", backbone)
        node.monitor.warn("runtime", backbone.shortfall)


def compile_kernels(node: MtdNode, sources: Sequence[Source] = (), back_end: bool = True) -> None:
    for compile_some in (warm_up, *(source.warm_up for source in sources)):
        node.wait_for("compiling kernels", compile_some)
    if back_end:
        node.wait_for("compiling kernels", completer_for(node.config).warm_up)
    if node.config.check_rig:
        node.wait_for("compiling kernels", warming.warm_up)


class Demand:
    """Whether a frame is worth computing. Unheard, one a second keeps the diagnostics true."""

    def __init__(self, node: MtdNode, publishers: Sequence[Any]) -> None:
        self._node = node
        self._publishers = publishers
        self._last = -_IDLE_INTERVAL

    def __call__(self) -> bool:
        now = time.monotonic()
        heard = any(publisher.get_subscription_count() for publisher in self._publishers)
        if heard or now - self._last >= _IDLE_INTERVAL:
            self._last = now
            return True
        self._node.monitor.drop("no subscriber")
        return False


class SourceParameters:
    """Declares `sources`, and the settings of each source that it names."""

    def __init__(self, node: MtdNode) -> None:
        self._sections = {
            name: node.parameters.declare(
                SourceSettings(kind=name if name in KINDS else "points", topic=name), f"{name}."
            )
            for name in node.parameters.declare(SourceList(), final=True).value.names
        }

    def make(self) -> list[Source]:
        """New sources, which follow later changes of their parameters."""
        sources = []
        for name, section in self._sections.items():
            sources.append(make_source(name, section.value))
            section.on_change = partial(setattr, sources[-1], "settings")
        return sources


class Intake:
    """Feeds a node's subscriptions to a Matcher, and hands on each job that is in demand."""

    def __init__(
        self,
        node: MtdNode,
        sources: Sequence[Source],
        submit: Callable[[Job], None],
        *,
        has_images: bool = True,
        either: bool = False,
        admit: Callable[[], bool] = lambda: True,
    ) -> None:
        check_calibration_file(node.config)
        from_file = bool(node.config.calibration_file)
        has_images |= from_file  # Then only they tell the camera's frame, size and times.
        self.matcher = Matcher(
            node.config,
            sources,
            node.monitor,
            has_images=has_images,
            either=either,
            image_topic=node.resolve_topic_name("image"),
        )
        self._node = node
        self._admit = admit
        self.submit = submit
        self.last_image = 0.0
        """When one arrived."""
        self._losses = ImageLosses(node)
        if has_images:
            topic = node.listen_to_images("image", self.feeding(self._add_image))
            self._losses.topic = node._only_read(topic)
        if not from_file:
            node._only_read(node.listen(CameraInfo, "camera_info", self.feeding(self._add_info)))
        node.every(PATIENCE, self._hand_on)
        node.every(1.0, self.matcher.check)

    def feeding(self, add: Callable[[Message, float], None]) -> Callable[[Message], None]:
        def receive(message: Message) -> None:
            self.matcher.config = self._node.config
            add(message, time.monotonic())
            self._hand_on()

        return receive

    def listen_to(self, source: Source) -> str:
        """Subscribe to a source's topics; returns the full name of the main one."""
        node, topic = self._node, source.settings.topic or source.name
        receive = self.feeding(partial(self.matcher.add_reading, source))
        if not source.message_type:
            return node.resolve_topic_name("image")
        if source.needs_info:
            self._listen_to_info(source, topic)
        if source.message_type == "sensor_msgs/msg/Image":
            topic = node.listen_to_images(topic, receive, depth=source.carries_depth)
            return node._only_read(topic)
        return node.listen(message_class(source.message_type), topic, receive)

    def _listen_to_info(self, source: Source, topic: str) -> None:
        """`NAME/camera_info`, and unless that is remapped, the image's sibling as well."""
        node, own = self._node, f"{source.name}/camera_info"
        topics = {node.resolve_topic_name(own)}
        if topics == {node.resolve_topic_name(own, only_expand=True)}:
            sibling = node.resolve_topic_name(topic).rpartition("/")[0] + "/camera_info"
            topics |= {node.resolve_topic_name(sibling)} - {node.resolve_topic_name("camera_info")}

        def take_unless_ours(info: Message) -> None:
            if read_header(info).frame != self.matcher.camera_frame:
                source.info = info

        for name in sorted(topics):
            shared = name == node.resolve_topic_name("depth/camera_info")
            take = take_unless_ours if shared else partial(setattr, source, "info")
            node._only_read(node.listen(CameraInfo, name, take, required=False))

    def _add_image(self, image: Message, now: float) -> None:
        self.last_image = now
        self._losses.images += 1
        self.matcher.add_image(image, now)

    def _add_info(self, info: Message, now: float) -> None:
        self._losses.infos += 1
        self.matcher.add_info(info, now)

    def _hand_on(self) -> None:
        for job in self.matcher.jobs(time.monotonic()):
            if self._admit():
                self.submit(job)


def open_transforms(node: MtdNode, sources: Sequence[Source]) -> Transforms:
    """Listening starts at once where tf is sure to be needed, so that no first frame is lost."""
    config, tf = node.config, Transforms(node)
    others = sources[1:] if config.extrinsics else sources
    unmounted = any(source.movable and not source.settings.extrinsics for source in others)
    if unmounted or (config.fixed_frame and (sources or config.temporal_smoothing)):
        tf.start()
    else:
        tf._listen_to_mounts()
    return tf


def start_pipeline(node: MtdNode, pipeline: Pipeline) -> Callable[[Job], None]:
    """Advertise the depth topics and start the two stages; returns the way in."""
    stages = _Stages(node, pipeline)
    return lambda job: stages.worker.submit(job) if stages.in_demand() else None


class _Stages:
    """The network and the seeding take one frame at a time, and the back end several."""

    def __init__(self, node: MtdNode, pipeline: Pipeline) -> None:
        self._node, self._pipeline = node, pipeline
        self._publishers = advertise_outputs(node)
        self.in_demand = Demand(node, [publisher for _, publisher in self._publishers])
        frames = node.options.concurrent_frames or _concurrent_frames(core_count())
        self._back_end = node.start_worker(self._complete, threads=frames)
        self.worker = node.start_worker(self._prepare, then=self._back_end)

    def _prepare(self, job: Job) -> tuple[Prepared, float] | None:
        prepared = self._pipeline.prepare(job)
        return (prepared, job.arrival) if prepared else None

    def _complete(self, work: tuple[Prepared, float]) -> None:
        prepared, arrival = work
        if prepared.frame.config.temporal_smoothing:
            self._back_end._wait_for_earlier()  # It builds on the last frame's depth.
        frame = self._pipeline.complete(prepared)
        unsent = deque[Callable[[], None]]()
        for topic, publisher in self._publishers:
            if publisher.get_subscription_count():
                kind, build = OUTPUTS[topic]
                unsent.append(_ready_to_send(publisher, kind, partial(build, frame)))
            # The depth image does not wait for the cloud, nor the cloud's making for its turn.
            while unsent and self._back_end._is_earliest:
                unsent.popleft()()
        self._back_end._wait_for_earlier()
        for send in unsent:
            send()
        self._node.monitor.count_frame(arrival)


def _concurrent_frames(cores: int) -> int:
    """One frame keeps about four cores busy, and leaves gaps even on two."""
    return min(max(cores // 4, 2), cores, 4)
