"""Frames of a recording, as the entries that `evaluate` takes."""

import dataclasses
import logging
from collections.abc import Generator
from functools import partial
from pathlib import Path

from mtd_ros.bags import Topics
from mtd_ros.bags.replay import open_replay
from mtd_ros.config import Config
from mtd_ros.datasets import Entry, Sample
from mtd_ros.frame import Frame

logger = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class _RecordedSample(Sample):
    recorded: Frame = dataclasses.field(kw_only=True)

    def frame(self, config: Config, stamp: int = 0) -> Frame:
        # The turn was settled without a network, which the scorer has.
        return dataclasses.replace(self.recorded, turns=None)


def recorded_entries(
    path: Path, config: Config, topics: Topics, count: int
) -> Generator[Entry, None, None]:
    """At most `count`, evenly spread and named by their stamps. The others are never decoded."""
    with open_replay(path, config, topics, with_network=False) as replay:
        inputs = replay.plan.image, replay.plan.sources[0].settings.topic
        images, scans = (replay.bag.counts[topic] or 1 for topic in inputs)
        stride = max(1.0, (images if config.fixed_frame else min(images, scans)) / count)
        taken = 0
        for number, job in enumerate(replay.jobs()):
            for frame in replay.read(job) if number >= taken * stride else ():
                taken += 1
                seconds, rest = divmod(frame.header.stamp, 10**9)
                yield Entry(f"{seconds}.{rest:09d}", partial(_sample, frame), "recording")
            if taken == count:
                break
        for problem in replay.monitor.problems.values():
            logger.warning("%s", problem)


def _sample(frame: Frame) -> Sample:
    """Only the leading source counts: any other would give away the withheld points."""
    measured = frame.measurements[0]
    sparse = measured.seeds(frame.camera).depth_map(frame.camera.shape)
    return _RecordedSample(
        frame.image, frame.camera, sparse=sparse, measurement=measured, recorded=frame
    )
