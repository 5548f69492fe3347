"""Confidence, as a function of the relative error that a pixel is expected to have."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel

EVEN_ODDS_ERROR = 0.05
"""The expected relative error at which confidence is 0.5."""

SKY = np.float32(-0.0)
"""Marks what is certainly too far, and is published as +inf. It equals 0, but its sign tells it
from the 0 with which a caller merely distrusts a pixel."""

UNKNOWN = np.float32(1e-6)
"""Marks depth that nothing supports. Up to here, any positive confidence is published as NaN."""

TOO_NEAR = np.float32(1e-7)
"""The one exception: it marks what a sensor reported as too near, and is published as -inf."""

_SEEDS_ALONG_A_LINE = 6
_THIN = 0.03
"""Seeds that spread less than this share of the image's diagonal lie along a line."""


def is_sky(confidence: Array) -> Array:
    return (confidence == 0) & np.signbit(confidence)


def scarcity(seed_count: int) -> float:
    """The least error to expect: a few seeds agree with any fit, so that promises little."""
    return min(4 / seed_count**2, 0.25)


def confidence_from(error: Array, seed_count: int) -> Array:
    return EVEN_ODDS_ERROR / (EVEN_ODDS_ERROR + scarcity(seed_count) + error)


@kernel
def _covariance(u: Array, v: Array) -> tuple[float, float, float]:
    mean_u = mean_v = uu = uv = vv = 0.0
    for i in range(len(u)):
        mean_u, mean_v = mean_u + u[i], mean_v + v[i]
    for i in range(len(u)):
        du, dv = u[i] - mean_u / len(u), v[i] - mean_v / len(u)
        uu, uv, vv = uu + du * du, uv + du * dv, vv + dv * dv
    return uu / len(u), uv / len(u), vv / len(u)


def _deviation(values: Array) -> float:
    """The standard deviation. On so few values, most of np.std's time would be overhead."""
    values = np.array(values, np.float32)
    return math.sqrt(_covariance(values, values)[0])


def _narrowest_spread(u: Array, v: Array) -> float:
    """The standard deviation of points in the image, across their main direction."""
    uu, uv, vv = _covariance(np.array(u, np.float32), np.array(v, np.float32))
    least = (uu + vv - math.hypot(uu - vv, 2 * uv)) / 2  # The lesser eigenvalue.
    return math.sqrt(max(least, 0.0)) if len(u) > 2 else 0.0


def effective_seed_count(u: Array, v: Array, diagonal: float) -> int:
    """The number of seeds, or a handful if they lie along one line, as a planar scan does."""
    if len(u) <= _SEEDS_ALONG_A_LINE:
        return len(u)
    return _SEEDS_ALONG_A_LINE if _narrowest_spread(u, v) < _THIN * diagonal else len(u)
