"""A picture to the network's input, and its output to inverse depth."""

import math
from functools import lru_cache

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones.spec import NORMALIZATIONS, ModelSpec
from mtd_ros.core.inputs import read_only
from mtd_ros.core.jit import kernel, single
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
    _normalize(read_only(resized, np.uint8).ravel(), *_scaling(spec), batch.reshape(3, -1))
    return batch


def _warm_up() -> None:
    spec = ModelSpec(normalization="unit", output="depth", height=1, width=1)
    preprocess(np.zeros((1, 1, 3), np.uint8), spec)


@lru_cache(maxsize=8)
def _scaling(spec: ModelSpec) -> tuple[Array, Array]:
    """Each channel's gain and offset: input = gain * byte + offset."""
    divisor, mean, std = NORMALIZATIONS[spec.normalization]
    gain = 1 / np.array(spec.std or std)
    return read_only(gain / divisor), read_only(-gain * (spec.mean or mean))


@kernel
def _normalize(rgb: Array, gain: Array, offset: Array, planes: Array) -> None:
    red, green, blue = planes[0], planes[1], planes[2]
    (to_red, to_green, to_blue), (red_zero, green_zero, blue_zero) = gain, offset
    for i in range(len(red)):
        red[i] = to_red * single(rgb[3 * i]) + red_zero
        green[i] = to_green * single(rgb[3 * i + 1]) + green_zero
        blue[i] = to_blue * single(rgb[3 * i + 2]) + blue_zero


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
