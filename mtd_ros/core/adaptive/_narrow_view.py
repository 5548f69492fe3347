"""Seeds in a narrow band, such as one beam's, which say little about the rest of the picture.

They share the prior's errors, and no beam above or below shows which of them were seen past an
object or through a window. A free fit would spread both faults over the picture.
"""

import math

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.sites import INVERSE, PRIOR, U, V
from mtd_ros.core.confidence import EVEN_ODDS_ERROR, _deviation, _narrowest_spread
from mtd_ros.core.global_fit import sample
from mtd_ros.core.jit import single

_NEAR_SHARE = 0.2
"""The sites that lie nearest for their prior, which set the scale that the others are held to."""
_LEAST_WIDTH = 0.01
_NO_LIMIT = 1.5


def band_width(sites: Array, diagonal: float) -> float:
    """The sites' standard deviation across their main direction, in diagonals."""
    some = sample(sites)
    return _narrowest_spread(some[:, U], some[:, V]) / diagonal + _LEAST_WIDTH


def not_far_behind(sites: Array, relative: Array, width: float, k: Constants) -> Array:
    """The sites to fit the prior to: those not far behind where a usual prior would put them.

    The limit on log(scale * (prior + shift) / inverse depth) grows with the band's width^4.
    """
    limit = k.behind * (1 + (width / k.narrow) ** 4)
    if limit > _NO_LIMIT:
        return sites
    lowest, highest = cv2.minMaxLoc(relative)[:2]
    if not (span := highest - lowest):
        return sites
    prior = np.maximum((sites[:, PRIOR] - lowest) / span, 0)
    scales = sites[:, INVERSE] / (prior + k.narrow_shift)
    rank = int((1 - _NEAR_SHARE) * len(scales))
    return sites[scales * math.exp(limit) >= np.partition(scales, rank)[rank]]


def tightened(
    k: Constants, sites: Array, relative: Array, residual: float, width: float
) -> Constants:
    """The beliefs about the field hold the firmer, the narrower the band.

    So does the shift's where the sites span little of the prior, whose errors then hide its slope.
    """
    lowest, highest = cv2.minMaxLoc(relative)[:2]
    span = _deviation(sample(sites)[:, PRIOR]) / (highest - lowest or 1.0) + _LEAST_WIDTH
    return k._replace(
        shift_spread=single(k.shift_spread / math.hypot(1, k.firm_shift / (width * span**2))),
        field_size=single(k.field_size / math.hypot(1, k.firm_field * residual / width)),
        margin=single(k.margin * min(residual / EVEN_ODDS_ERROR, 1)),
    )
