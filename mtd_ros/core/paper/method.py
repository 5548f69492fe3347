"""The paper's stages as a `Method`."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config import Config
from mtd_ros.core.confidence import confidence_from, effective_seed_count
from mtd_ros.core.frame import Findings, Frame
from mtd_ros.core.global_fit import fit_globally
from mtd_ros.core.inputs import only_depths
from mtd_ros.core.paper.stages import recover_segments, refine_pixels
from mtd_ros.core.segments import segment, segment_count

_TYPICAL_ERROR = 0.03
"""The relative error expected at the frame's median geodesic cost."""


class PaperMethod:
    """One frame's way through the steps of `Method`. The paper validates no seeds."""

    def __init__(self, frame: Frame, config: Config) -> None:
        self._frame, self._config = frame, config
        self._sparse = only_depths(frame.sparse)
        self._seeded = np.nonzero(self._sparse)
        self._prior = (frame.relative - frame.relative.min()) / (np.ptp(frame.relative) or 1)

    def segment(self) -> None:
        frame, segmenter = self._frame, self._config.segmenter
        count = segment_count(len(self._seeded[0]), frame.sparse.shape)
        self._labels = (
            segment(frame.image, count, "felzenszwalb" if segmenter == "auto" else segmenter)
            if frame.labels is None
            else frame.labels
        )

    def recover(self) -> Findings:
        frame, prior, sparse = self._frame, self._prior, self._sparse
        self._coarse = recover_segments(
            frame.image, prior, sparse, frame.weights, self._labels, frame.intrinsics, self._config
        )
        inverse = 1 / sparse[self._seeded]
        fit = fit_globally(prior[self._seeded], inverse, np.ones_like(inverse), prior)
        return Findings(len(inverse), 0, float(fit.residual), trust=float(fit.scale > 0))

    def refine(self) -> tuple[Array, Array]:
        depth, cost = refine_pixels(self._coarse, self._sparse, self._config)
        error = _TYPICAL_ERROR * cost / max(float(np.median(cost)), 1.0)
        rows, columns = self._seeded
        count = effective_seed_count(columns, rows, float(np.hypot(*depth.shape)))
        return depth, confidence_from(error, count)
