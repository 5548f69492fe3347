"""Rectification in two calls, for a caller who fills the holes in between."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.core.frame import Inputs
from mtd_ros.core.inputs import only_depths, read_only
from mtd_ros.core.rectify.false_matches import remove_false_matches
from mtd_ros.core.rectify.measured import invert
from mtd_ros.core.rectify.method import Rectifier
from mtd_ros.core.rectify.noise import measure_noise


class Cleaned(NamedTuple):
    depth: Array
    """HxW metres, with 0 in holes and where false matches were."""
    noise: float
    """The standard deviation of inverse depth, in 1/m."""
    removed_count: int


def clean(depth: Array, image: Array) -> Cleaned:
    """Remove the false matches from HxW float32 `depth`, and measure its noise."""
    inverse, _ = invert(read_only(depth))
    removed_count = remove_false_matches(inverse, read_only(image, np.uint8))
    kept = only_depths(depth) * (inverse > 0)
    return Cleaned(read_only(kept), measure_noise(inverse), removed_count)


def polish(cleaned: Cleaned, image: Array, depth: Array, confidence: Array) -> None:
    """Put the measurements, trimmed and smoothed, into the filled `depth`, in place."""
    measured, flat = cleaned.depth > 0, read_only(np.zeros_like(depth))
    np.copyto(depth, cleaned.depth, where=measured)
    rectifier = Rectifier(
        Inputs(read_only(image, np.uint8), read_only(depth), flat), BackEndSettings()
    )
    if rectifier.clean():
        rectifier.recover()
        depth[:], certainty = rectifier.refine()
        np.minimum(confidence, certainty, out=confidence)
