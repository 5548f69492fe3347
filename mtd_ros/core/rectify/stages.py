"""Cleaning before the holes are filled, and polishing after."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.inputs import is_depth, read_only
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.rectify.edges import trim_edges
from mtd_ros.core.rectify.false_matches import remove_false_matches
from mtd_ros.core.rectify.noise import measure_noise, smooth_noise

_ONE = single(1)
_NOISE_LEFT = 0.6
"""The mean absolute error after smoothing, in deviations of the raw noise."""


class Cleaned(NamedTuple):
    depth: Array
    """HxW metres, with 0 in holes and where false matches were."""
    noise: float
    """The standard deviation of inverse depth, in 1/m."""
    removed_count: int


@kernel
def _invert(depth: Array, inverse: Array) -> None:
    for i in range(len(depth)):
        inverse[i] = _ONE / depth[i] if is_depth(depth[i]) else single(0)


@kernel
def _merge_inverted(measured: Array, filled: Array, inverse: Array) -> None:
    for i in range(len(measured)):
        inverse[i] = _ONE / (measured[i] if measured[i] > 0 else filled[i])


@kernel
def _write_result(inverse: Array, doubt_per_metre: float, depth: Array, confidence: Array) -> None:
    """Even noise in inverse depth is a relative error that grows with depth."""
    for i in range(len(inverse)):
        depth[i] = _ONE / inverse[i]
        confidence[i] /= _ONE + confidence[i] * doubt_per_metre * depth[i]


def clean(depth: Array, image: Array) -> Cleaned:
    """Remove the false matches from HxW float32 `depth`, and measure its noise."""
    inverse, kept = np.empty_like(depth), np.empty_like(depth)
    _invert(depth.ravel(), inverse.ravel())
    removed_count = remove_false_matches(inverse, image)
    _invert(read_only(inverse).ravel(), kept.ravel())
    return Cleaned(read_only(kept), measure_noise(inverse), removed_count)


def polish(cleaned: Cleaned, image: Array, depth: Array, confidence: Array) -> None:
    """Put the measurements, trimmed and smoothed, into the filled `depth`, in place."""
    inverse = np.empty_like(depth)
    _merge_inverted(cleaned.depth.ravel(), depth.ravel(), inverse.ravel())
    inverse = smooth_noise(trim_edges(inverse, image, cleaned.noise), cleaned.noise)
    doubt_per_metre = single(_NOISE_LEFT * cleaned.noise / EVEN_ODDS_ERROR)
    _write_result(inverse.ravel(), doubt_per_metre, depth.ravel(), confidence.ravel())
