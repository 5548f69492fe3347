"""A network on the best runtime that works: a picture in, relative inverse depth out."""

import logging
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtd_ros import hardware
from mtd_ros.arrays import Array
from mtd_ros.backbones import store
from mtd_ros.backbones.gpu._fusion import fuse
from mtd_ros.backbones.gpu._sizing import InputSizes
from mtd_ros.backbones.gpu.check import MismatchError
from mtd_ros.backbones.gpu.providers import CudaProviderRuntime, TensorRTProviderRuntime
from mtd_ros.backbones.gpu.tensorrt_runtime import TensorRTRuntime
from mtd_ros.backbones.model import at_live_size, open_model
from mtd_ros.backbones.onnx_cpu import CpuRuntime
from mtd_ros.backbones.progress import HeldEnding, ProgressHook
from mtd_ros.backbones.runtime import ModelJob, Runner, Runtime, Shape
from mtd_ros.backbones.tensors import preprocess, to_inverse_depth
from mtd_ros.config.model import ModelSettings
from mtd_ros.errors import InputError, ModelError

logger = logging.getLogger(__name__)

RUNTIMES: dict[str, Callable[[ModelJob], Runtime]] = {
    "tensorrt": TensorRTRuntime,
    "onnx-tensorrt": TensorRTProviderRuntime,
    "cuda": CudaProviderRuntime,
    "cpu": CpuRuntime,
}
"""The best first."""

_MAX_RUNNERS = 4  # Each may hold GPU memory, and a robot has few camera shapes.
_LEAST_FUSED_PIXELS = 320 * 240  # The CPU prepares smaller frames in a fraction of a millisecond.


class Backbone:
    """Call it with HxWx3 uint8 RGB for float32 inverse depth at the network's own size.

    Threads may share one. `close`, or a `with` block, frees its GPU memory at once. If a GPU works
    but refuses the job's model, `auto` tries the `substitutes` there before it takes the CPU.

    `streaming` promises many frames of one size. A GPU then gets a second engine for that size,
    which resizes and normalises them too.
    """

    def __init__(
        self, job: ModelJob, substitutes: Sequence[Path] = (), *, streaming: bool = False
    ) -> None:
        self.spec = job.model.spec
        self.name = self.spec.name
        self.path = job.model.path
        self.runtime = ""
        """The runtime in use; never `auto`."""
        self.precision = ""
        """`fp16`, `mixed` or `fp32`, for the frame size that was prepared last."""
        self.passed_over: dict[str, str] = {}
        """Why `auto` did not take each better runtime for the job's own model."""
        self.shortfall = ""
        """If `auto` settled for less than this machine should give: what, why, and the remedy."""
        self._news = HeldEnding(job.progress) if job.progress else None
        self._job = replace(job, progress=self._news)
        self._lock = threading.Lock()
        self._runners: dict[tuple[int, ...], Runner] = {}
        """By the input's (height, width); those that take pictures by their (height, width, 3)."""
        self._streaming = streaming
        self._unfused: set[Shape] = set()
        self._failures: dict[Shape, str] = {}
        self._refusing: list[str] = []
        self._has_gpu = hardware.has_nvidia_gpu()
        self._routes = _routes(self._job, substitutes, self._refusing)
        self._model = job.model
        self._sizes: InputSizes | None = None
        self._current = self._start_next_runtime()

    def __call__(self, image: Array) -> Array:
        if not (isinstance(image, np.ndarray) and image.dtype == np.uint8 and image.size):
            raise InputError("the image is empty or not a uint8 array; give HxWx3 uint8 RGB")
        if image.ndim != 3 or image.shape[2] != 3:
            raise InputError(f"the image has shape {image.shape}; give HxWx3 uint8 RGB")
        with self._lock:
            runner = self._runner(image.shape)  # This may change the model, and so the spec.
            fused = image.shape in self._runners
            batch = np.ascontiguousarray(image)[None] if fused else preprocess(image, self.spec)
            return to_inverse_depth(runner(batch), self.spec)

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

    @property
    def _is_last_resort(self) -> bool:
        return self.runtime in (self._job.settings.runtime, "cpu")

    def _start_next_runtime(self) -> Runtime:
        while True:
            job, self.runtime = next(self._routes)
            self.spec, self.name, self.path = job.model.spec, job.model.spec.name, job.model.path
            try:
                started = RUNTIMES[self.runtime](job)
            except ModelError as error:
                if self._is_last_resort:
                    raise
                self.passed_over.setdefault(self.runtime, str(error))
            else:
                self._model, self._sizes = job.model, None
                if job.model._any_size and self.runtime != "cpu":
                    platform = f"{self.runtime}, {getattr(started, '_platform', '')}"
                    self._sizes = InputSizes(job, platform)
                self._announce()
                return started

    def _announce(self) -> None:
        if self._job.settings.runtime != "auto":
            logger.info("%s runs on %s (as asked)", self.name, self.runtime)
            return
        causes = (f"{name}: {why.rsplit('; ', 1)[0]}" for name, why in self.passed_over.items())
        reason = "; ".join(causes) or "the best runtime"
        wanted = self._job.model
        if self.path != wanted.path:
            self.shortfall = (
                f"{self.name} stands in for {wanted.spec.name}, which this GPU refused ({reason}); "
                "install onnxruntime-gpu or a newer TensorRT (docs/install.md)"
            )
        elif self.runtime == "cpu" and self._has_gpu:
            self.shortfall = (
                f"{self.name} runs on the CPU although there is a GPU ({reason}); "
                "see docs/install.md, or set runtime to cpu if this is meant"
            )
        if self.shortfall:
            logger.warning("%s", self.shortfall)
        else:
            logger.info("%s runs on %s (%s)", self.name, self.runtime, reason)

    def _runner(self, frame_shape: tuple[int, ...]) -> Runner:
        if fused := self._runners.get(frame_shape):
            return fused
        frame = frame_shape[0], frame_shape[1]
        try:
            shape = self._settle_input(frame)
            wanted = self._streaming and frame[0] * frame[1] >= _LEAST_FUSED_PIXELS
            if wanted and self.runtime != "cpu" and frame not in self._unfused:
                self._fuse(frame, shape)
        finally:
            # Whoever hears of the end may now show which runtime and precision came of it.
            if self._news:
                self._news.release()
        return self._runners.get(frame_shape) or self._runners[shape]

    def _settle_input(self, frame: Shape) -> Shape:
        """The network's input for such frames, with its runner ready."""
        while True:
            if self._sizes:
                self.spec = self._sizes.spec_for(frame)
            if (shape := self.spec.input_shape(frame)) not in self._runners:
                self._prepare_or_move_on(shape)
            elif not self._sizes or self._sizes.is_timed(shape):
                return shape
            else:
                self._sizes.time(shape, self._runners[shape])
                if self._sizes.spec_for(frame).input_shape(frame) != shape:
                    self._runners.pop(shape).close()

    def _fuse(self, frame: Shape, shape: Shape) -> None:
        """Replace the runner by one that takes pictures, if that passes in the same precision."""
        settings = self._job.settings.replace(runtime="auto")  # which remembers a refusal
        try:
            with tempfile.TemporaryDirectory(prefix="mtd_graph_") as folder:
                model = fuse(replace(self._model, spec=self.spec), frame, Path(folder))
                fused = RUNTIMES[self.runtime](ModelJob(model, settings, self._news)).prepare(frame)
            if fused.precision != self._runners[shape].precision:
                fused.close()
                raise ModelError(f"on the GPU that passes only in {fused.precision}")
        except (ModelError, OSError) as error:
            logger.info("the CPU resizes the pictures for %s: %s", self.name, error)
            self._unfused.add(frame)
        else:
            self._runners.pop(shape).close()
            self._runners[(*frame, 3)] = fused

    def _prepare_or_move_on(self, shape: Shape) -> None:
        # A failed build takes minutes, so later frames get its error without repeating it.
        if shape in self._failures:
            raise ModelError(self._failures[shape])
        if len(self._runners) == _MAX_RUNNERS:
            self._runners.pop(next(iter(self._runners))).close()
        try:
            runner = self._current.prepare(shape)
        except ModelError as error:
            if self._is_last_resort:
                self._failures[shape] = str(error)
                raise
            logger.warning("giving up on the %s runtime: %s", self.runtime, error)
            self.passed_over.setdefault(self.runtime, str(error))
            self._refusing.append(self.runtime)
            self._has_gpu |= isinstance(error, MismatchError)  # Only a GPU gives a wrong result.
            self._close_runners()
            self._current = self._start_next_runtime()
        else:
            self._runners[shape], self.precision = runner, runner.precision

    def _close_runners(self) -> None:
        while self._runners:
            self._runners.popitem()[1].close()


