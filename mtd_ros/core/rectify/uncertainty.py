"""The relative error that each node is expected to have."""

import math

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.rectify.constants import Tuning
from mtd_ros.core.rectify.fusion import Fused
from mtd_ros.core.rectify.holes import Filled
from mtd_ros.core.rectify.nodes import widen
from mtd_ros.core.rectify.noise import Noise

_HOLELESS = 0.25
"""Glass that drops no pixels counts as if it dropped this share."""


def relative_bend(inverse: Array) -> Array:
    """0 on any plane, and up to 1 at an edge."""
    bend = cv2.Laplacian(inverse, -1, borderType=cv2.BORDER_REPLICATE)
    return np.minimum(np.abs(bend) / inverse, 1)


def expected_error(
    inverse: Array,
    bend: Array,
    dropouts: Array,
    fused: Fused,
    filled: Filled,
    noise: Noise,
    trust: float,
    authority: float,
    c: Tuning,
) -> Array:
    """Even noise in inverse depth is a relative error that grows with depth."""
    ripples = max(noise.wide - noise.middling, 0)
    # Glass that the prior may not correct is as doubtful as glass that it has.
    uncorrected = trust - authority
    return (
        (c.error_of_noise * noise.middling + c.error_of_ripples * ripples) / inverse
        + c.error_of_step * bend
        + c.error_of_dispute * trust * fused.dispute
        + (c.error_of_glass * (_HOLELESS + dropouts) + c.error_of_change * uncorrected)
        * widen(fused.glass * fused.dispute)
        + c.error_of_dropouts * dropouts
        + c.error_of_votes * filled.disagreement
        + c.error_of_distance * (2 - trust) / math.hypot(*inverse.shape) * filled.distance
    )
