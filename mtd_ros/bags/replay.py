"""Drive the nodes' own matcher and pipeline from a recording, on the recording's clock."""

import dataclasses
import logging
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from mtd_ros.arrays import Array
from mtd_ros.backbones import Backbone, load_backbone
from mtd_ros.bags import realsense
from mtd_ros.bags._packets import open_decoder
from mtd_ros.bags.frame import BagFrame
from mtd_ros.bags.reader import Bag, open_bag
from mtd_ros.bags.records import Record
from mtd_ros.bags.stamps import MissingStamps
from mtd_ros.bags.tf_tree import TransformTree
from mtd_ros.bags.topics import Plan, Topics, find_topics
from mtd_ros.config import Config
from mtd_ros.errors import InputError, ModelError
from mtd_ros.frame import Frame
from mtd_ros.messages import Header, Message, read_header, read_image
from mtd_ros.step.batch_monitor import BatchMonitor
from mtd_ros.topics.matching import Job, Matcher
from mtd_ros.topics.pipeline import Pipeline

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

_TF_WAIT = 0.5
"""Seconds of the recording for which a frame waits, so that the poses around it have been read."""

_MOST_WAITING = 64


def complete_bag(
    path: Path | str, config: Config | None = None, topics: Topics | None = None
) -> Iterator[BagFrame]:
    """The frames of a recording, in order. Raises InputError if it gives none."""
    with open_replay(Path(path), config or Config(), topics or Topics()) as replay:
        for job in replay.jobs():
            yield from replay.complete(job)


def read_bag(
    path: Path | str, config: Config | None = None, topics: Topics | None = None
) -> Iterator[Frame]:
    """The frames that `complete_bag` would give the step. No network is run."""
    with open_replay(Path(path), config or Config(), topics or Topics(), False) as replay:
        for job in replay.jobs():
            yield from replay.read(job)


@contextmanager
def open_replay(
    path: Path, config: Config, topics: Topics, with_network: bool = True
) -> Iterator["Replay"]:
    if file := topics.calibration or config.calibration_file:
        config = config.replace(calibration_file=file)
        topics = dataclasses.replace(topics, calibration=Path(file))
    with open_bag(path) as stored, ExitStack() as stack:
        bag, config = realsense.adapt(stored, config)
        try:
            plan = find_topics(bag, topics)
        except InputError as error:
            raise InputError(f"{error} [{bag.damage}]" if bag.damage else str(error)) from error
        backbone = load_backbone(config) if with_network else None
        if backbone:
            stack.callback(backbone.close)
        yield Replay(bag, plan, config, bag.first(plan.camera_info), backbone)


