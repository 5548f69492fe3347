"""The method from end to end: an image, a prior and seeds in; metric depth out."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config import Config
from mtd_ros.core import inputs
from mtd_ros.errors import NoSeedsError


@dataclass(frozen=True)
class Report:
    """How one frame went."""

    seed_count: int
    rejected_count: int
    fit_residual: float
    """The seeds' median relative error under one global fit of the prior."""
    trust: float
    prior_used: bool
    stage_seconds: dict[str, float]


@dataclass(frozen=True)
class Result:
    depth: Array
    confidence: Array
    relative: Array
    report: Report


class Completer:
    def __init__(
        self, config: Config | None = None, backbone: Callable[[Array], Array] | None = None
    ) -> None:
        self.config = config or Config()
        self._given_backbone = backbone

    @cached_property
    def backbone(self) -> Callable[[Array], Array] | None:
        from mtd_ros.backbones import load_backbone

        return self._given_backbone or load_backbone(self.config)

    def warm_up(self) -> None:
        image = np.zeros((32, 32, 3), np.uint8)
        self.complete(image, np.eye(32), np.ones((32, 32)))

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
        start = time.perf_counter()
        image = inputs.check_image(image)
        sparse = inputs.check_depth(sparse, image, "sparse")
        seeded = np.isfinite(sparse) & (sparse > 0)
        if not seeded.any():
            raise NoSeedsError("no seed falls in the image; check the calibration and the units")
        if relative is None and self.backbone:
            relative = self.backbone(image)
        used = relative is not None and bool(np.isfinite(relative).all() and np.ptp(relative) > 0)
        prior = inputs.check_relative(relative if used else np.zeros((1, 1)), image)
        inverse = 1 / sparse[seeded]
        design = np.stack([prior[seeded] - prior[seeded].mean(), np.ones(inverse.size)], axis=1)
        scale, shift = np.linalg.lstsq(design, inverse, rcond=None)[0]
        coarse = scale * (prior - prior[seeded].mean()) + shift
        coarse = np.clip(coarse, inverse.min() / 2, inverse.max() * 2).astype(np.float32)
        ratio = np.zeros_like(coarse)
        ratio[seeded] = np.log(inverse / coarse[seeded])
        smoother = cv2.ximgproc.createFastGlobalSmootherFilter(image, 0.5 / seeded.mean(), 12)
        support = smoother.filter(seeded.astype(np.float32)) + 1e-30
        depth = 1 / (coarse * np.exp(smoother.filter(ratio) / support))
        residual = float(np.median(np.abs(ratio[seeded])))
        seconds = {"recover": time.perf_counter() - start}
        report = Report(inverse.size, 0, residual, float(used), used, seconds)
        return Result(depth, support / (support + np.float32(seeded.mean() / 4)), prior, report)

    def rectify(
        self,
        image: Array,
        depth: Array,
        relative: Array | None = None,
        intrinsics: Sequence[float] | None = None,
    ) -> Result:
        return self.complete(image, depth, relative, intrinsics)
