"""Reads a matched job as a frame, and hands it to the step."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.frame import Frame
from mtd_ros.messages import read_header
from mtd_ros.step import DepthFrame, Prepared, Step
from mtd_ros.step._upright import upright_prior
from mtd_ros.step.monitor import Monitor, ReportedError
from mtd_ros.topics._vertical import tf_verticals
from mtd_ros.topics.batching import _floor_in, measure
from mtd_ros.topics.matching import Job
from mtd_ros.topics.source import Lookup, View


class _PreparedJob(Prepared):
    """Also has the `job` and `view` by which the first release's programs look into it."""

    job: Job
    lookup: Lookup

    @property
    def view(self) -> View:
        return dataclasses.replace(self.job.view(self.lookup), relative=self.frame.relative)


class Pipeline:
    """`complete(prepare(job))` gives a frame. Either raises MtdError for a job that is unfit.

    `rectify` takes the one source as a range camera, whose depth is to be mended.
    """

    def __init__(
        self,
        lookup: Lookup,
        monitor: Monitor,
        backbone: Callable[[Array], Array] | None = None,
        *,
        rectify: bool = False,
    ) -> None:
        self.step = Step(monitor, backbone)
        self._lookup = lookup
        self._monitor = monitor
        self._rectify = rectify

    def read(self, job: Job) -> Frame:
        """The job as a frame, with its prior."""
        view, step = job.view(self._lookup), self.step
        given = view.relative
        # The network goes first, which gives tf time to catch up with the image.
        if given is None:
            view.relative = upright_prior(step.prior, view.image, step.orientation.turns)
        view.rectify = self._rectify
        measurements = measure(job.batch[:1] if self._rectify else job.batch, view, self._monitor)
        header = read_header(job.image)
        frame = Frame(
            view.image,
            view.camera,
            measurements,
            view.config,
            self._rectify,
            given,
            header._replace(frame=header.frame or view.header.frame),
            self._pose(view),
            view.info,
            floor=_floor_in(view, self._monitor),
            verticals=tf_verticals(self._lookup, view.header.frame),
        )
        return step.orientation.settle(frame, step.prior, view.relative)

    def prepare(self, job: Job) -> Prepared | None:
        """None if the monitor has been told why not."""
        with suppress(ReportedError):
            prepared = _PreparedJob(*self.step.prepare(self.read(job)))
            prepared.job, prepared.lookup = job, self._lookup
            return prepared
        return None

    def complete(self, prepared: Prepared) -> DepthFrame:
        return self.step.complete(prepared)

    def _pose(self, view: View) -> Array | None:
        try:
            return view.pose if view.config.temporal_smoothing and view.config.fixed_frame else None
        except InputError as error:
            self._monitor.warn("temporal", f"smoothing takes the motion from the pictures: {error}")
            return None
