"""A network on the best runtime that works: a picture in, relative inverse depth out."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones import store
from mtd_ros.backbones.gpu.providers import CudaProviderRuntime, TensorRTProviderRuntime
from mtd_ros.backbones.gpu.tensorrt_runtime import TensorRTRuntime
from mtd_ros.backbones.model import open_model
from mtd_ros.backbones.onnx_cpu import CpuRuntime
from mtd_ros.backbones.progress import HeldEnding, ProgressHook
from mtd_ros.backbones.runtime import Job, Runner, Runtime, Shape
from mtd_ros.backbones.tensors import preprocess, to_inverse_depth
from mtd_ros.config.model import ModelSettings
from mtd_ros.errors import InputError, ModelError

logger = logging.getLogger(__name__)

RUNTIMES: dict[str, Callable[[Job], Runtime]] = {
    "tensorrt": TensorRTRuntime,
    "onnx-tensorrt": TensorRTProviderRuntime,
    "cuda": CudaProviderRuntime,
    "cpu": CpuRuntime,
}
"""The best first."""

_MAX_RUNNERS = 4  # Each may hold GPU memory, and a robot has few camera shapes.


class Backbone:
    """Call it with HxWx3 uint8 RGB for float32 inverse depth at the network's own size.

    Threads may share one. `close`, or a `with` block, frees its GPU memory at once.
    """

    def __init__(self, job: Job) -> None:
        self.spec = job.model.spec
        self.name = self.spec.name
        self.path = job.model.path
        self.runtime = ""
        """The runtime in use; never `auto`."""
        self.precision = ""
        """`fp16`, `mixed` or `fp32`, for the frame size that was prepared last."""
        self.passed_over: dict[str, str] = {}
        """Why `auto` did not take each better runtime."""
        self._news = HeldEnding(job.progress) if job.progress else None
        self._job = replace(job, progress=self._news)
        self._lock = threading.Lock()
        self._runners: dict[Shape, Runner] = {}
        self._failures: dict[Shape, str] = {}
        asked = job.settings.runtime
        self._untried = [name for name in RUNTIMES if asked in ("auto", name)]
        self._current = self._start_next_runtime()

    def __call__(self, image: Array) -> Array:
        if not (isinstance(image, np.ndarray) and image.dtype == np.uint8 and image.size):
            raise InputError("the image is empty or not a uint8 array; give HxWx3 uint8 RGB")
        if image.ndim != 3 or image.shape[2] != 3:
            raise InputError(f"the image has shape {image.shape}; give HxWx3 uint8 RGB")
        batch = preprocess(image, self.spec)
        with self._lock:
            outputs = self._runner((batch.shape[2], batch.shape[3]))(batch)
        return to_inverse_depth(outputs, self.spec)

    def prepare(self, frame_shape: tuple[int, ...]) -> None:
        """Do the slow work for frames of this (height, width) now, not at the first of them."""
        self(np.zeros((*frame_shape[:2], 3), np.uint8))

    def close(self) -> None:
        with self._lock:
            self._close_runners()

    def __enter__(self) -> "Backbone":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __str__(self) -> str:
        return f"{self.name} on {self.runtime} {self.precision}".rstrip()

    def _start_next_runtime(self) -> Runtime:
        while True:
            self.runtime = self._untried.pop(0)
            try:
                started = RUNTIMES[self.runtime](self._job)
            except ModelError as error:
                if not self._untried:
                    raise
                self.passed_over[self.runtime] = str(error)
            else:
                logger.info("%s runs on %s (%s)", self.name, self.runtime, self._reason())
                return started

    def _reason(self) -> str:
        if self._job.settings.runtime != "auto":
            return "as asked"
        causes = (f"{name}: {why.rsplit('; ', 1)[0]}" for name, why in self.passed_over.items())
        return "; ".join(causes) or "the best runtime"

    def _runner(self, shape: Shape) -> Runner:
        if shape not in self._runners:
            if len(self._runners) == _MAX_RUNNERS:
                self._runners.pop(next(iter(self._runners))).close()
            try:
                runner = self._prepare_runner(shape)
                self._runners[shape], self.precision = runner, runner.precision
            finally:
                # Whoever hears of the end may now show which runtime and precision came of it.
                if self._news:
                    self._news.release()
        return self._runners[shape]

    def _prepare_runner(self, shape: Shape) -> Runner:
        # A failed build takes minutes, so later frames get its error without repeating it.
        while shape not in self._failures:
            try:
                return self._current.prepare(shape)
            except ModelError as error:
                if not self._untried:
                    self._failures[shape] = str(error)
                    raise
                logger.warning("giving up on the %s runtime: %s", self.runtime, error)
                self.passed_over[self.runtime] = str(error)
                self._close_runners()
                self._current = self._start_next_runtime()
        raise ModelError(self._failures[shape])

    def _close_runners(self) -> None:
        while self._runners:
            self._runners.popitem()[1].close()


def load_backbone(settings: ModelSettings, progress: ProgressHook | None = None) -> Backbone | None:
    """The network that the settings name, or None to complete from the image and seeds alone.

    Nothing is downloaded. A GPU engine is built at the first frame of each size, or by
    `Backbone.prepare`; `progress` hears of it meanwhile.
    """
    path = store.locate(settings.model)
    if path is None:
        logger.info(
            "no model is in use, so depth comes from the image and seeds alone; "
            "'mtd model list' shows the choices"
        )
        return None
    return Backbone(Job(open_model(path, settings), settings, progress))
