"""False stereo matches: small islands of depth that nothing in the picture accounts for."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.rectify.constants import FITTED, Tuning
from mtd_ros.core.rectify.islands import JOINED, ROW, START, STOP, SURFACE, find_surfaces

_LARGEST = 1000
"""In pixels; a matching window is much smaller at any resolution."""
_RAYS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
_RAY_LENGTH = 48
_SAME_COLOUR = 8.0
"""In grey levels."""
_V, _U, _INVERSE, _RED = range(4)
_FLAT = GlobalFit(*map(single, (0, 1e-30, 0, 0, 0)))

Maps = tuple[Array, Array, Array]
"""Inverse depth, the image and the prior."""
Pits = tuple[float, float, float]


@kernel
def _is_false(mean: Array, area: int, maps: Maps, fit: GlobalFit, pits: Pits) -> bool:
    """Look outward from an island's centre for the surface around it.

    A pit in a surface is easily false. A near island may be an obstacle, so it stays unless it
    floats in front of something of its very own colour on nearly every side.
    """
    (inverse, image, relative), (evidence, enclosure, least_relief) = maps, pits
    height, width = inverse.shape
    claimed = calibrated(fit, relative[round(mean[_V]), round(mean[_U])])
    own, behind, in_front, blind = mean[_INVERSE], 0, 0, 0
    for down, across in _RAYS:
        v, u = round(mean[_V]), round(mean[_U])
        for _ in range(_RAY_LENGTH):
            v, u = v + down, u + across
            if not (1 <= v < height - 1 and 1 <= u < width - 1):
                blind += 1
                break
            if inverse[v, u] > 0 and abs(inverse[v, u] - own) > 2 * JOINED * own:
                around = calibrated(fit, relative[v, u])
                if (around / claimed - 1) / (inverse[v, u] / own - 1) > least_relief:
                    break
                contrast = 0.0
                for channel in range(3):
                    contrast += abs(image[v + down, u + across, channel] - mean[_RED + channel]) / 3
                behind += inverse[v, u] > own and contrast < _SAME_COLOUR + evidence / area
                in_front += inverse[v, u] < own and contrast < _SAME_COLOUR
                break
            # Past its own extent, more of the same depth means that the island is a fragment.
            if inverse[v, u] > 0 and (v - mean[_V]) ** 2 + (u - mean[_U]) ** 2 > area + 4:
                break
        else:
            blind += 1
    if blind == len(_RAYS):  # Alone in a hole, from which it would spread.
        return own < claimed / 2
    return behind > enclosure * (len(_RAYS) - blind) or in_front >= 7


@kernel
def _island_means(runs: Array, areas: Array, inverse: Array, image: Array) -> Array:
    """Each small surface's centre, inverse depth and colour, in the row of its first run."""
    means = np.zeros((len(runs), _RED + 3), np.float32)
    for run in range(len(runs)):
        v, surface = runs[run, ROW], runs[run, SURFACE]
        if areas[surface] <= _LARGEST:
            share = 1 / areas[surface]
            for u in range(runs[run, START], runs[run, STOP]):
                means[surface, _V] += share * v
                means[surface, _U] += share * u
                means[surface, _INVERSE] += share * inverse[v, u]
                for channel in range(3):
                    means[surface, _RED + channel] += share * image[v, u, channel]
    return means


@kernel
def _remove(maps: Maps, fit: GlobalFit, pits: Pits) -> int:
    inverse, image, _ = maps
    runs = find_surfaces(inverse)
    areas = np.zeros(len(runs), np.int64)
    for run in range(len(runs)):
        areas[runs[run, SURFACE]] += runs[run, STOP] - runs[run, START]
    means = _island_means(runs, areas, inverse, image)
    false = np.zeros(len(runs), np.bool_)
    for run in range(len(runs)):
        if 0 < areas[run] <= _LARGEST:
            false[run] = _is_false(means[run], areas[run], maps, fit, pits)
    removed = 0
    for run in range(len(runs)):
        if false[runs[run, SURFACE]]:
            inverse[runs[run, ROW], runs[run, START] : runs[run, STOP]] = 0
            removed += runs[run, STOP] - runs[run, START]
    return removed


def remove_false_matches(
    inverse: Array,
    image: Array,
    prior: tuple[Array, GlobalFit] | None = None,
    c: Tuning = FITTED,
) -> int:
    """Zero the false islands of an HxW inverse depth map in place; return their pixel count.

    An island stays if the `prior`, an HxW map with its fit, shows it too.
    """
    relative, fit = prior or (read_only(np.zeros_like(inverse)), _FLAT)
    pits = float(c.pit_evidence), float(c.pit_enclosure), float(c.island_echo)
    return _remove((inverse, image, relative), fit, pits)
