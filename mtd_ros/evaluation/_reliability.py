"""How withheld points bear out the confidence, and the `min_confidence` that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.confidence import EVEN_ODDS_ERROR, is_sky

THRESHOLDS = np.arange(20) / 20
WRONG = 0.2
"""The relative error beyond which a point counts as wrong."""
WRONG_COST = 4
"""How many right points it is worth losing to be rid of a wrong one."""
NEAR = 50.0
"""Metres within which no point may be taken for sky."""

_LARGEST_ERROR = 0.5
"""Real and stated errors are cut off here, or a few outlines would decide their means."""
_FEWEST_KEPT = 0.01


@dataclass(frozen=True)
class Reliability:
    """All are shares or means over one frame's scored points, or means of those over frames."""

    real_error: float
    stated_error: float
    false_sky: float
    kept: list[float]
    """For each of THRESHOLDS, the share that has at least this confidence."""
    kept_wrong: list[float]
    """The share that has it and is wrong."""

    @classmethod
    def of(cls, depth: Array, confidence: Array, truth: Array) -> "Reliability":
        """The three are the scored points' values."""
        error = np.abs(depth / truth - 1)
        stated = EVEN_ODDS_ERROR * (1 / np.maximum(confidence, 1e-3) - 1)
        kept = confidence >= THRESHOLDS[:, None].astype(np.float32)
        return cls(
            float(np.minimum(error, _LARGEST_ERROR).mean()),
            float(np.minimum(stated, _LARGEST_ERROR).mean()),
            float(np.mean(is_sky(confidence) & (truth < NEAR))),
            kept.mean(axis=1).tolist(),
            (kept & (error > WRONG)).mean(axis=1).tolist(),
        )

    @classmethod
    def mean(cls, frames: Sequence["Reliability"]) -> "Reliability":
        columns = zip(*(vars(frame).values() for frame in frames), strict=True)
        return cls(*(np.mean(column, axis=0).tolist() for column in columns))

    @property
    def wrong(self) -> Array:
        """For each of THRESHOLDS, the share of kept points that is wrong; NaN if few are kept."""
        kept = np.array(self.kept)
        return np.array(self.kept_wrong) / np.where(kept < _FEWEST_KEPT, np.nan, kept)


def advised_threshold(by_protocol: Mapping[str, Reliability]) -> int:
    """The index of the one of THRESHOLDS that maximises right - WRONG_COST * wrong, of those kept.

    `beams` stands for the pixels between a LiDAR's beams and `band` for those outside them, and
    they count alike. `plane` is another sensor, and counts only on its own.
    """
    own = [one for name, one in by_protocol.items() if name != "plane"]
    pooled = Reliability.mean(own or list(by_protocol.values()))
    kept, wrong = np.array(pooled.kept), np.array(pooled.kept_wrong)
    worth = kept - (1 + WRONG_COST) * wrong
    return int(np.where(kept < _FEWEST_KEPT, -np.inf, worth).argmax())