class Replay:
    """`feed` it the records of `topics` in order, then call `finish`. No frame is skipped."""

    def __init__(
        self, bag: Bag, plan: Plan, config: Config, info: Message | None, backbone: Backbone | None
    ) -> None:
        self.bag = bag
        self.plan = plan
        self.monitor = BatchMonitor()
        self.ledger = self.monitor  # Its released name.
        self._config = config
        self._tree = TransformTree()
        self._matcher = Matcher(
            config, plan.sources, self.monitor, either=plan.rectify, image_topic=plan.image
        )
        self._pipeline = Pipeline(self._tree, self.monitor, backbone, rectify=plan.rectify)
        self._handlers: dict[str, list[Callable[[Message, float], None]]] = defaultdict(list)
        self._waiting: deque[Job] = deque()
        self._start: int | None = None
        self._now = self._checked = 0.0
        self._moves = False
        self._listen(info)
        sensors = [plan.image, *(source.settings.topic for source in plan.sources)]
        decoders = {
            name: open_decoder(bag.topics[name], bag.first(name))
            for name in sensors
            if name in bag.topics
        }
        self._decoders = {name: decoder for name, decoder in decoders.items() if decoder}
        self._stamps = MissingStamps(bag, sensors)
        if self._stamps.warning:
            self.monitor.warn("stamps", self._stamps.warning)
        if config.calibration_file:  # A bad file fails now.
            with closing(bag._images(plan.image)) as images:
                if image := next(images, None):
                    self._matcher.topic.settle(config, read_image(image).shape)

    @property
    def topics(self) -> list[str]:
        return list(self._handlers)

    def feed(self, record: Record) -> Iterator[BagFrame]:
        """The frames that this record completes."""
        for job in self._jobs_after(record):
            yield from self.complete(job)

    def finish(self) -> Iterator[BagFrame]:
        for job in self._last_jobs():
            yield from self.complete(job)

    def jobs(self) -> Iterator[Job]:
        """Those of the whole recording. Give each to `read` or `complete` before the next."""
        for record in self.bag.records(self.topics):
            yield from self._jobs_after(record)
        yield from self._last_jobs()

    def read(self, job: Job) -> Iterator[Frame]:
        """The job's frame, if it gives one."""
        for frame in self._attempt(job, self._pipeline.read):
            yield dataclasses.replace(frame, pose=self._pose(frame.header))

    def complete(self, job: Job) -> Iterator[BagFrame]:
        pipeline, recorded = self._pipeline, (self._start or 0) + round(job.arrival * 1e9)
        for frame in self._attempt(job, lambda job: pipeline.step.run(pipeline.read(job))):
            yield BagFrame(frame, self._pose(frame.header), recorded)

    def _jobs_after(self, record: Record) -> Iterator[Job]:
        if record.topic.name not in self._handlers:
            return
        if self._start is None:
            self._start = record.time
        self._now = (record.time - self._start) / 1e9
        # A node's timer would have fired in the time since the last message.
        self._waiting.extend(self._matcher.jobs(self._now))
        with self.monitor.guard(record.topic.name):
            self._deliver(record.topic.name, self._stamps.fill(record, self.bag.decode(record)))
        self._waiting.extend(self._matcher.jobs(self._now))
        if self._now - self._checked >= 1:
            self._checked = self._now
            self._matcher.check()
        yield from self._due(self._now - _TF_WAIT if self._moves else math.inf)

    def _deliver(self, name: str, message: Message | None) -> None:
        """None ends a video."""
        decoder = self._decoders.get(name)
        for decoded in decoder.decode(message) if decoder else [message]:
            for handle in self._handlers[name]:
                handle(decoded, self._now)

    def _last_jobs(self) -> Iterator[Job]:
        for name, decoder in self._decoders.items():
            self._deliver(name, None)
            if lost := decoder.packets - decoder.pictures:
                self.monitor.warn(
                    f"{name} video",
                    f"{lost} of {decoder.packets} video packets of {name} give no picture, as they "
                    "are damaged or lack their key frame; have the encoder send key frames often",
                )
        self._waiting.extend(self._matcher.jobs(math.inf))
        yield from self._due(math.inf)
        self._matcher.check()
        if self.bag.damage:
            self.monitor.warn("damage", self.bag.damage)
        if not self.monitor.frames:
            raise self._no_frames()

    def _listen(self, info: Message | None) -> None:
        """What is latched is read first, since a recorder may meet it late."""
        bag, plan, matcher = self.bag, self.plan, self._matcher
        if plan.foreign_tf:
            self.monitor.warn("tf", plan.foreign_tf)
        for name in plan.tf:
            static = name.endswith("_static")
            for message in bag.readable(bag.records([name])) if static else ():
                self._tree.add(message, static)
            self._handlers[name].append(_untimed(partial(self._tree.add, static=static)))
            self._moves |= not static
        if info is not None:
            matcher.add_info(info, 0.0)
        if plan.camera_info:
            self._handlers[plan.camera_info].append(matcher.add_info)
        self._handlers[plan.image].append(matcher.add_image)
        for source in plan.sources:
            self._handlers[source.settings.topic].append(partial(matcher.add_reading, source))
        for source, name in plan.source_infos.items():
            source.info = bag.first(name)
            self._handlers[name].append(_untimed(partial(setattr, source, "info")))

    def _due(self, arrival: float) -> Iterator[Job]:
        waiting = self._waiting
        while waiting and (waiting[0].arrival <= arrival or len(waiting) > _MOST_WAITING):
            yield waiting.popleft()

    def _attempt(self, job: Job, work: Callable[[Job], Value]) -> list[Value]:
        """A frame that fails costs only itself, unless all that follow would fail alike."""
        monitor = self.monitor
        with monitor.guard():
            value = work(job)
            monitor.count_frame(job.arrival)
            return [value]
        if monitor.drops["model failed"]:
            raise ModelError(monitor.problems["model failed"])
        if monitor.drops["no transform"] and not (self._moves or monitor.frames):
            raise self._no_frames()  # All the transforms are known, so none will come.
        return []

    def _pose(self, header: Header) -> Array | None:
        stamp, name = header
        fixed = self._config.fixed_frame or self._tree.fixed_frame(name)
        try:
            return self._tree.lookup(fixed, name, stamp) if fixed else None
        except InputError as error:
            logger.debug("a frame has no pose: %s", error)
            return None

    def _no_frames(self) -> InputError:
        reasons = list(self.monitor.problems.values())
        if not self.monitor.drops.keys() - {"image without seeds", "seeds without image"}:
            reasons.append(self._stamps_apart())
        return InputError(f"{self.bag.path} gives no depth: {'; '.join(filter(None, reasons))}")

    def _stamps_apart(self) -> str:
        source = self.plan.sources[0].settings.topic
        firsts = [self.bag.first(name) for name in (self.plan.image, source)]
        if not all(firsts):
            return "an input topic has no readable message"
        image, seeds = (read_header(message).stamp / 1e9 for message in firsts)
        return (
            f"the stamps of {self.plan.image} start at {image:.3f} s and those of {source} at "
            f"{seeds:.3f} s; if their clocks differ, add --set time_offset={image - seeds:.3f}"
        )


def _untimed(take: Callable[[Message], None]) -> Callable[[Message, float], None]:
    return lambda message, _now: take(message)
