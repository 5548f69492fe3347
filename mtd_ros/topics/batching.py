"""Gathers the readings of several sources that belong to one moment, and makes their seeds."""

import dataclasses
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from mtd_ros.arrays import Array
from mtd_ros.config import Config
from mtd_ros.errors import InputError
from mtd_ros.messages import Message
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Measurement
from mtd_ros.step._unmeasured import seed_marks, without_blending
from mtd_ros.step.monitor import Monitor, ReportedError
from mtd_ros.step.seeding import gather_seeds
from mtd_ros.topics._overrides import measure_with_overrides
from mtd_ros.topics.pairing import PATIENCE, Stamped
from mtd_ros.topics.source import Reading, Source, View
from mtd_ros.topics.timeline import Timeline

Batch = list[tuple[Source, list[Reading]]]

_DEAD = 1.0
"""Seconds of silence, while others speak, after which a source is neither led by nor waited for."""


class Batcher:
    """Each message of the first source that is alive starts a batch; the others join it.

    `either` says that the sources are forms of one sensor's data, so that none is waited for.
    """

    def __init__(self, sources: Sequence[Source], either: bool = False) -> None:
        self.sources = list(sources)
        for source in self.sources if either else self.sources[:1]:
            source.leading = True
        self._either = either
        self._heard: dict[Source, float] = {}
        self._open: deque[Reading] = deque(maxlen=16)

    def add(self, source: Source, message: Message, now: float, config: Config) -> None:
        reading = source.add(message, now, config)
        if not self._either and not self._alive(now):
            self._heard = dict.fromkeys(self.sources, now)
        self._heard[source] = now
        if self._alive(now)[:1] == [source]:
            self._open.append(reading)

    def closed(self, now: float, config: Config) -> list[Stamped[Batch]]:
        """The batches that no further message can improve."""
        batches = []
        while self._open and self._is_whole(self._open[0], now):
            lead = self._open.popleft()
            if batch := self.near(lead.stamp, config.sync_tolerance, config):
                batches.append(Stamped(lead.stamp, lead.arrival, batch))
        return batches

    def near(self, stamp: int, tolerance: float, config: Config) -> Batch:
        """What has come so far for this stamp. Only what can be moved may exceed the usual gap."""
        batch = []
        for source in self.sources:
            gap = tolerance if source.movable else config.sync_tolerance
            if source.settings.weight and (readings := source.near(stamp, gap, config)):
                batch.append((source, readings))
        return batch

    def check_clocks(self, camera: Timeline, config: Config, monitor: Monitor) -> None:
        for source in self.sources:
            subject = f"{source.name} clock"
            lead = source.timeline.lead_over(camera)
            if lead is None:
                monitor.resolve(subject)
                continue
            monitor.warn(
                subject,
                f"clocks apart: {source.name} is stamped {abs(lead):.2f} s "
                f"{'ahead of' if lead > 0 else 'behind'} the camera; synchronise the two, or set "
                f"{source.parameter('time_offset')} to {source.time_offset(config) - lead:.2f}",
            )

    def _alive(self, now: float) -> list[Source]:
        heard = (source for source in self.sources if source in self._heard)
        return [s for s in heard if now - self._heard[s] < _DEAD and s.settings.weight]

    def _is_whole(self, lead: Reading, now: float) -> bool:
        if self._either or now - lead.arrival >= PATIENCE:
            return True
        return all(source.timeline.has_nearest(lead.stamp) for source in self._alive(now))


def measure(batch: Batch, view: View, monitor: Monitor) -> list[Measurement]:
    readings = dict(batch)

    def read(source: Source) -> Measurement:
        return dataclasses.replace(
            measure_with_overrides(source, readings[source], view),
            weight=source.settings.weight,
            parameter=source.parameter("extrinsics"),
        )

    return monitor.each(read, {source: source.name for source in readings})


def make_seeds(batch: Batch, view: View, monitor: Monitor) -> Seeds | None:
    """The step's seeding alone. None if the monitor has been told why there are none."""
    with suppress(ReportedError):
        measured, findings = without_blending(measure(batch, view, monitor))
        for finding in findings:
            monitor.warn(finding.subject, finding.message)
        floor = _floor_in(view, monitor)
        seeds = gather_seeds(
            measured, view.camera, view.relative, view.config, monitor, floor, keep_rays=True
        )
        marks = seed_marks(measured, view.camera, view.config)
        return Seeds.concatenate([seeds, marks]) if len(marks) else seeds
    return None


def _floor_in(view: View, monitor: Monitor) -> Array | None:
    """As a Frame's `floor`. Without it there is still depth, so its lack is only reported."""
    config = view.config
    if config.floor_frame and not config.floor_extrinsics and not view.rectify:
        try:
            return view.transform(view.header.frame, config.floor_frame, view.header.stamp)
        except InputError as error:
            cause = str(error).rpartition("; ")[0] or error
            monitor.warn("floor", f"{cause}; correct floor_frame, or set floor_extrinsics")
    return None
