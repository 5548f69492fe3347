"""Remove depth that is out of range, doubtful, or hangs between two surfaces."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core.confidence import SKY, UNKNOWN
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.parallel import in_parallel

_SKY_BITS = SKY.view(np.int32)
"""Kernels may drop the sign of a floating-point zero, so they compare its bits."""

_GRAZING = 6.0
"""The tangent of 80 degrees: a surface that faces the camera more than this is never masked."""

_EDGE_ON = 120.0
"""The tangent of 89.5 degrees: no surface is believed beyond it."""

_BEND = 0.35
"""How far a grazing surface may depart from its own slope, as a share of that slope."""


def mask_depth(
    depth: Array, confidence: Array, camera: Camera | None, settings: OutputSettings
) -> Array:
    """A masked float32 copy, by REP-117: NaN unknown, -inf too near, +inf too far.

    The confidences SKY and UNKNOWN of `core.confidence` mark too far and unknown. Without a camera,
    flying pixels are judged as for a lens of 53 degrees.
    """
    masked = np.empty(np.shape(depth), np.float32)
    limits = settings.min_depth, settings.max_depth, settings.min_confidence
    # An unset limit becomes NaN, against which no comparison holds.
    near, far, doubtful = (single(limit or np.nan) for limit in limits)
    sureness = np.broadcast_to(confidence, masked.shape)
    _limit(
        read_only(depth).ravel(), read_only(sureness).ravel(), near, far, doubtful, masked.ravel()
    )
    if settings.flying_pixel_mask == "all":
        focal = camera.fx if camera else depth.shape[1]
        np.copyto(masked, single(np.nan), where=flying_pixels(depth, focal))
    return masked


def flying_pixels(depth: Array, focal: float) -> Array:
    """HxW bool: pixels on a ramp from an object to its background. `focal` is in pixels.

    Such a pixel lies steeply between its neighbours, on a slope that soon ends on both sides.
    A road's slope goes on, a sharp edge has nothing in between, and a pole is nearer than both
    of its neighbours, so those stay.
    """
    reach = int(np.clip(focal / 30, 8, 48))
    flying = np.zeros(depth.shape, np.bool_)
    with np.errstate(divide="ignore", over="ignore"):
        inverse = np.divide(1, depth, dtype=np.float32, order="C")
    slopes = _GRAZING / float(focal), _EDGE_ON / float(focal)
    in_parallel(_mark_ramps, len(inverse), inverse, *slopes, reach, flying)
    return flying


@kernel
def _limit(
    depth: Array, confidence: Array, near: float, far: float, doubtful: float, masked: Array
) -> None:
    bits = confidence.view(np.int32)
    for i in range(depth.size):
        z, sure = depth[i], confidence[i]
        kept = single(np.inf) if (z > far) | (bits[i] == _SKY_BITS) else z
        kept = single(-np.inf) if z < near else kept
        unknown = (sure < doubtful) | ((sure > 0) & (sure <= UNKNOWN))
        masked[i] = single(np.nan) if unknown else kept


@kernel
def _step_between(before: float, here: float, after: float) -> float:
    """The smaller of the two steps if `here` lies between the others; else zero or less."""
    rise, further = here - before, after - here
    return max(min(rise, further), min(-rise, -further))


@kernel
def _slope_goes_on(line: Array, at: int, reach: int) -> bool:
    """Inverse depth is linear across a plane."""
    last = line.size - 1
    for side in (-1, 1):
        if 0 <= at + side * reach <= last:
            far = line[at + side * reach] - line[at]
            half = (line[at + side * (reach // 2)] - line[at]) * reach / (reach // 2)
            close = (line[at + side * 2] - line[at]) * reach / 2
            if abs(far - half) < _BEND * abs(far) and abs(far - close) < 2 * _BEND * abs(far):
                return True
    return False


@kernel
def _is_ramp(line: Array, at: int, step: float, edge_on: float, reach: int) -> bool:
    return step > edge_on * line[at] or not _slope_goes_on(line, at, reach)


@kernel
def _steepness(far_before: float, before: float, here: float, after: float, far: float) -> float:
    """The second look, two pixels out, finds ramps that were enlarged by repeating pixels."""
    wide = single(0.5) * _step_between(far_before, here, far)
    return max(_step_between(before, here, after), wide)


@kernel
def _mark_ramps(
    start: int, stop: int, q: Array, grazing: float, edge_on: float, reach: int, flying: Array
) -> None:
    height, width = q.shape
    across, down = np.zeros(width, np.float32), np.zeros(width, np.float32)
    words = np.zeros(-(-width // 8), np.uint64)
    steep, slope = words.view(np.uint8), single(grazing)
    for y in range(start, stop):
        row, above, below = q[y], q[max(y - 1, 0)], q[min(y + 1, height - 1)]
        top, bottom = q[max(y - 2, 0)], q[min(y + 2, height - 1)]
        # These two loops have no branches, so they vectorise; few pixels reach the slow test.
        for x in range(width - 4):
            across[x + 2] = _steepness(row[x], row[x + 1], row[x + 2], row[x + 3], row[x + 4])
        for x in range(width):
            down[x] = step = _steepness(top[x], above[x], row[x], below[x], bottom[x])
            steep[x] = (across[x] > slope * row[x]) | (step > slope * row[x])
        for word in range(words.size):
            for x in range(8 * word, min(8 * word + 8, width) if words[word] else 0):
                limit = slope * row[x]
                if across[x] > limit and _is_ramp(row, x, across[x], edge_on, reach):
                    flying[y, x] = True
                elif down[x] > limit:
                    flying[y, x] = _is_ramp(q[:, x], y, down[x], edge_on, reach)
