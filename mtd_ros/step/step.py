"""One frame in, one result out."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Completer, Report, Result
from mtd_ros.config import Config
from mtd_ros.frame import Finding, Frame
from mtd_ros.seeds._visibility import find_visibility
from mtd_ros.step._unmeasured import mark_unmeasured, unblend, without_body
from mtd_ros.step._upright import Orientation, solve_upright
from mtd_ros.step.batch_monitor import Console
from mtd_ros.step.lens import apparent_stretch
from mtd_ros.step.monitor import Monitor
from mtd_ros.step.result import DepthFrame
from mtd_ros.step.rig_check import RigCheck
from mtd_ros.step.seeding import _radar_doubt, gather_depth, gather_seeds
from mtd_ros.temporal import TemporalFilter

Check = Callable[[Frame], tuple[Frame, Sequence[Finding]]]
"""Sees each frame with its prior, ahead of seeding. Gives it back, perhaps mended."""


class Prepared(NamedTuple):
    frame: Frame
    sparse: Array
    """HxW metres, 0 for no value."""
    weights: Array | None
    """None for a range camera's depth, and where no seed is or will be worth more than another."""
    findings: Sequence[Finding]


class Step:
    """Serves one stream of frames, and holds all that one frame leaves to the next.

    `run` is `complete(prepare(frame))`. The first half runs the network and the second the back
    end, each on a thread of its own if need be. Both raise MtdError for a frame that is unfit.

    The prior is the frame's own, or else comes from `backbone`, or from the network of
    `completer`, which loads on first need. With none, depth comes from the image and seeds alone.
    """

    def __init__(
        self,
        monitor: Monitor | None = None,
        backbone: Callable[[Array], Array] | None = None,
        *,
        completer: Completer | None = None,
        checks: Sequence[Check] = (),
    ) -> None:
        self.monitor = monitor or Console()
        self.orientation = Orientation()
        self._backbone = backbone
        self._completer = completer
        self._checks: list[Check] = [unblend, RigCheck(self.monitor), *checks]
        self._temporal = TemporalFilter()

    def run(self, frame: Frame) -> DepthFrame:
        return self.complete(self.prepare(frame))

    def prior(self, image: Array) -> Array | None:
        backbone = self._completer.backbone if self._completer else self._backbone
        return backbone(image) if backbone else None

    def prepare(self, frame: Frame) -> Prepared:
        """Run the network, check the frame and seed it."""
        frame, findings = self._check(self.orientation.settle(frame, self.prior))
        measured, camera, config = frame.measurements, frame.camera, frame.config
        if frame.rectify:
            depth = gather_depth(measured, camera, config, self.monitor)
            return Prepared(frame, without_body(frame, depth), None, findings)
        seeds = gather_seeds(
            measured, camera, frame.relative, config, self.monitor, frame.floor, keep_rays=True
        )
        findings += _radar_doubt(measured)
        surfaces = config.validate_seeds and config.method != "paper"
        visibility = find_visibility(seeds, camera, frame.relative, surfaces, frame.turns or 0)
        frame = dataclasses.replace(frame, visibility=visibility)
        if not config.temporal_smoothing and seeds._equally_weighted:
            sparse = seeds.depth_map(camera.shape)
            return Prepared(frame, without_body(frame, sparse), None, findings)
        sparse, weights = (without_body(frame, values) for values in seeds.rasterize(camera.shape))
        return Prepared(frame, sparse, weights, findings)

    def complete(self, prepared: Prepared) -> DepthFrame:
        """Complete or rectify, and steady the depth. The result masks it for whoever asks."""
        frame, sparse, weights, findings = prepared
        if frame.rectify:
            result = self._rectify(frame, sparse)
        else:
            result = self._complete_seeds(frame, sparse, weights)
        _show_report(self.monitor, result.report, had_prior=frame.relative is not None)
        stamp, smoothing = frame.header.stamp, frame.config.temporal_smoothing
        depth = self._temporal.update(
            result.depth, frame.image, frame.camera, stamp, smoothing, frame.pose
        )
        factor = min((finding.confidence for finding in findings), default=1.0)
        confidence = result.confidence * np.float32(factor) if factor < 1 else result.confidence
        depth, confidence = mark_unmeasured(frame, depth, confidence, partial(self._rectify, frame))
        return DepthFrame(
            header=frame.header,
            camera=frame.camera,
            image=frame.image,
            sparse=sparse,
            depth=depth,
            confidence=confidence,
            relative=result.relative,
            report=result.report,
            config=frame.config,
        )

    def _rectify(self, frame: Frame, measured: Array) -> Result:
        completer = self._completer or completer_for(frame.config)
        return solve_upright(completer.rectify, frame, measured)

    def _complete_seeds(self, frame: Frame, sparse: Array, weights: Array | None) -> Result:
        """From the seeds that the camera can see, now and in earlier frames."""
        if frame.visibility:
            sparse, weights = frame.visibility.apply(sparse, weights)
            sparse = without_body(frame, sparse)
        if weights is not None:
            stamp, smoothing = frame.header.stamp, frame.config.temporal_smoothing
            sparse, weights = self._temporal.recall(
                sparse, weights, frame.image, frame.camera, stamp, smoothing, frame.pose
            )
        completer = self._completer or completer_for(frame.config)
        stretch = apparent_stretch(frame.camera)
        if stretch is None:
            return solve_upright(completer.complete, frame, sparse, weights=weights)
        apparent = solve_upright(completer.complete, frame, sparse * stretch, weights=weights)
        return dataclasses.replace(apparent, depth=apparent.depth / stretch)

    def _check(self, frame: Frame) -> tuple[Frame, list[Finding]]:
        """Findings are told at once, since they may explain why the frame fails further on."""
        findings: list[Finding] = []
        for check in self._checks:
            frame, found = check(frame)
            findings += found
        for finding in findings:
            self.monitor.warn(finding.subject, finding.message)
        frame.camera.check_shape(frame.image.shape, "the image")
        return frame, findings


def _show_report(monitor: Monitor, report: Report, had_prior: bool) -> None:
    monitor.show("seeds", report.seed_count)
    monitor.show("seeds rejected", report.rejected_count)
    monitor.show("fit residual", float(report.fit_residual))
    monitor.show("trust in the prior", float(report.trust))
    if had_prior and not report.prior_used:
        monitor.warn(
            "prior",
            "the prior is unusable (flat, or not finite), so depth comes from the image and "
            "seeds alone; try precision fp32, or another model",
        )


@lru_cache(maxsize=2)
def completer_for(config: Config) -> Completer:
    """One that never loads a network of its own, and leaves it to others to say so."""
    completer = Completer(config)
    completer.backbone = None
    return completer
