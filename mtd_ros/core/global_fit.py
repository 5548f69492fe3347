"""One robust scale and shift that take the prior to inverse depth."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel, single

_SAMPLE = 500
"""More seeds than this do not improve a figure that describes the whole frame."""
_ROUNDS = 6
_ASSUMED_FAR_RATIO = 0.15
"""Where seeds cannot fix the shift: the scene's nearest depth over its farthest."""

GROSS_ERROR = 0.3
"""Relative errors count no further than this, so that one outlier cannot rule a mean."""


class GlobalFit(NamedTuple):
    """`max(level + scale * (relative - centre), floor)` is inverse depth."""

    centre: float
    level: float
    scale: float
    floor: float
    residual: float
    """The seeds' median relative error under the fit."""

    def apply(self, relative: Array) -> Array:
        return np.maximum(self.level + self.scale * (relative - self.centre), self.floor)


@inline_kernel
def calibrated(fit: GlobalFit, relative: float) -> float:
    """`GlobalFit.apply` for one value, inside a kernel."""
    return max(fit.level + fit.scale * (relative - fit.centre), fit.floor)


def sample(values: Array) -> Array:
    """Evenly spaced rows, a thousand at most."""
    return values[:: max(1, len(values) // _SAMPLE)]


@kernel
def middle_value(values: Array) -> float:
    """`median` for a kernel."""
    return np.partition(values, len(values) // 2)[len(values) // 2]


def median(values: Array) -> float:
    """The upper median. On so few values, most of np.median's time would be overhead."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


@kernel
def _fit_line(prior: Array, inverse: Array, weight: Array) -> tuple[float, float, float, Array]:
    """Reweighted least squares on relative errors; `prior` runs from 0 to 1 over the frame."""
    count, least = len(prior), inverse.min()
    weights = weight / (inverse * np.sqrt(inverse * inverse.mean()))
    errors = np.empty(count)
    centre = level = scale = 0.0
    for _ in range(_ROUNDS):
        weights /= weights.sum()
        centre, level = (weights * prior).sum(), (weights * inverse).sum()
        spread = covariance = variance = 0.0
        for i in range(count):
            spread += weights[i] * (prior[i] - centre) ** 2
            covariance += weights[i] * (prior[i] - centre) * (inverse[i] - level)
            variance += weights[i] * (inverse[i] - level) ** 2
        # Seeds that are few, noisy or all at one depth leave the slope to pure scaling.
        unexplained = max(variance - covariance**2 / (spread + 1e-12), 0.0) / level**2
        doubt = (0.3 * unexplained + 1e-3 / count**3) / count + 1e-9
        scaling = level / (centre + _ASSUMED_FAR_RATIO / (1 - _ASSUMED_FAR_RATIO))
        scale = max((covariance + doubt * scaling) / (spread + doubt), 0.0)
        typical = 1e-4
        for i in range(count):
            fitted = level + scale * (prior[i] - centre)
            errors[i] = abs(fitted - inverse[i]) / max(fitted, inverse[i])
            weights[i] = weight[i] / (inverse[i] * max(fitted, least))
            typical += min(errors[i], GROSS_ERROR) / count
        for i in range(count):
            weights[i] /= 1 + (errors[i] / (1.5 * typical)) ** 2
    return centre, level, scale, errors


def fit_globally(relative: Array, inverse: Array, weight: Array, whole: Array) -> GlobalFit:
    """Fit N seeds' prior values to their inverse depths; `whole` is the prior as a map.

    The scale is 0 where the prior is flat or runs against the seeds.
    """
    low = float(whole.min())
    span = float(whole.max()) - low
    unit = 1 / span if span > 0 else 0.0
    columns = [sample(column).astype(np.float64) for column in (relative, inverse, weight)]
    centre, level, scale, errors = _fit_line((columns[0] - low) * unit, *columns[1:])
    residual = median(errors)
    # The better the fit, the farther it may be believed beyond the farthest seed.
    reach = min(max(10 * residual, 0.02), 0.5)
    floor = reach * float(inverse.min())
    return GlobalFit(*map(single, (low + centre * span, level, scale * unit, floor, residual)))
