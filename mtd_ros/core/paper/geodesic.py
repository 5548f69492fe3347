"""The discontinuity-aware geodesic cost, and the dynamic programme that minimises it."""

import math

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel

_MOST_SWEEPS = 6


def cost_density(depth: Array, kind: str) -> Array:
    """What a step onto each pixel costs, as HxW float32; a step on flat ground costs 1."""
    if kind == "length":
        return np.ones(depth.shape, np.float32)
    if kind == "sobel":
        edges = np.hypot(cv2.Sobel(depth, cv2.CV_32F, 1, 0), cv2.Sobel(depth, cv2.CV_32F, 0, 1))
    else:
        edges = discontinuity(depth)
    # The last term keeps rounding noise from steering paths across a flat depth map.
    flat = np.median(edges) + 1e-4 * depth.mean()
    return (1 + edges / flat).astype(np.float32)


def discontinuity(depth: Array) -> Array:
    """`sqrt(z_uu^2 + z_vv^2)`, with the map continued linearly past its border."""
    padded = np.pad(depth, 1, mode="reflect", reflect_type="odd")
    return np.hypot(np.diff(padded[1:-1], 2, axis=1), np.diff(padded[:, 1:-1], 2, axis=0))


def cheapest_paths(
    density: Array, rows: Array, cols: Array, count: int, most_sweeps: int = _MOST_SWEEPS
) -> tuple[Array, Array]:
    """For each pixel, the `count` seeds that reach it most cheaply over 8-connected paths.

    A step costs its length times the `density` where it lands. Returns the costs (float32,
    rising) and the seeds' indices (int32), both HxWx`count`; unfilled places hold inf and -1.
    Raster sweeps alternate in direction until nothing changes, when the costs are exact, or until
    `most_sweeps`, which keeps the time linear and lengthens only paths that wind often.
    """
    costs = np.full((*density.shape, count), np.inf, np.float32)
    sources = np.full(costs.shape, -1, np.int32)
    costs[rows, cols, 0] = 0
    sources[rows, cols, 0] = np.arange(rows.size)
    changed_in = np.zeros(density.shape, np.int32)
    for sweep in range(most_sweeps):
        if not _sweep(density, costs, sources, changed_in, sweep) and sweep > 0:
            break
    return costs, sources


@kernel
def _sweep(density: Array, costs: Array, sources: Array, changed_in: Array, sweep: int) -> bool:
    """Extend paths to each pixel from the four neighbours that the sweep has already passed."""
    height, width, count = costs.shape
    ahead = -1 if sweep % 2 else 1
    changed = False
    for line in range(height):
        row = line if ahead > 0 else height - 1 - line
        for place in range(width):
            col = place if ahead > 0 else width - 1 - place
            for neighbour in range(4):
                v = row if neighbour == 3 else row - ahead
                u = col - ahead if neighbour == 3 else col + neighbour - 1
                if v < 0 or v >= height or u < 0 or u >= width or changed_in[v, u] < sweep - 1:
                    continue
                step = density[row, col] * np.float32(1.0 if neighbour % 2 else math.sqrt(2.0))
                for rank in range(count):
                    cost, source = costs[v, u, rank] + step, sources[v, u, rank]
                    if cost >= costs[row, col, count - 1]:
                        break
                    # The new path replaces this seed's earlier one, or else the dearest.
                    slot = 0
                    while slot < count - 1 and sources[row, col, slot] != source:
                        slot += 1
                    if cost >= costs[row, col, slot]:
                        continue
                    while slot > 0 and costs[row, col, slot - 1] > cost:
                        costs[row, col, slot] = costs[row, col, slot - 1]
                        sources[row, col, slot] = sources[row, col, slot - 1]
                        slot -= 1
                    costs[row, col, slot], sources[row, col, slot] = cost, source
                    changed_in[row, col] = sweep
                    changed = True
    return changed
