"""Scale from the sensor and shape from the prior, as far as the two agree."""

from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.rectify.constants import Tuning
from mtd_ros.core.rectify.noise import _core_deviation, _ranked, within
from mtd_ros.core.rectify.spreading import spread

_ONE = single(1)
_LEVELS = (((1.5, 3, 6), 4), ((0.5, 1, 2), 4), ((0.25, 0.5, 1), 1))
"""From wide to narrow: the reaches in patches of noise, and the thickness in layers."""
_RELIEF, _RELIEF_IN_DEVIATIONS = 0.05, 10
"""A bend tests the prior if it exceeds this share of depth, and this much noise."""
_SURROUNDINGS = 8
"""In patches."""
_MOST_BULGE = 1.5
"""The most that standing out adds to the signs of glass."""
_SEEN_THROUGH = 0.4
"""In deviations, times the share of holes around."""
_TAIL, _TAIL_IN_DEVIATIONS = 0.97, 1.88
"""A quantile, and where it lies for a normal variable."""
_LEAST_DEVIATION = 1e-4
_FOLLOWED = 0.7
_AROUND = np.ones((3, 3), np.uint8)


class Fused(NamedTuple):
    """Maps of nodes."""

    inverse: Array
    """The sensor's inverse depth, moved toward the prior's within its noise; 0 in holes."""
    prior: Array
    """The prior at the sensor's local scale, in holes too."""
    share: Array
    """How far the one was moved to the other."""
    dispute: Array
    """Their relative difference before that, up to 1; 0 in holes."""
    glass: Array
    """The belief that the sensor saw through, or a reflection in, the prior's surface."""