def _routes(
    job: ModelJob, substitutes: Sequence[Path], refusing: list[str]
) -> Iterator[tuple[ModelJob, str]]:
    """Models and runtimes, the best first. The caller notes in `refusing` each runtime that started
    and then failed: only those are worth another model."""
    asked = job.settings.runtime
    if asked != "auto":
        yield job, asked
        return
    yield from ((job, name) for name in RUNTIMES if name != "cpu")
    working = tuple(refusing)
    # The other model settings describe the job's own network.
    settings = ModelSettings(precision=job.settings.precision, camera_rate=job.settings.camera_rate)
    for path in substitutes if working else ():
        try:
            model = at_live_size(open_model(path, settings))
        except ModelError as error:
            logger.warning("%s", error)
            continue
        yield from ((ModelJob(model, settings, job.progress), name) for name in working)
    yield job, "cpu"


def load_backbone(
    settings: ModelSettings,
    progress: ProgressHook | None = None,
    *,
    full_size: bool = False,
    streaming: bool = False,
) -> Backbone | None:
    """The network that the settings name, or None to complete from the image and seeds alone.

    Nothing is downloaded. A GPU engine is built at the first frame of each size, or by
    `Backbone.prepare`; `progress` hears of it meanwhile. `full_size` keeps the input size of the
    network's authors where we would take a smaller one to keep up with a camera. `streaming` is
    as for `Backbone`.
    """
    path = store.locate(settings.model)
    if path is None:
        logger.info(
            "no model is in use, so depth comes from the image and seeds alone; "
            "'mtd model list' shows the choices"
        )
        return None
    model = open_model(path, settings)
    job = ModelJob(model if full_size else at_live_size(model), settings, progress)
    return Backbone(job, store.substitutes(settings.model), streaming=streaming)
