"""The method from end to end: an image, a prior and seeds in; metric depth out."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones import load_backbone
from mtd_ros.config import Config
from mtd_ros.core import inputs
from mtd_ros.core._bounds import has_bounds, respect_bounds
from mtd_ros.core.adaptive import AdaptiveMethod
from mtd_ros.core.frame import Inputs, Method
from mtd_ros.core.heap import keep_freed_memory
from mtd_ros.core.paper.method import PaperMethod
from mtd_ros.core.rectify import Rectifier
from mtd_ros.core.rectify.method import _warm_up_rare_steps
from mtd_ros.core.stopwatch import Stopwatch
from mtd_ros.errors import NoSeedsError

_log = logging.getLogger(__name__)

_METHODS: dict[str, Callable[[Inputs, Config], Method]] = {
    "adaptive": AdaptiveMethod,
    "paper": PaperMethod,
}


@dataclass(frozen=True)
class Report:
    """How one frame went."""

    seed_count: int
    rejected_count: int
    fit_residual: float
    """The seeds' median relative error under one global fit of the prior."""
    trust: float
    """From 0 to 1: how much of the prior's local relief the seeds bear out."""
    prior_used: bool
    """False if there was no prior, or it was flat or not finite."""
    stage_seconds: dict[str, float]


@dataclass(frozen=True)
class Result:
    """HxW float32 maps, and a report."""

    depth: Array
    """Metres, dense; masks are applied on publishing and export."""
    confidence: Array
    """From 0 to 1; 0.5 where an error of about 5% is expected."""
    relative: Array
    """The inverse-depth prior that was used; zeros if there was none."""
    report: Report


class Completer:
    """Makes dense metric depth. Calls are independent, thread-safe, and change no input."""

    def __init__(
        self, config: Config | None = None, backbone: Callable[[Array], Array] | None = None
    ) -> None:
        """`backbone` maps an image to inverse depth, in place of the model that `config` names."""
        self.config = config or Config()
        self._given_backbone = backbone
        self._warned_of_prior = False
        keep_freed_memory()

    @cached_property
    def backbone(self) -> Callable[[Array], Array] | None:
        """The network, loaded on first need; None if the model is `none`."""
        return load_backbone(self.config) if self._given_backbone is None else self._given_backbone

    def complete(
        self,
        image: Array,
        sparse: Array,
        relative: Array | None = None,
        intrinsics: Sequence[float] | None = None,
        *,
        weights: Array | None = None,
        labels: Array | None = None,
    ) -> Result:
        """Dense depth from a few seeds.

        image: HxWx3 uint8 RGB.
        sparse: HxW metres, with 0 or NaN for no value.
        relative: inverse depth of any size, scale and shift; None runs the backbone.
        intrinsics: fx, fy, cx, cy.
        weights: HxW, each seed's worth against the others.
        labels: HxW integers, segments of the caller's own.
        """
        timer = Stopwatch()
        frame = inputs.check_frame(image, sparse, "sparse", intrinsics, weights, labels)
        return self._run_stages(*self._add_prior(frame, relative, timer), timer)

    def rectify(
        self,
        image: Array,
        depth: Array,
        relative: Array | None = None,
        intrinsics: Sequence[float] | None = None,
    ) -> Result:
        """Mend a range camera's `depth`: HxW metres on the image's grid, 0 or NaN in its holes.

        By REP 117, -inf is too near to measure and +inf too far; the result keeps to both.
        """
        timer = Stopwatch()
        # A report has every stage of every release, with 0 for one that did not run.
        timer.seconds = dict.fromkeys(("clean", "prepare", "segment", "polish"), 0.0)
        frame = inputs.check_frame(image, depth, "depth", intrinsics)
        frame, prior = self._add_prior(frame, relative, timer)
        rectifier = Rectifier(frame, self.config)
        dense = rectifier.clean()
        timer.lap("clean")
        if not dense:
            return self._run_stages(frame, prior, timer)
        result = self._finish(rectifier, frame, prior, timer)
        if self.config.method == "paper":
            holes = rectifier.inverse <= 0
            seeds = inputs.read_only(result.depth * ~holes)
            holes &= ~np.isinf(frame.sparse)
            if rectifier.out_of_range is not None:
                holes &= ~rectifier.out_of_range
            filled = self._run_stages(frame._replace(sparse=seeds), prior, timer)
            np.copyto(result.depth, filled.depth, where=holes)
            np.minimum(result.confidence, filled.confidence, out=result.confidence, where=holes)
        return result

    def warm_up(self) -> None:
        """Compile the kernels, or load them from the cache, so that the first frame need not."""
        ramp = np.add.outer(np.arange(1, 49), np.arange(64)).astype(np.float32)
        image = np.dstack([ramp.astype(np.uint8)] * 3)
        self.complete(image, 100 / ramp * (ramp % 7 == 0), ramp)
        self.complete(image, 1e4 / ramp * (ramp > 80), ramp)  # with a sky above its seeds
        # A box with a fat outline and a shadow takes every usual step of rectifying.
        depth = 100 / (ramp + 50)
        ramp[12:36, 20:44], depth[11:37, 19:45], depth[11:37, 16:19] = 150, 0.5, 0
        self.rectify(np.dstack([ramp.astype(np.uint8)] * 3), depth, ramp)
        _warm_up_rare_steps()

    def _add_prior(
        self, frame: Inputs, relative: Array | None, timer: Stopwatch
    ) -> tuple[Inputs, Array | None]:
        if not inputs.holds_depth(frame.sparse):
            raise NoSeedsError("no seed falls in the image; check the calibration and the units")
        if relative is None and self.backbone is not None:
            timer.lap("prepare")
            relative = self.backbone(frame.image)
            timer.lap("backbone")
        prior = None if relative is None else inputs.check_relative(relative, frame.image)
        unusable = relative is not None and prior is None
        if unusable and not self._warned_of_prior:
            _log.warning("the prior is flat or not finite; completing from image and seeds alone")
        self._warned_of_prior = unusable
        used = np.zeros_like(frame.sparse) if prior is None else prior
        return frame._replace(relative=inputs.read_only(used)), prior

    def _run_stages(self, frame: Inputs, prior: Array | None, timer: Stopwatch) -> Result:
        method = _METHODS[self.config.method](frame, self.config)
        timer.lap("prepare")
        method.segment()
        timer.lap("segment")
        result = self._finish(method, frame, prior, timer)
        if has_bounds(frame.sparse):
            respect_bounds(frame.sparse, result.depth, result.confidence)
        return result

    def _finish(
        self, method: Method | Rectifier, frame: Inputs, prior: Array | None, timer: Stopwatch
    ) -> Result:
        findings = method.recover()
        timer.lap("recover")
        depth, confidence = method.refine()
        timer.lap("refine")
        report = Report(*findings, prior is not None, timer.seconds)
        used = np.zeros_like(frame.sparse) if prior is None else prior
        return Result(depth, confidence, used, report)
