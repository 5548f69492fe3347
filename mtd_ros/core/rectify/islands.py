"""Connected surfaces in a depth image."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import inline_kernel, kernel, single, unsigned

JOINED = single(0.08)
"""Neighbours within this relative difference lie on one surface."""

ROW, START, STOP, SURFACE = range(4)
"""The columns of a table of runs."""


@kernel
def _find_runs(inverse: Array) -> Array:
    """Stretches of joined pixels along the rows, in raster order, each its own surface."""
    height, width = inverse.shape
    # Room for the worst case; pages that stay untouched cost nothing.
    runs, count = np.empty((inverse.size, 4), np.int32), 0
    for v in range(height):
        row, u = inverse[v], 0
        while u < width:
            start = u
            u += 1
            if row[unsigned(start)] > 0:
                while (
                    u < width
                    and abs(row[unsigned(u)] - row[unsigned(u - 1)]) < JOINED * row[unsigned(u)]
                ):
                    u += 1
                runs[count, ROW], runs[count, START], runs[count, STOP] = v, start, u
                runs[count, SURFACE] = count
                count += 1
    return runs[:count]


@inline_kernel
def _root(runs: Array, run: int) -> int:
    while runs[run, SURFACE] != run:
        runs[run, SURFACE] = runs[runs[run, SURFACE], SURFACE]
        run = runs[run, SURFACE]
    return run


@inline_kernel
def _touches(inverse: Array, v: int, start: int, stop: int) -> bool:
    """Whether row `v` joins the row above anywhere between two columns."""
    u = start
    while u < stop and abs(inverse[v, u] - inverse[v - 1, u]) >= JOINED * inverse[v, u]:
        u += 1
    return u < stop


@kernel
def find_surfaces(inverse: Array) -> Array:
    """The runs of an HxW inverse depth map; SURFACE is the first run of each one's surface."""
    runs = _find_runs(inverse)
    first_above = 0
    for run in range(len(runs)):
        v, start, stop = runs[run, ROW], runs[run, START], runs[run, STOP]
        while runs[first_above, ROW] < v - 1 or (
            runs[first_above, ROW] == v - 1 and runs[first_above, STOP] <= start
        ):
            first_above += 1
        above = first_above
        while runs[above, ROW] == v - 1 and runs[above, START] < stop:
            if _touches(inverse, v, max(start, runs[above, START]), min(stop, runs[above, STOP])):
                one, other = _root(runs, above), _root(runs, run)
                runs[max(one, other), SURFACE] = min(one, other)
            above += 1
    # A parent always precedes its children, so one pass flattens the forest.
    for run in range(len(runs)):
        runs[run, SURFACE] = runs[runs[run, SURFACE], SURFACE]
    return runs
