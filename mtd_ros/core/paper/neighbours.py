"""Each seed's nearest seeds, found through square buckets: several times faster than a k-d tree."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel
from mtd_ros.core.parallel import in_parallel


def nearest_seeds(places: Array, count: int, side: float) -> tuple[Array, Array]:
    """The distances, rising, and the indices of each place's `count` nearest, itself included.

    `places` is Nx3: row, column and a third coordinate. Both results are Nx`count`. `side` is a
    bucket's, and affects only the speed.
    """
    corners = (places[:, :2] / side).astype(np.int64)
    height, width = corners.max(axis=0) + 1
    buckets = corners[:, 0] * width + corners[:, 1]
    order = np.argsort(buckets, kind="stable")
    starts = np.searchsorted(buckets[order], np.arange(height * width + 1))
    squares = np.full((len(places), count), np.inf, np.float32)
    nearest = np.zeros(squares.shape, np.int64)
    given = places[order].astype(np.float32), order, starts, width, float(side)
    in_parallel(_search, len(places), *given, squares, nearest)
    return np.sqrt(squares), nearest


@kernel
def _search(
    start: int,
    stop: int,
    places: Array,
    order: Array,
    starts: Array,
    width: int,
    side: float,
    squares: Array,
    nearest: Array,
) -> None:
    """Visit rings of buckets until no farther ring can hold a nearer seed."""
    height, last = (len(starts) - 1) // width, squares.shape[1] - 1
    for own in range(start, stop):
        seed, v, u, w = order[own], places[own, 0], places[own, 1], places[own, 2]
        row, col = min(int(v / side), height - 1), min(int(u / side), width - 1)
        inset = min(v - row * side, u - col * side, (row + 1) * side - v, (col + 1) * side - u)
        found = 0
        for ring in range(max(height, width)):
            for line in range(max(row - ring, 0), min(row + ring + 1, height)):
                stride = 1 if abs(line - row) == ring else 2 * ring
                for column in range(col - ring, col + ring + 1, stride):
                    if column < 0 or column >= width:
                        continue
                    bucket = line * width + column
                    for other in range(starts[bucket], starts[bucket + 1]):
                        dv, du = places[other, 0] - v, places[other, 1] - u
                        dw = places[other, 2] - w
                        square = dv * dv + du * du + dw * dw
                        if square >= squares[seed, last]:
                            continue
                        slot, found = min(found, last), found + 1
                        while slot > 0 and squares[seed, slot - 1] > square:
                            squares[seed, slot] = squares[seed, slot - 1]
                            nearest[seed, slot] = nearest[seed, slot - 1]
                            slot -= 1
                        squares[seed, slot], nearest[seed, slot] = square, order[other]
            if math.sqrt(squares[seed, last]) <= ring * side + inset:
                break
