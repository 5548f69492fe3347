"""From cells to pixels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned
from mtd_ros.core.parallel import in_parallel

_ONE = single(1)
_LEAST_RELIEF, _MOST_RELIEF = single(0.5), single(2)
_INVERSE, _PRIOR, _CONFIDENCE = range(3)

Rows = tuple[Array, Array]


class Axis(NamedTuple):
    """For each pixel along one axis: the cells around it, and the second one's share."""

    first: Array
    second: Array
    share: Array


@lru_cache(maxsize=8)
def make_axes(shape: tuple[int, ...], cell_size: int) -> tuple[Axis, ...]:
    """The axes down and across an image."""
    axes = []
    for pixels in shape:
        last = (pixels - 1) // cell_size
        place = np.clip((np.arange(pixels, dtype=np.float32) + 0.5) / cell_size - 0.5, 0, last)
        first = place.astype(np.uint32)
        axes.append(Axis(first, np.minimum(first + 1, last), place % 1))
    return tuple(axes)


@kernel
def _widen(cells: Array, row: int, across: Axis, out: Array) -> None:
    first, second, share = across
    for layer in range(len(cells)):
        values, line = cells[layer, row], out[layer]
        for u in range(len(line)):
            line[u] = values[first[u]] + share[u] * (values[second[u]] - values[first[u]])


@inline_kernel
def _between(upper: Array, lower: Array, layer: int, u: int, share: float) -> float:
    return upper[layer, u] + share * (lower[layer, u] - upper[layer, u])


@kernel
def _enlarge_row(
    upper: Array, lower: Array, share: float, given: Array, fit: GlobalFit, trust: float, out: Rows
) -> None:
    """A kernel of its own, because inside its caller the same loops ran six times slower."""
    depth, confidence = out
    for u in range(len(given)):
        finer = calibrated(fit, given[u]) / _between(upper, lower, _PRIOR, u, share)
        relief = min(max(_ONE + trust * (finer - _ONE), _LEAST_RELIEF), _MOST_RELIEF)
        depth[u] = _ONE / (relief * _between(upper, lower, _INVERSE, u, share))
    for u in range(len(given)):
        confidence[u] = _between(upper, lower, _CONFIDENCE, u, share)


@kernel
def _enlarge_rows(
    start: int,
    stop: int,
    cells: Array,
    axes: tuple[Axis, ...],
    relative: Array,
    fit: GlobalFit,
    trust: float,
    out: Array,
) -> None:
    down, across = axes
    width = relative.shape[1]
    upper, lower = np.empty((3, width), np.float32), np.empty((3, width), np.float32)
    for v in range(start, stop):
        if v == start:
            _widen(cells, down.first[v], across, lower)
        if v == start or down.first[v] != down.first[v - 1]:
            upper, lower = lower, upper
            _widen(cells, down.second[v], across, lower)
        _enlarge_row(upper, lower, down.share[v], relative[v], fit, trust, (out[0, v], out[1, v]))


def enlarge(cells: Array, cell_size: int, relative: Array, fit: GlobalFit, trust: float) -> Array:
    """2xHxW depth and confidence, interpolated and given the prior's finer relief.

    `cells` is 3 x rows x columns: inverse depth, the fitted prior, and confidence.
    """
    out = np.empty((2, *relative.shape), np.float32)
    axes = make_axes(relative.shape, cell_size)
    in_parallel(_enlarge_rows, len(relative), cells, axes, relative, fit, trust, out)
    return out


@kernel
def restore_seeds(depth: Array, sparse: Array, cells: Array, size: int) -> None:
    """Put the seeds of these cells back as they were measured."""
    height, width = depth.shape
    columns = -(-width // size)
    for cell in cells:
        top, left = cell // columns * size, cell % columns * size
        for v in range(unsigned(top), unsigned(min(top + size, height))):
            for u in range(unsigned(left), unsigned(min(left + size, width))):
                depth[v, u] = sparse[v, u] if is_depth(sparse[v, u]) else depth[v, u]
