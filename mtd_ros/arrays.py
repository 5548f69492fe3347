"""The array types that pass between the layers."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# Shapes, element types and units are given in the docstrings, which can say more than a dtype.
Array = NDArray[Any]

Intrinsics = tuple[float, float, float, float]
"""fx, fy, cx, cy in pixels."""

_MARGIN = 1024


class _Margined(np.ndarray):  # type: ignore[type-arg]
    """Bytes of which the first and the last `_MARGIN` belong to no array."""


def _empty_with_margins(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """As `np.empty`, with room around it: a message can then be serialised without a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, _Margined(size + 2 * _MARGIN, np.uint8), _MARGIN)


def _enclosed(head: bytes, body: Array, tail: bytes) -> Array:
    """The three as one run of bytes; in place if `body` begins an array that has margins.

    What follows `body` in that array is then overwritten.
    """
    block: Any = body
    while isinstance(block.base, np.ndarray):
        block = block.base
    parts = np.frombuffer(head, np.uint8), body, np.frombuffer(tail, np.uint8)
    has_room = isinstance(block, _Margined) and max(len(head), len(tail)) <= _MARGIN
    if not (has_room and body.ctypes.data == block.ctypes.data + _MARGIN):
        return np.concatenate(parts)
    whole = np.asarray(block)[_MARGIN - len(head) : _MARGIN + len(body) + len(tail)]
    whole[: len(head)], whole[len(head) + len(body) :] = parts[0], parts[2]
    return whole