@kernel
def _relief_likeness(inverse: Array, prior: Array, noise: float, lag: int) -> float:
    """1 if the two bend alike, and 0 if unrelated. Each bend has about one vote."""
    rows, columns = inverse.shape
    alike, total = 0.0, 0.3  # Part of a vote against, so that one chance bend earns no trust.
    for down, across in ((0, lag), (lag, 0)):
        for v in range(down, rows - down, max(lag // 2, 1)):
            for u in range(across, columns - across, max(lag // 2, 1)):
                before, after, own = (v - down, u - across), (v + down, u + across), inverse[v, u]
                if min(inverse[before], inverse[after], own) <= 0:
                    continue
                measured = (inverse[before] + inverse[after]) / own - 2
                claimed = (prior[before] + prior[after] - 2 * prior[v, u]) / own
                size = abs(measured) + abs(claimed)
                if abs(measured) > max(_RELIEF, _RELIEF_IN_DEVIATIONS * noise / own):
                    weight = 1 / (_RELIEF + size) ** 2
                    alike += weight * 2 * measured * claimed
                    total += weight * (measured**2 + claimed**2)
    return alike / total


@kernel
def _deviations(inverse: Array, prior: Array) -> tuple[float, float]:
    """Of the measured nodes' relative differences from the prior: by their core and their tail.

    The tail is the near one, since priors err both ways, and glass only one.
    """
    residuals, count = np.empty(inverse.size // 9 + sum(inverse.shape), np.float32), 0
    for v in range(1, len(inverse), 3):
        for u in range(1, inverse.shape[1], 3):
            residuals[count] = inverse[v, u] / prior[v, u] - _ONE
            count += inverse[v, u] > 0
    if not count:
        return _LEAST_DEVIATION, 0.0
    tail = _ranked(residuals[:count].copy(), int(_TAIL * count))
    return _core_deviation(residuals[:count]) + _LEAST_DEVIATION, tail / _TAIL_IN_DEVIATIONS


def measure_trust(
    inverse: Array, prior: Array, dropouts: Array, noise: float, patch: int, c: Tuning
) -> float:
    """From 0 to 1: how well the fitted prior shows the relief that the sensor has measured."""
    # What lies far behind the prior, among holes, may be seen through glass: no fault of the prior.
    deviation, _ = _deviations(inverse, prior)
    opaque = (1 - inverse / prior) * dropouts < _SEEN_THROUGH * deviation
    likeness = _relief_likeness(inverse * opaque, prior, noise, patch)
    share = (likeness - c.useless_likeness) / (c.full_likeness - c.useless_likeness)
    return min(max(share, 0.0), 1.0)


@kernel
def _moments(inverse: Array, prior: Array, glass: Array, limits: tuple[float, float]) -> Array:
    """Each node's robust weight, times the powers 0 to 2 of its relative residual."""
    relative_limit, noise_limit = limits
    moments = np.empty((3, len(inverse)), np.float32)
    zeroth, first, second = moments[0], moments[1], moments[2]
    for i in range(len(inverse)):
        depth = _ONE / prior[i]
        residual = inverse[i] * depth - _ONE
        scale = relative_limit**2 + (noise_limit * depth) ** 2
        weight = (_ONE - glass[i]) * single(inverse[i] > 0) * (scale / (scale + residual**2)) ** 2
        zeroth[i], first[i], second[i] = weight, weight * residual, weight * residual * residual
    return moments


@kernel
def _rescale(prior: Array, sums: Array, ridge: float) -> Array:
    scaled, weights, totals = np.empty_like(prior), sums[0], sums[1]
    for i in range(len(prior)):
        scaled[i] = prior[i] * (_ONE + totals[i] / (weights[i] + ridge))
    return scaled


@kernel
def _blend(inverse: Array, prior: Array, sums: Array, terms: tuple[float, ...]) -> Array:
    """3xN: the fused inverse depth, the prior's share in it, and their relative difference."""
    noise, trust, fusion, limit, ridge = terms
    out = np.empty((3, len(inverse)), np.float32)
    fused, share, dispute = out[0], out[1], out[2]
    zeroth, first, second = sums[0], sums[1], sums[2]
    for i in range(len(inverse)):
        unit = _ONE / (zeroth[i] + ridge)
        variance = max(second[i] * unit - (first[i] * unit) ** 2, single(1e-12))
        share[i] = min(fusion * (noise / prior[i]) ** 2 / variance, _ONE)
    for i in range(len(inverse)):
        gap, measured = prior[i] - inverse[i], single(inverse[i] > 0)
        share[i] *= trust * within(gap * (_ONE / (limit * noise))) * measured
        fused[i] = inverse[i] + share[i] * gap
        dispute[i] = min(abs(gap) / prior[i], measured)
    return out


def _signs_of_glass(prior: Array, dropouts: Array, patch: int, c: Tuning) -> Array:
    """1 on a plain surface; 0 in a recess, such as a doorway, whose depth priors underrate."""
    size = _SURROUNDINGS * patch + 1
    bulge = prior / cv2.blur(prior, (size, size), borderType=cv2.BORDER_REPLICATE) - 1
    return 1 + c.glass_holes * dropouts + np.clip(c.glass_bulge * bulge, -1, _MOST_BULGE)


@kernel
def _glass_belief(inverse: Array, prior: Array, signs: Array, terms: tuple[float, ...]) -> Array:
    """Node by node, and 1 in holes. Only the far side counts: the near may be an obstacle."""
    deviation, noise, start, span = terms
    belief = np.empty_like(inverse)
    for i in range(len(inverse)):
        behind = (prior[i] - inverse[i]) / np.sqrt((deviation * prior[i]) ** 2 + noise**2)
        least = single(inverse[i] <= 0)
        belief[i] = min(max((behind * signs[i] - start) * (_ONE / span), least), _ONE)
    return belief


def fuse(
    inverse: Array,
    fitted: Array,
    dropouts: Array,
    noise: float,
    trust: float,
    patch: int,
    c: Tuning,
) -> Fused:
    """Bring the globally `fitted` prior to the sensor's local scale, and weigh the two.

    `dropouts` is the share of holes around each node, and `patch` the width of a patch of noise.
    """
    sensor, prior, shape = inverse.ravel(), fitted.ravel(), fitted.shape
    signs, ridge = _signs_of_glass(fitted, dropouts, patch, c).ravel(), single(c.scale_ridge)
    for level, (reaches, thickness) in enumerate(_LEVELS):
        deviation, tail = _deviations(inverse, prior.reshape(shape))
        terms = tuple(map(single, (max(deviation, tail), noise / 2, c.glass_from, c.glass_span)))
        glass = _glass_belief(sensor, prior, signs, terms).reshape(shape)
        # A thin line of disagreement is only an outline that the prior has misplaced.
        glass = cv2.morphologyEx(glass, cv2.MORPH_OPEN, _AROUND)
        limits = single(c.outlier * deviation), single(c.outlier * noise / 2)
        moments = _moments(sensor, prior, glass.ravel(), limits)
        steps = np.array([max(round(reach * patch), 1) for reach in reaches])
        layers = moments.reshape(3, *shape)[: 3 if level == len(_LEVELS) - 1 else 2]
        sums = spread(layers, fitted, single(thickness * c.layer), steps).reshape(len(layers), -1)
        prior = _rescale(prior, sums, ridge)
    terms = tuple(map(single, (noise, trust, c.fusion, c.fusion_limit, ridge)))
    fused, share, dispute = _blend(sensor, prior, sums, terms).reshape(3, *shape)
    return Fused(fused, prior.reshape(shape), share, dispute, glass * (inverse > 0))


def _follow_prior(
    inverse: Array, fitted: Array, share: Array, noise: float, patch: int, c: Tuning
) -> None:
    """Take out the ripples that are so wide that the prior's local scale has followed them."""
    steps = np.array([max(patch // 2, 1), patch, 2 * patch])
    weight = share + single(c.scale_ridge)
    sums = spread(np.stack([weight, weight * inverse / fitted]), fitted, single(2 * c.layer), steps)
    ripples = inverse - fitted * sums[1] / sums[0]
    inverse -= _FOLLOWED * share * ripples * np.maximum(1 - (ripples / (2 * noise)) ** 2, 0) ** 2
