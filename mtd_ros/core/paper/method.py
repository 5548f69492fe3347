"""The paper's stages as a `Method`."""

import math
from functools import lru_cache

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config import Config
from mtd_ros.core.confidence import confidence_from, effective_seed_count
from mtd_ros.core.frame import FitSummary, Inputs
from mtd_ros.core.paper.cells import Cells
from mtd_ros.core.paper.stages import recover_segments, refine_pixels
from mtd_ros.core.segments import segment, segment_count

_TYPICAL_ERROR = 0.03
"""The relative error expected at the frame's median geodesic cost."""
_SMALLEST_SEGMENT = 16
"""Cells, on average."""


class PaperMethod:
    """One frame's way through the steps of `Method`, on cells. The paper validates no seeds."""

    def __init__(self, frame: Inputs, config: Config) -> None:
        self._shape, self._config = frame.sparse.shape, _for_cells(config)
        self._cells = Cells(frame, config.cell_size)
        self._seed_count = len(self._cells.seeded[0])

    def segment(self) -> None:
        frame, segmenter = self._cells.frame, self._config.segmenter
        count = segment_count(self._seed_count, self._shape)
        count = min(count, frame.sparse.size // _SMALLEST_SEGMENT)
        self._labels = (
            segment(frame.image, count, "felzenszwalb" if segmenter == "auto" else segmenter)
            if frame.labels is None
            else frame.labels
        )

    def recover(self) -> FitSummary:
        frame, fit = self._cells.frame, self._cells.fit
        maps = frame.image, frame.relative, frame.sparse, frame.weights, self._labels
        self._coarse = recover_segments(*maps, frame.intrinsics, self._config)
        return FitSummary(self._seed_count, 0, float(fit.residual), trust=float(fit.scale > 0))

    def refine(self) -> tuple[Array, Array]:
        cells = self._cells
        depth, cost = refine_pixels(self._coarse, cells.frame.sparse, self._config)
        error = _TYPICAL_ERROR * cost / max(float(np.median(cost)), 1.0)
        rows, columns = cells.seeded
        count = effective_seed_count(columns, rows, math.hypot(*self._shape))
        return cells.enlarge_depth(depth), cells.enlarge(confidence_from(error, count))


@lru_cache(maxsize=8)
def _for_cells(config: Config) -> Config:
    """Averaging over cells does the work of the filter's passes whose taps lie within one."""
    passes = config.bilateral_iterations
    left = passes - int(math.log2(config.cell_size))
    return config.replace(bilateral_iterations=max(left, min(passes, 1)))
