"""One frame in, one result out."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Completer, Result
from mtd_ros.config import Config
from mtd_ros.frame import Finding, Frame
from mtd_ros.step._unmeasured import mark_unmeasured, unblend, without_body
from mtd_ros.step._upright import Orientation, solve_upright
from mtd_ros.step.judge import Judge
from mtd_ros.step.ledger import Console
from mtd_ros.step.lens import apparent_stretch
from mtd_ros.step.monitor import Monitor
from mtd_ros.step.result import DepthFrame
from mtd_ros.step.seeding import gather_depth, gather_seeds
from mtd_ros.step.watch import Watch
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
        self._checks: list[Check] = [unblend, Watch(self.monitor), *checks]
        self._temporal = TemporalFilter()
        self._judge = Judge(self.monitor)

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
        seeds = gather_seeds(measured, camera, frame.relative, config, self.monitor, frame.floor)
        if not config.temporal_smoothing and seeds.weight.min() == seeds.weight.max():
            return Prepared(
                frame, without_body(frame, seeds.depth_map(camera.shape)), None, findings
            )
        sparse, weights = (without_body(frame, values) for values in seeds.rasterize(camera.shape))
        return Prepared(frame, sparse, weights, findings)

    def complete(self, prepared: Prepared) -> DepthFrame:
        """Complete or rectify, and steady the depth. The result masks it for whoever asks."""
        frame, sparse, weights, findings = prepared
        image, camera, config = frame.image, frame.camera, frame.config
        completer = self._completer or completer_for(config)
        given = frame.relative, camera.intrinsics if frame.calibrated else None
        view = image, camera, frame.header.stamp, config.temporal_smoothing, frame.pose
        turns = frame.turns or 0

        def rectify(measured: Array) -> Result:
            return solve_upright(completer.rectify, turns, image, measured, *given)

        if frame.rectify:
            result = rectify(sparse)
            depth = result.depth
        else:
            seeds = sparse
            if weights is not None:
                seeds, weights = self._temporal.recall(sparse, weights, *view)
            stretch = apparent_stretch(camera)
            seeds = seeds if stretch is None else seeds * stretch
            result = solve_upright(completer.complete, turns, image, seeds, *given, weights=weights)
            depth = result.depth if stretch is None else result.depth / stretch
            self._judge.see_scan(image, sparse)
        self._judge.see_report(result.report, had_prior=frame.relative is not None)
        depth = self._temporal.update(depth, *view)
        factor = min((finding.confidence for finding in findings), default=1.0)
        confidence = result.confidence * np.float32(factor) if factor < 1 else result.confidence
        depth, confidence = mark_unmeasured(frame, depth, confidence, rectify)
        maps = sparse, depth, confidence, result.relative
        return DepthFrame(frame.header, camera, image, *maps, result.report, config)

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


@lru_cache(maxsize=2)
def completer_for(config: Config) -> Completer:
    """One that never loads a network of its own, and leaves it to others to say so."""
    completer = Completer(config)
    completer.backbone = None
    return completer
