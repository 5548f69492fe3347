"""Remove depth that is out of range, doubtful, or hangs between two surfaces."""

import numpy as np

from mtd_ros.arrays import Array, _empty_with_margins
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core import lanes
from mtd_ros.core.confidence import SKY, TOO_NEAR, UNKNOWN
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single
from mtd_ros.core.lanes import WIDTH, Lanes, absolute, exceeds, load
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

    The confidences SKY, TOO_NEAR and UNKNOWN of `core.confidence` mark the three. Without a camera,
    flying pixels are found as for a lens of 53 degrees.
    """
    masked = _empty_with_margins(np.shape(depth), np.float32)
    limits = settings.min_depth, settings.max_depth, settings.min_confidence
    # An unset limit becomes NaN, against which no comparison holds.
    near, far, doubtful = (single(limit or np.nan) for limit in limits)
    beyond = single(np.nan if settings.beyond_max_depth == "unknown" else np.inf)
    sureness = np.broadcast_to(confidence, masked.shape)
    maps = read_only(depth).ravel(), read_only(sureness).ravel(), masked.ravel()
    _limit(*maps, near, far, beyond, doubtful)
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
    height, width = depth.shape
    inverse = np.empty((height + 2 * reach, width + reach + WIDTH), np.float32)
    _invert(read_only(depth), reach, inverse)
    bits = np.empty((height, -(-width // WIDTH)), "<u2")
    slopes = single(_GRAZING / focal), single(_EDGE_ON / focal)
    in_parallel(_mark_ramps, height, inverse.ravel(), inverse.shape[1], slopes, reach, bits)
    return np.unpackbits(bits.view(np.uint8), axis=1, count=width, bitorder="little").view(np.bool_)


@kernel
def _limit(
    depth: Array,
    confidence: Array,
    masked: Array,
    near: float,
    far: float,
    beyond: float,
    doubtful: float,
) -> None:
    bits = confidence.view(np.int32)
    for i in range(depth.size):
        z, sure = depth[i], confidence[i]
        kept = beyond if z > far else z
        kept = single(np.inf) if bits[i] == _SKY_BITS else kept
        kept = single(-np.inf) if z < near else kept
        unknown = (sure < doubtful) | ((sure > 0) & (sure <= UNKNOWN))
        kept = single(np.nan) if unknown else kept
        masked[i] = single(-np.inf) if sure == TOO_NEAR else kept


@borrowing_kernel
def _invert(depth: Array, border: int, inverse: Array) -> None:
    """1 / depth in a frame of NaN. A row's right border is also the next row's left one."""
    height, width = depth.shape
    inverse[:border] = inverse[border + height :] = np.nan
    for y in range(height):
        row, out = depth[y], inverse[border + y]
        for x in range(width):
            out[x] = single(1) / row[x]
        out[width:] = np.nan


@inline_kernel
def _line(q: Array, at: int, stride: int, reach: int) -> tuple[Array, ...]:
    """`q` from 1, 2, half of `reach` and `reach` strides beyond `at`."""
    half = reach // 2
    return q[at + stride :], q[at + 2 * stride :], q[at + half * stride :], q[at + reach * stride :]


@inline_kernel
def _step_between(before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    """The smaller of the two steps if `here` lies between the others; else 0."""
    rise, further = here - before, after - here
    between = exceeds(rise * further, 0) * lanes.minimum(absolute(rise), absolute(further))
    return lanes.maximum(between, 0)  # also of NaN


@inline_kernel
def _slope_goes_on(here: Lanes, close: Lanes, half: Lanes, far: Lanes, reach: int) -> int:
    """A bit for each lane. Inverse depth is linear across a plane."""
    rise = far - here
    slack = _BEND * absolute(rise)
    by_half, by_close = (half - here) * (reach / (reach // 2)), (close - here) * (reach / 2)
    fits_half = lanes.marked(slack - absolute(rise - by_half))
    return fits_half & lanes.marked(2 * slack - absolute(rise - by_close))


@borrowing_kernel
def _mark_row(
    q: Array, at: int, stride: int, slopes: tuple[float, float], reach: int, bits: Array
) -> None:
    """Set the bits of the row that begins at `at`, by neighbours that are `stride` apart."""
    (grazing, edge_on), row = slopes, q[at:]
    before, after = _line(q, at, -stride, reach), _line(q, at, stride, reach)
    for i in range(len(bits)):
        here, back, ahead = load(row, i), load(before[1], i), load(after[1], i)
        step = _step_between(load(before[0], i), here, load(after[0], i))
        # The second look, two pixels out, finds ramps that were enlarged by repeating pixels.
        step = lanes.maximum(step, 0.5 * _step_between(back, here, ahead))
        steep = lanes.marked(step - grazing * here)
        if steep:
            behind = _slope_goes_on(here, back, load(before[2], i), load(before[3], i), reach)
            beyond = _slope_goes_on(here, ahead, load(after[2], i), load(after[3], i), reach)
            sheer = lanes.marked(step - edge_on * here)
            bits[i] |= steep & (sheer | ~(behind | beyond))


@borrowing_kernel
def _mark_ramps(
    start: int,
    stop: int,
    q: Array,
    pitch: int,
    slopes: tuple[float, float],
    reach: int,
    bits: Array,
) -> None:
    """`q` is `_invert`'s map, flat, with `pitch` values to a row."""
    for y in range(start, stop):
        bits[y] = 0
        for stride in (1, pitch):
            _mark_row(q, (y + reach) * pitch, stride, slopes, reach, bits[y])
