"""A picture to the network's input, and its output to inverse depth."""

import math
from functools import lru_cache

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones.spec import NORMALIZATIONS, ModelSpec
from mtd_ros.errors import ModelError

_INTERPOLATIONS = {"linear": cv2.INTER_LINEAR, "cubic": cv2.INTER_CUBIC, "area": cv2.INTER_AREA}
_NEAREST_OVER_MEDIAN = 0.02
_SKY_SCORE = 0.3  # Depth Anything 3's own threshold.


def preprocess(image: Array, spec: ModelSpec) -> Array:
    """HxWx3 uint8 RGB to the float32 1x3xhxw tensor that `spec` describes."""
    height, width = spec.input_shape(image.shape)
    resized = np.ascontiguousarray(image)
    for method, size in _resize_steps(image.shape, (height, width), spec.interpolation):
        resized = cv2.resize(resized, size[::-1], interpolation=_INTERPOLATIONS[method])
    batch = np.empty((1, 3, height, width), np.float32)
    for plane, table, target in zip(cv2.split(resized), _tables(spec), batch[0], strict=True):
        cv2.LUT(plane, table, dst=target)
    return batch


@lru_cache(maxsize=8)
def _tables(spec: ModelSpec) -> Array:
    """3x256: the network's input for each channel and byte."""
    divisor, mean, std = NORMALIZATIONS[spec.normalization]
    levels = np.arange(256)[:, None] / divisor
    return np.ascontiguousarray(((levels - (spec.mean or mean)) / (spec.std or std)).T, np.float32)


def _resize_steps(
    frame: tuple[int, ...], size: tuple[int, int], interpolation: str
) -> list[tuple[str, tuple[int, int]]]:
    """The interpolation, height and width of each step from a frame's size to the network's."""
    (rows, columns), (height, width) = frame[:2], size
    if (rows, columns) == size:
        return []
    shrink = max(rows / height, columns / width)
    if interpolation == "cubic" and shrink < 2:
        return [("cubic", size)]
    if interpolation == "linear" or shrink <= 1:
        return [("linear", size)]
    # OpenCV's area filter is fast only when it halves. Going by way of a power of two is up to
    # five times quicker, and differs by a third of a grey level.
    halvings = max(math.ceil(math.log2(shrink)) - 1, 1)
    sizes = [(height << power, width << power) for power in range(halvings, -1, -1)]
    return [("linear", sizes[0]), *(("area", half) for half in sizes[1:])]


def to_map(output: Array) -> Array:
    """A network's raw output as a float32 hxw map."""
    squeezed = np.squeeze(output)
    if squeezed.ndim != 2:
        raise ModelError(
            f"the network's output has shape {output.shape}, which is not one depth map; "
            "name the right tensor with output_name in the model's YAML file"
        )
    return squeezed.astype(np.float32, copy=False)


def to_inverse_depth(outputs: list[Array], spec: ModelSpec) -> Array:
    """The spec's raw outputs as float32 hxw inverse depth. NaN stays, for the core to notice."""
    values = to_map(outputs[0])
    if spec.output == "depth":
        # A final ReLU can give zero depth, whose inverse would swamp the rest of the map.
        typical = float(np.median(values[::8, ::8]))
        nearest = _NEAREST_OVER_MEDIAN * typical if typical > 0 else 1e-6
        values = 1 / np.maximum(values, np.float32(nearest))
    if spec.sky_name:
        sky = to_map(outputs[1])
        if sky.shape != values.shape:
            raise ModelError(f"the output {spec.sky_name} is not the depth's size; drop sky_name")
        values[sky >= _SKY_SCORE] = 0
    return values
