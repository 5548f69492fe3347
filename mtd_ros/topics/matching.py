"""Decides which image gets which readings and which prior. It only sorts, and decodes nothing."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config import Config
from mtd_ros.errors import InputError
from mtd_ros.messages import Header, Message, read_camera, read_header, read_image, read_pixels
from mtd_ros.messages.camera_info import _check_binning
from mtd_ros.step.monitor import Monitor
from mtd_ros.topics.batching import Batch, Batcher
from mtd_ros.topics.cameras import ImageTopic, place_camera
from mtd_ros.topics.pairing import Pairer, Stamped
from mtd_ros.topics.source import Lookup, Source, View
from mtd_ros.topics.timeline import Timeline, nanoseconds

_HOLD = 1.0
"""Seconds for which the newest frame waits for a first CameraInfo, or for a sweep."""

_RECORDING_DELAY = 0.5
"""Seconds by which a sweep may be recorded after the image of its own moment."""

_Shot = tuple[Message | None, Message | None]
"""An image and its prior."""


@dataclass(frozen=True)
class Job:
    """All that one frame needs, still as messages."""

    stamp: int
    arrival: float
    image: Message | None
    prior: Message | None
    info: Message | None
    batch: Batch
    config: Config
    topic: ImageTopic = field(default_factory=ImageTopic)

    def view(self, lookup: Lookup) -> View:
        image = read_image(self.image) if self.config.calibration_file else None
        config, info = self.topic.settle(self.config, () if image is None else image.shape)
        frame = "" if info else read_header(self.info).frame
        if not frame and self.image is not None:
            frame = read_header(self.image).frame
        rectified = bool(config.rectified)
        if info and config.extrinsics:
            camera = read_camera(info, rectified)  # As from files, where no frame has a name.
        else:
            camera = place_camera(info := info or self.info, rectified, frame, lookup)
        relative = None if self.prior is None else _read_prior(self.prior)
        view = View(camera, Header(self.stamp, frame), config, lookup, self.image, relative, info)
        if image is not None:
            view.image = image
        if self.image is not None:
            _check_binning(info, view.image.shape)
        return view


def _read_prior(message: Message) -> Array | None:
    """An empty image is how a backbone without a model says so."""
    if not message.width * message.height:
        return None
    pixels, encoding = read_pixels(message)
    if pixels.ndim != 2:
        raise InputError(f"relative_depth is {encoding}; publish inverse depth as 32FC1")
    return np.asarray(pixels, np.float32)


class Matcher:
    """Give it messages in order of arrival, and call `jobs` after each and now and then.

    Without a fixed frame, each batch of readings goes to the image nearest in time. With one,
    every image takes the nearest sweeps: live, of those that have come. `has_images=False` is for
    a caller that sees only CameraInfo, whose stamps then stand for the images'. `either` says
    that the sources are forms of one range camera's data.
    """

    def __init__(
        self,
        config: Config,
        sources: Sequence[Source],
        monitor: Monitor,
        *,
        has_images: bool = True,
        either: bool = False,
        image_topic: str = "",
    ) -> None:
        self.topic = ImageTopic(image_topic)
        self._either = either
        self.config = config
        """May be replaced between calls."""
        self.await_priors = False
        """Hold each image until `add_prior` gives the one with its stamp."""
        self._monitor = monitor
        self._has_images = has_images
        self._batcher = Batcher(sources, either)
        self.camera_frame: str | None = None
        """As the camera's last message names it."""
        self._camera = Timeline()
        self._info: Message | None = None
        self._priors: Pairer[Message, Message] = Pairer(
            partial(monitor.drop, "image without prior"),
            partial(monitor.drop, "prior without image"),
        )
        self._pairer: Pairer[_Shot, Batch] = Pairer(
            partial(monitor.drop, "image without seeds"),
            partial(monitor.drop, "seeds without image"),
        )
        self._shots: list[Stamped[_Shot]] = []
        self._early: list[Stamped[_Shot]] = []
        self._uncalibrated: tuple[Stamped[_Shot], Batch] | None = None
        self._matched = 0
        self._drops_checked = 0
        self._stamps_checked = [0, 0]

    @property
    def at_camera_rate(self) -> bool:
        """Never for a range camera: its dense depth would pass for that of a later image."""
        movable = self._batcher.sources[0].movable and not self._either
        return bool(self.config.fixed_frame) and movable

    def add_image(self, message: Message, now: float) -> None:
        stamp = self._note_camera_time(message, now)
        if self._info is None:
            self.camera_frame = read_header(message).frame
        for source in self._batcher.sources:
            if not source.message_type:
                self.add_reading(source, message, now)
        if self.await_priors:
            self._priors.left.add(Stamped(stamp, now, message))
        else:
            self._shots.append(Stamped(stamp, now, (message, None)))

    def add_prior(self, message: Message, now: float) -> None:
        self._priors.right.add(Stamped(read_header(message).stamp, now, message))

    def add_info(self, message: Message, now: float) -> None:
        self._info, self.camera_frame = message, read_header(message).frame
        if not self._has_images:
            stamp = self._note_camera_time(message, now)
            if self.at_camera_rate:
                self._shots.append(Stamped(stamp, now, (None, None)))

    def add_reading(self, source: Source, message: Message, now: float) -> None:
        self._batcher.add(source, message, now, self.config)

    def jobs(self, now: float) -> list[Job]:
        """The frames that have become ready. At the end of a recording, give infinity."""
        shots, self._shots = self._shots, []
        for image, prior in self._priors.pairs(0, now):
            shots.append(Stamped(image.stamp, image.arrival, (image.value, prior.value)))
        ready = self._follow_camera(shots, now) if self.at_camera_rate else self._pair(shots, now)
        self._matched += len(ready)
        return [
            Job(shot.stamp, shot.arrival, *shot.value, self._info, batch, self.config, self.topic)
            for shot, batch in self._once_calibrated(ready, now)
        ]

    def check(self) -> None:
        """Tell the monitor why messages that do arrive find no partner. Call it each second."""
        self._batcher.check_clocks(self._camera, self.config, self._monitor)
        if self._camera.unstamped:
            self._monitor.warn(
                "stamps",
                "the camera's stamps are zero, so its images cannot be matched with seeds by "
                "time; have the driver stamp its messages",
            )
        timelines = {source.name: source.timeline for source in self._batcher.sources}
        for name, timeline in {**timelines, "the camera": self._camera}.items():
            if timeline._frozen and not (timeline is self._camera and timeline.unstamped):
                self._monitor.warn(
                    f"{name} stamps",
                    f"the stamps of {name} do not advance, so its messages cannot be matched by "
                    "time; have its driver stamp each one, and check use_sim_time",
                )
        drops = self._monitor.drops
        lost = min(drops["image without seeds"], drops["seeds without image"])
        # What a silent topic leaves behind is dropped too, through no fault of the clocks.
        newest = [
            max(q.timeline.stamps, default=0) for q in (self._pairer.left, self._pairer.right)
        ]
        both_arrive = all(map(operator.ne, newest, self._stamps_checked))
        self._stamps_checked = newest
        if both_arrive and lost > self._drops_checked and not self._matched:
            self._monitor.warn(
                "unpaired",
                f"images and seeds arrive, but never within {self.config.sync_tolerance} s of "
                "each other; check time_offset, or raise sync_tolerance",
            )
        self._drops_checked, self._matched = lost, 0

    def _note_camera_time(self, message: Message, now: float) -> int:
        stamp = read_header(message).stamp
        self._camera.add(stamp, now)
        return stamp

    def _pair(self, shots: list[Stamped[_Shot]], now: float) -> list[tuple[Stamped[_Shot], Batch]]:
        batches = self._batcher.closed(now, self.config)
        if not self._has_images:
            return [(Stamped(b.stamp, b.arrival, (None, None)), b.value) for b in batches]
        for shot in shots:
            self._pairer.left.add(shot)
        for batch in batches:
            self._pairer.right.add(batch)
        pairs = self._pairer.pairs(nanoseconds(self.config.sync_tolerance), now)
        return [(shot, batch.value) for shot, batch in pairs]

    def _follow_camera(
        self, shots: list[Stamped[_Shot]], now: float
    ) -> list[tuple[Stamped[_Shot], Batch]]:
        waiting = [*self._early, *shots]
        ready, self._early = [], []
        for shot in waiting:
            if self._early or self._awaits_sweep(shot, now):
                self._early.append(shot)
            elif batch := self._batcher.near(shot.stamp, self.config.max_seed_age, self.config):
                ready.append((shot, batch))
            elif shot is waiting[-1] and now - shot.arrival < _HOLD:
                self._early.append(shot)
            else:
                self._monitor.drop("image without seeds")
        return ready

    def _awaits_sweep(self, shot: Stamped[_Shot], now: float) -> bool:
        """A recorded image waits for its nearest readings. A live one would be a period late."""
        if self._monitor.live or now - shot.arrival >= _RECORDING_DELAY:
            return False
        return not all(source.timeline.has_nearest(shot.stamp) for source in self._batcher.sources)

    def _once_calibrated(
        self, ready: list[tuple[Stamped[_Shot], Batch]], now: float
    ) -> list[tuple[Stamped[_Shot], Batch]]:
        waiting = [*filter(None, [self._uncalibrated]), *ready]
        self._uncalibrated = None
        if self._info is not None or self.config.calibration_file:
            return waiting
        for frame in waiting:
            if frame is waiting[-1] and now - frame[0].arrival < _HOLD:
                self._uncalibrated = frame
            else:
                self._monitor.drop("no CameraInfo")
        return []
