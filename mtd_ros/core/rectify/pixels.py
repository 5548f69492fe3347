"""From nodes to pixels."""

from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import lanes
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.noise import within

RAW, SMOOTH, ERROR, SCALE, GLASS = range(5)
"""The fields on the nodes: inverse depth before and after its noise was taken out, the expected
relative error, and, where the prior may override, its local scale and the belief in glass."""
FIELDS = 5

_ZERO, _HALF, _ONE = single(0), single(0.5), single(1)
_STEPS = np.arange(lanes.WIDTH, dtype=np.float32)
_EVEN_ODDS = single(EVEN_ODDS_ERROR)


class Terms(NamedTuple):
    """See `Constants`. All are float32."""

    detail: float
    """In 1/m."""
    authority: float
    """From 0 to 1: how far the prior may override the sensor."""
    gap_agreement: float
    error_of_detail: float
    error_of_change: float


@borrowing_kernel
def _widen(fields: Array, row: int, spacing: int, out: Array) -> None:
    """Interpolate along a row. Each node writes whole lanes, and the next overwrites the excess."""
    last, steps = unsigned(fields.shape[2] - 1), lanes.load(_STEPS, 0)
    for field in range(len(fields)):
        values, line = fields[field, row], out[field]
        for first in range((spacing - 1) // lanes.WIDTH * lanes.WIDTH, -1, -lanes.WIDTH):
            shares = (steps + first) * single(1 / spacing)
            for column in range(last):
                value, at = values[column], np.intp(column) * spacing + first
                lanes.store_at(line, at, value + (values[column + unsigned(1)] - value) * shares)
            lanes.store_at(line, np.intp(last) * spacing + first, lanes.filled(values[last]))


@inline_kernel
def _between(upper: Array, lower: Array, field: int, u: int, share: float) -> float:
    return upper[field, u] + share * (lower[field, u] - upper[field, u])


@borrowing_kernel
def _mend_row(
    upper: Array,
    lower: Array,
    share: float,
    given: tuple[Array, Array, Array],
    fit: GlobalFit,
    terms: Terms,
    out: Array,
) -> None:
    inverse, relative, closed = given
    mended, error = out[0], out[1]
    for u in range(len(inverse)):
        smooth = _between(upper, lower, SMOOTH, u, share)
        detail = inverse[u] - _between(upper, lower, RAW, u, share)
        shape = (
            detail * (_ONE - within(detail * (_ONE / terms.detail))) if inverse[u] > 0 else _ZERO
        )
        mended[u] = max(smooth + shape, _HALF * inverse[u])
        error[u] = terms.error_of_detail * min(abs(shape) / mended[u], _ONE)
    for u in range(len(inverse) if terms.authority > 0 else 0):
        seen = calibrated(fit, closed[u])
        off = mended[u] / (seen * _between(upper, lower, SCALE, u, share))
        lift = _between(upper, lower, GLASS, u, share) * max(_ONE / off - _ONE, _ZERO)
        gap = (_ONE - calibrated(fit, relative[u]) / seen) * terms.authority
        gap *= within((off - _ONE) / terms.gap_agreement)
        mended[u] *= (_ONE + lift) * (_ONE - min(gap, single(0.9)))
        error[u] += terms.error_of_change * min(lift + gap, _ONE)


@borrowing_kernel
def _write_row(
    upper: Array, lower: Array, share: float, row: Array, depth: Array, confidence: Array
) -> None:
    for u in range(len(depth)):
        depth[u] = _ONE / row[0, u]
    for u in range(len(depth)):
        error = row[1, u] + _between(upper, lower, ERROR, u, share)
        confidence[u] = _EVEN_ODDS / (_EVEN_ODDS + error)


@kernel
def _mend_rows(
    start: int,
    stop: int,
    fields: Array,
    spacing: int,
    maps: tuple[Array, Array, Array],
    fit: GlobalFit,
    terms: Terms,
    out: Array,
) -> None:
    inverse, relative, closed = maps
    (height, width), (rows, columns) = inverse.shape, fields.shape[1:]
    upper = np.empty((FIELDS, columns * spacing + lanes.WIDTH), np.float32)
    lower, scratch = np.empty_like(upper), np.empty((2, width), np.float32)
    _widen(fields, start, spacing, lower)
    for row in range(start, stop):
        upper, lower = lower, upper
        _widen(fields, min(row + 1, rows - 1), spacing, lower)
        for v in range(row * spacing, min(row * spacing + spacing, height)):
            share, given = single(v / spacing - row), (inverse[v], relative[v], closed[v])
            _mend_row(upper, lower, share, given, fit, terms, scratch)
            _write_row(upper, lower, share, scratch, out[0, v], out[1, v])


def enlarge(
    fields: Array, spacing: int, maps: tuple[Array, Array, Array], fit: GlobalFit, terms: Terms
) -> Array:
    """2xHxW depth and confidence, from FIELDS x rows x columns.

    A pixel takes its nodes' result, and keeps of its own departure from them what is not noise.
    `maps` are the measured inverse depth, the prior, and the prior with its narrow gaps closed.
    """
    out = np.empty((2, *maps[0].shape), np.float32)
    fields = fields if terms.authority > 0 else fields[:SCALE]
    in_parallel(_mend_rows, fields.shape[1], fields, spacing, maps, fit, terms, out)
    return out
