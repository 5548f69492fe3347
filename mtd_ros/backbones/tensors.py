"""A picture to the network's input, and its output to inverse depth."""

from functools import lru_cache

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones.spec import NORMALIZATIONS, ModelSpec
from mtd_ros.errors import ModelError

_NEAREST_OVER_MEDIAN = 0.02
_SKY_SCORE = 0.3  # Depth Anything 3's own threshold.


def preprocess(image: Array, spec: ModelSpec) -> Array:
    """HxWx3 uint8 RGB to the float32 1x3xhxw tensor that `spec` describes."""
    height, width = spec.input_shape(image.shape)
    resized = _resize(np.ascontiguousarray(image), width, height, spec.interpolation)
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


def _resize(image: Array, width: int, height: int, interpolation: str) -> Array:
    rows, columns = image.shape[:2]
    if (rows, columns) == (height, width):
        return image
    shrink = max(rows / height, columns / width)
    if interpolation == "cubic" and shrink < 2:
        return cv2.resize(image, (width, height), interpolation=cv2.INTER_CUBIC)
    if interpolation == "linear" or shrink <= 1:
        return cv2.resize(image, (width, height), interpolation=cv2.INTER_LINEAR)
    # OpenCV's area filter is fast only when it halves. Going by way of a power of two is up to
    # five times quicker, and differs by a third of a grey level.
    factor = 2
    while shrink > 2 * factor:
        factor *= 2
    image = cv2.resize(image, (width * factor, height * factor), interpolation=cv2.INTER_LINEAR)
    while factor > 1:
        factor //= 2
        image = cv2.resize(image, (width * factor, height * factor), interpolation=cv2.INTER_AREA)
    return image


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
