"""Remove depth that is out of range, doubtful, or hangs between two surfaces."""

import numpy as np

from mtd_ros.arrays import Array, _empty_with_margins
from mtd_ros.camera import Camera
from mtd_ros.config.output import OutputSettings
from mtd_ros.core import lanes
from mtd_ros.core.confidence import SKY, TOO_NEAR, UNKNOWN
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single
from mtd_ros.core.lanes import _ALL_LANES, WIDTH, Lanes, _load_at, absolute
from mtd_ros.core.parallel import in_parallel

_SKY_BITS = SKY.view(np.int32)
"""Kernels may drop the sign of a floating-point zero, so they compare its bits."""

_GRAZING = 6.0
"""The tangent of 80 degrees: a surface that faces the camera more than this is never masked."""

_EDGE_ON = 120.0
"""The tangent of 89.5 degrees: no surface is believed beyond it."""

_BEND = 0.35
"""How far a grazing surface may depart from its own slope, as a share of that slope."""

_Slopes = tuple[float, float]
_Line = tuple[int, int, int, int]
"""Where a row's neighbours begin that are 1, 2, half of the reach and all of it away."""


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
    fits = np.shape(confidence) == masked.shape
    sureness = confidence if fits else np.broadcast_to(confidence, masked.shape)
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
    bits, width = _flying_bits(depth, focal).view(np.uint8), depth.shape[1]
    return np.unpackbits(bits, axis=1, count=width, bitorder="little").view(np.bool_)


def _flying_bits(depth: Array, focal: float) -> Array:
    """`flying_pixels` with sixteen to a number, the first in its lowest bit."""
    (height, width), reach = depth.shape, int(min(max(focal / 30, 8), 48))
    bits = np.empty((height, -(-width // WIDTH)), "<u2")
    slopes = single(_GRAZING / focal), single(_EDGE_ON / focal)
    in_parallel(_mark_ramps, height, read_only(depth), slopes, reach, bits)
    return bits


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


@inline_kernel
def _step_between(before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    """The smaller of the two steps if `here` lies between the others; else 0."""
    rise, further = here - before, after - here
    low, high = lanes.minimum(further, 0), lanes.maximum(further, 0)
    median = lanes.minimum(high, lanes.maximum(low, rise))  # Of the two steps and 0.
    return lanes.maximum(absolute(median), 0)  # also of NaN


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
    q: Array, at: int, before: _Line, after: _Line, slopes: _Slopes, reach: int, bits: Array
) -> None:
    """Set the bits of the row that begins at `q[at]`, by its neighbours along one axis."""
    grazing, edge_on = slopes
    for i in range(len(bits)):
        x = i * WIDTH
        here = _load_at(q, at + x)
        last, following = _load_at(q, before[0] + x), _load_at(q, after[0] + x)
        back, ahead = _load_at(q, before[1] + x), _load_at(q, after[1] + x)
        # Most pixels fail this quick test, which every steep one passes.
        least = grazing * here
        rise = lanes.maximum(0.5 * absolute(ahead - back), 0) + absolute(following - last)
        if lanes.marked(2 * least - rise) == _ALL_LANES:
            continue
        # The second look, two pixels out, finds ramps that were enlarged by repeating pixels.
        step = _step_between(last, here, following)
        step = lanes.maximum(step, 0.5 * _step_between(back, here, ahead))
        steep = lanes.marked(step - least)
        if steep:
            sheer = lanes.marked(step - edge_on * here)
            half, far = _load_at(q, before[2] + x), _load_at(q, before[3] + x)
            steep &= sheer | ~_slope_goes_on(here, back, half, far, reach)
            if steep & ~sheer:
                half, far = _load_at(q, after[2] + x), _load_at(q, after[3] + x)
                steep &= sheer | ~_slope_goes_on(here, ahead, half, far, reach)
            bits[i] |= steep


@inline_kernel
def _line(at: int, stride: int, reach: int, size: int) -> _Line:
    return (
        (at + stride) % size,
        (at + 2 * stride) % size,
        (at + reach // 2 * stride) % size,
        (at + reach * stride) % size,
    )


@borrowing_kernel
def _invert(depths: Array, out: Array) -> None:
    for x in range(len(depths)):
        out[x] = single(1) / depths[x]


@kernel
def _mark_ramps(
    start: int, stop: int, depth: Array, slopes: _Slopes, reach: int, bits: Array
) -> None:
    """Inverse depth is held in a ring of rows that stays in the cache, with NaN all around."""
    height, width = depth.shape
    pitch = width + 2 * reach + WIDTH
    ring = np.full((2 * reach + 1) * pitch, np.nan, np.float32)
    for newest in range(start - reach, stop + reach):
        row = ring[(newest * pitch + reach) % ring.size :]
        if 0 <= newest < height:
            _invert(depth[newest], row)
        else:
            row[:width] = np.nan
        y = newest - reach
        if y >= start:
            bits[y], at = 0, (y * pitch + reach) % ring.size
            for stride in (1, pitch):
                before = _line(at, -stride, reach, ring.size)
                after = _line(at, stride, reach, ring.size)
                _mark_row(ring, at, before, after, slopes, reach, bits[y])
