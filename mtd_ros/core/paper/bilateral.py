"""The supplement's bilateral filter of the transfer map, in log-sum-exp form."""

import math

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel
from mtd_ros.core.parallel import in_parallel

SPATIAL_SIGMA = 1.5
"""In steps between the window's taps."""
COLOUR_SIGMA = 20.0
"""In 8-bit levels of RGB distance."""

_COLOUR_WEIGHTS = (
    np.exp(-(np.arange(256) ** 2) / (2 * COLOUR_SIGMA**2)).clip(1e-9).astype(np.float32)
)


def filter_transfer(transfer: Array, image: Array, iterations: int) -> Array:
    """Iterate `T(p) = -log(sum k(q) exp(-T(q)) / sum k(q))` over 3x3 windows.

    `transfer` is HxW, NaN where undefined; such pixels give nothing and are filled once a window
    reaches a value. The taps are 1, 2, 4... pixels apart in successive iterations.
    """
    # One pass's logarithm cancels the next one's exponential, so the passes are linear.
    current = np.exp(-transfer).astype(np.float32, order="C")
    following = np.empty_like(current)
    image = np.ascontiguousarray(image)
    for iteration in range(iterations):
        in_parallel(_filter, len(image), current, image, 2**iteration, _COLOUR_WEIGHTS, following)
        current, following = following, current
    return -np.log(current)


@kernel
def _filter(
    start: int, stop: int, values: Array, image: Array, step: int, colour_weights: Array, out: Array
) -> None:
    height, width = values.shape
    falloff = math.exp(-0.5 / SPATIAL_SIGMA**2)
    for row in range(start, stop):
        for col in range(width):
            total = weights = 0.0
            for down in range(-1, 2):
                v = row + down * step
                for right in range(-1, 2):
                    u = col + right * step
                    if v < 0 or v >= height or u < 0 or u >= width or math.isnan(values[v, u]):
                        continue
                    weight = (falloff if down else 1.0) * (falloff if right else 1.0)
                    for channel in range(3):
                        gap = np.int32(image[row, col, channel]) - np.int32(image[v, u, channel])
                        weight *= colour_weights[abs(gap)]
                    total += weight * values[v, u]
                    weights += weight
            out[row, col] = total / weights if weights > 0 else math.nan
