"""No GPU result is trusted until it has matched fp32 ONNX Runtime on a photograph.

On Orin, TensorRT can give depth that is finite, plausible in range, and wrong.
"""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones.model import Model
from mtd_ros.backbones.onnx_cpu import SessionRunner
from mtd_ros.backbones.picture import sample_picture
from mtd_ros.backbones.runtime import Runner, Shape
from mtd_ros.backbones.sessions import core_count, open_session
from mtd_ros.backbones.tensors import preprocess, to_map
from mtd_ros.errors import ModelError

logger = logging.getLogger(__name__)

Made = TypeVar("Made")

PRECISIONS = {"fp16": ("fp16", "mixed", "fp32"), "fp32": ("fp32",)}
"""What is tried, in order, for each value of the `precision` setting."""

# Both are shares of the reference's range. The second catches a small patch that is far off.
MAX_MEAN_ERROR = 0.01
MAX_PEAK_ERROR = 0.10
_PEAK_PERCENTILE = 99.5


class MismatchError(ModelError):
    """A runtime ran, and its result is wrong. Trying again would not help."""


class Reference:
    """The CPU's result for the photograph at one input shape."""

    def __init__(self, model: Model, shape: Shape) -> None:
        picture, spec = sample_picture(shape), model.spec.with_size(*shape)
        self._batch = picture[None] if model._takes_picture else preprocess(picture, spec)
        cpu = SessionRunner(model, open_session(model.path, threads=core_count()))
        self._expected = to_map(cpu(self._batch)[0])
        if not np.isfinite(self._expected).all():
            raise ModelError(
                f"{model.spec.name} gives NaN or infinity even on the CPU; check its normalization"
            )

    def verify(self, runner: Runner) -> None:
        """Raise ModelError, having closed the runner, unless it agrees with the CPU."""
        try:
            error = compare(to_map(runner(self._batch)[0]), self._expected)
        except BaseException:
            runner.close()
            raise
        logger.info("the %s result is within %.2f%% of the CPU's", runner.precision, 100 * error)


def compare(actual: Array, expected: Array) -> float:
    """The mean error as a share of the expected range; MismatchError if it is too large."""
    if actual.shape != expected.shape:
        raise MismatchError(f"its output is {actual.shape} where the CPU's is {expected.shape}")
    if not np.isfinite(actual).all():
        raise MismatchError("its output holds NaN or infinity")
    low, high = np.percentile(expected, (1, 99))
    errors = np.abs(actual - expected) / max(high - low, 1e-2 * abs(high), 1e-12)
    mean, peak = float(errors.mean()), float(np.percentile(errors, _PEAK_PERCENTILE))
    if mean > MAX_MEAN_ERROR or peak > MAX_PEAK_ERROR:
        raise MismatchError(
            f"its output differs from the CPU's by {mean:.1%} of the range, {peak:.0%} in places"
        )
    return mean


def first_that_passes(what: str, precisions: Sequence[str], attempt: Callable[[str], Made]) -> Made:
    """Try each precision in turn; if all fail, refuse with the last one's cause."""
    for precision in precisions[:-1]:
        try:
            return attempt(precision)
        except ModelError as error:
            logger.warning("%s failed in %s (%s); raising the precision", what, precision, error)
    try:
        return attempt(precisions[-1])
    except ModelError as error:
        raise type(error)(
            f"{what} is refused even in {precisions[-1]}: {error}; "
            "choose another runtime or model, and report this with the output of 'mtd doctor'"
        ) from error
