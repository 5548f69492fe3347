"""Stereo matching fattens near objects. Colour says where their edges really are."""

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel

_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0))
_MARGIN = 3
_STEP, _STEP_IN_DEVIATIONS = single(0.02), single(4)
"""An edge falls by this share of inverse depth, beyond this much noise."""
_ODDS_OF_FATTENING = (5.0, 0.3)
"""That an object's outermost pixel, and its next, belong to the background."""
_COLOUR_NOISE = single(10)


@inline_kernel
def _colour_gap(image: Array, v: int, u: int, down: int, across: int) -> float:
    gap = _COLOUR_NOISE
    for channel in range(3):
        gap += abs(single(image[v, u, channel]) - single(image[v + down, u + across, channel]))
    return gap


@inline_kernel
def _likeliest_side(inverse: Array, image: Array, v: int, u: int, behind: float) -> float:
    """The pixel's own inverse depth, or that of a background whose colour suits it better."""
    own = choice = inverse[v, u]
    best_odds = 1.0
    for down, across in _DIRECTIONS:
        reach = 1 if inverse[v + down, u + across] < behind else 2
        far = inverse[v + reach * down, u + reach * across]
        out_v, out_u = (reach + 1) * down, (reach + 1) * across
        # Both sides must be level and wide: neither a steep surface nor a thin object is trimmed.
        slope = abs(far - inverse[v + out_v, u + out_u]) + abs(
            own - inverse[v - 2 * down, u - 2 * across]
        )
        if far < behind and slope < 0.5 * (own - far):
            to_near = _colour_gap(image, v, u, -2 * down, -2 * across)
            odds = _ODDS_OF_FATTENING[reach - 1] * to_near / _colour_gap(image, v, u, out_v, out_u)
            if odds > best_odds:
                best_odds, choice = odds, far
    return choice


@kernel
def _trim_rows(
    start: int, stop: int, inverse: Array, image: Array, noise: float, out: Array
) -> None:
    for v in range(max(start, _MARGIN), min(stop, len(inverse) - _MARGIN)):
        above, row, below = inverse[v - 2], inverse[v], inverse[v + 2]
        for u in range(_MARGIN, len(row) - _MARGIN):
            behind = row[unsigned(u)] * (single(1) - _STEP) - _STEP_IN_DEVIATIONS * noise
            beside = min(row[unsigned(u - 2)], row[unsigned(u + 2)])
            if min(beside, above[unsigned(u)], below[unsigned(u)]) < behind:
                out[v, u] = _likeliest_side(inverse, image, v, u, behind)


def trim_edges(inverse: Array, image: Array, noise: float) -> Array:
    """A copy of a dense HxW inverse depth map with up to two pixels taken off fattened edges."""
    trimmed = inverse.copy()
    in_parallel(_trim_rows, len(inverse), inverse, image, single(noise), trimmed)
    return trimmed
