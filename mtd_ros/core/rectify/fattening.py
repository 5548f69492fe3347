"""Stereo matching fattens near objects. The image and the prior tell by how many pixels."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.rectify.constants import FITTED, Tuning
from mtd_ros.core.rectify.islands import list_marks, new_marks

STEP_IN_DEVIATIONS = 2.0
"""An edge falls by this much noise beyond `Tuning.step`; twice both make a clear one."""

_ZERO = single(0)
_OUTSIDE = 3
"""Pixels before an edge, which show what no evidence looks like."""
_LINES = 120
_CHANCE = 0.3
"""A peak lower than this, times the root of the number of edges, may be chance."""
_FAINT = single(30)
"""Levels of contrast that say little about where an edge is."""
_WIDEST = 1 / 80
"""Of the image's side."""


@inline_kernel
def contrast_between(colours: Array, one: int, other: int) -> float:
    total = _ZERO
    for channel in range(3):
        total += abs(single(colours[one, channel]) - single(colours[other, channel]))
    return total


@kernel
def _mark_steps(here: Array, there: Array, step: float, least: float, marks: Array) -> None:
    for u in range(len(marks)):
        far = min(here[u], there[u])
        marks[u] = single((far > 0) & (abs(here[u] - there[u]) > step * far + least))


@kernel
def _outline_profile(
    inverse: Array, relative: Array, image: Array, step: float, least: float, span: int
) -> tuple[Array, int]:
    """Walk inward over the sensor's edges, and sum where the colour changes and the prior rises.

    The result is 2 x `span`, colour first, and the number of edges, each of which has one vote.
    """
    height, width = inverse.shape
    flat, prior, colours = inverse.reshape(-1), relative.reshape(-1), image.reshape(-1, 3)
    profile, rises, contrasts, count = np.zeros((2, span)), np.empty(span), np.empty(span), 0
    marks, found = new_marks(width)
    for along in (1, width):
        for v in range(span, height - span, max(height // _LINES, 1)):
            first = v * width + span
            _mark_steps(
                flat[first:], flat[first + along :], step, least, marks[: max(width - 2 * span, 0)]
            )
            for u in found[: list_marks(marks, found)]:
                at = first + u
                inward = along if flat[at + along] > flat[at] else -along
                start = max(at, at - inward) - _OUTSIDE * inward
                if not 0 < 2 * flat[start] < flat[at] + flat[at + along]:
                    continue
                rise, contrast = 1e-60, _FAINT**2
                for k in range(span):
                    one, other = unsigned(start + k * inward), unsigned(start + (k + 1) * inward)
                    rises[k] = max(prior[other] - prior[one], _ZERO) ** 2
                    contrasts[k] = contrast_between(colours, one, other) ** 2
                    rise, contrast = rise + rises[k], contrast + contrasts[k]
                for k in range(span):
                    profile[0, k] += contrasts[k] * (1 / contrast)
                    profile[1, k] += rises[k] * (1 / rise)
                count += 1
    return profile, count


def _flank(profile: Array, count: int, height: float) -> int | None:
    """How far inside the edges the profile first reaches a share of its peak, if it has one."""
    base, peak = profile[:_OUTSIDE].min(), profile.max()
    if peak - base <= _CHANCE * count**0.5:
        return None
    first = int(np.argmax(profile >= base + height * (peak - base)))
    if first == len(profile) - 1 >= _OUTSIDE:
        # What only rises at the end of the walk is the objects' own texture, not their outline.
        return _flank(profile[:-1], count, height)
    return max(first - _OUTSIDE, 0)


def measure_fattening(
    inverse: Array, image: Array, relative: Array, noise: float, constants: Tuning = FITTED
) -> int:
    """How many pixels the sensor's outlines lie outside those of the image and the prior."""
    widest = max(round(_WIDEST * inverse.size**0.5), 3)
    step, least = single(2 * constants.step), single(2 * STEP_IN_DEVIATIONS * noise)
    profile, count = _outline_profile(inverse, relative, image, step, least, _OUTSIDE + widest + 2)
    # A prior can sharpen the image's evidence, but its own outlines may be thin.
    by_colour = _flank(profile[0], count, constants.flank)
    by_both = _flank(profile.sum(axis=0), count, constants.flank)
    found = [offset for offset in (by_colour, by_both) if offset is not None]
    return min(*found, widest) if found else 0
