"""Times the method on a photograph with simulated depth, on this machine."""

import re
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import cv2
import numba
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones import Backbone
from mtd_ros.backbones.picture import sample_picture
from mtd_ros.completer import Completer, Result
from mtd_ros.config import Config
from mtd_ros.errors import InputError

_NEAREST, _FARTHEST = 1.0, 6.0
_RANGE_CAMERA_NOISE = 0.002  # Metres at one metre; it grows with the square of the depth.
_RANGE_CAMERA_HOLES = 0.1


@dataclass(frozen=True)
class Workload:
    shape: tuple[int, int] = (480, 640)
    seeds: int = 5000
    frames: int = 30
    rectify: bool = False
    """Dense, noisy depth in place of sparse seeds."""

    def __post_init__(self) -> None:
        pixels = self.shape[0] * self.shape[1]
        if not self.rectify and not 1 <= self.seeds <= pixels:
            raise InputError(f"{self.seeds} seeds do not fit the image; give 1 to {pixels}")
        if self.frames < 1:
            raise InputError(f"{self.frames} frames cannot be timed; give at least 1")

    def __str__(self) -> str:
        given = "dense depth" if self.rectify else f"{self.seeds} seeds"
        return f"{self.shape[1]}x{self.shape[0]}, {given}, {self.frames} frames"


@dataclass(frozen=True)
class Timings:
    workload: Workload
    backbone: str
    startup_seconds: float
    """Loading the model, compiling or loading kernels, and the first frame."""
    seconds: dict[str, list[float]]
    """For each stage, and for `total`, one time a frame."""
    peak_bytes: int
    frame_bytes: int
    """The most that one frame's arrays held at once."""
    error: float
    """Mean relative error against the simulated depth; it shows a fault, not accuracy."""
    runtime: str = ""
    shortfall: str = ""
    """The backbone's."""
    threads: int = 1
    """The most that the back end may use."""
    single_threaded: dict[str, list[float]] = field(default_factory=dict)
    """As `seconds`, with the back end held to one thread, if that was asked for."""

    def __str__(self) -> str:
        alone = self.single_threaded
        lines = [
            f"{self.workload}; {self.backbone}; back-end threads: {self.threads}",
            f"{'stage':<14}{'median ms':>10}{'worst':>9}{'  on 1 thread' if alone else ''}",
        ]
        for stage, times in self.seconds.items():
            line = f"{stage:<14}{1e3 * np.median(times):>10.1f}{1e3 * max(times):>9.1f}"
            if stage in alone:
                line += f"{1e3 * np.median(alone[stage]):>13.1f}"
            lines.append(line)
        rate = 1 / np.median(self.seconds["total"])
        lines.append(f"{rate:.1f} frames a second, after a start of {self.startup_seconds:.1f} s")
        lines.append(
            f"peak memory {self.peak_bytes / 1e6:.0f} MB, "
            f"of which one frame's arrays take {self.frame_bytes / 1e6:.0f} MB"
        )
        return "\n".join(lines)


def measure(config: Config, workload: Workload, compare_threads: bool = False) -> Timings:
    start = time.perf_counter()
    completer = Completer(config)
    backbone = cast(Backbone | None, completer.backbone)
    try:
        step, truth = _prepare(completer, workload)
        depth = step().depth
        startup_seconds = time.perf_counter() - start
        seconds = _time_frames(step, workload.frames)
        threads = numba.get_num_threads()
        alone = _time_on_one_thread(step, workload.frames) if compare_threads else {}
        frame_bytes = _traced_peak(step)
    finally:
        if backbone:
            backbone.close()
    error = float(np.mean(np.abs(depth - truth) / truth))
    name, runtime, shortfall = "no model", "", ""
    if backbone:
        height, width = backbone.spec.input_shape(workload.shape)
        name = f"{backbone} at {width}x{height}"
        runtime, shortfall = backbone.runtime, backbone.shortfall
    figures = (startup_seconds, seconds, _peak_bytes(), frame_bytes, error)
    return Timings(workload, name, *figures, runtime, shortfall, threads, alone)


def _prepare(completer: Completer, workload: Workload) -> tuple[Callable[[], Result], Array]:
    """A function that processes one frame, and that frame's true depth."""
    height, width = workload.shape
    image = sample_picture(workload.shape)
    truth = _scene(workload.shape, completer.backbone(image) if completer.backbone else None)
    given = _sense(truth, workload)
    intrinsics = (0.8 * width, 0.8 * width, width / 2, height / 2)
    method = completer.rectify if workload.rectify else completer.complete
    return lambda: method(image, given, intrinsics=intrinsics), truth


def _scene(shape: tuple[int, int], prior: Array | None) -> Array:
    """A floor that rises away, blended with the prior so that the seeds find it partly right."""
    nearness = np.broadcast_to(np.linspace(0, 1, shape[0])[:, None], shape)
    if prior is not None and np.isfinite(prior).all() and np.ptp(prior) > 0:
        resized = cv2.resize((prior - prior.min()) / np.ptp(prior), shape[::-1])
        nearness = 0.2 * nearness + 0.8 * resized
    return (1 / (nearness / _NEAREST + (1 - nearness) / _FARTHEST)).astype(np.float32)


def _sense(truth: Array, workload: Workload) -> Array:
    random = np.random.default_rng(0)
    if workload.rectify:
        noisy = truth + _RANGE_CAMERA_NOISE * truth**2 * random.standard_normal(truth.shape)
        return (noisy * (random.random(truth.shape) > _RANGE_CAMERA_HOLES)).astype(np.float32)
    sparse = np.zeros_like(truth)
    chosen = random.choice(truth.size, workload.seeds, replace=False)
    sparse.flat[chosen] = truth.flat[chosen]
    return sparse


def _time_frames(step: Callable[[], Result], frames: int) -> dict[str, list[float]]:
    seconds: dict[str, list[float]] = {}
    for _ in range(frames):
        start = time.perf_counter()
        stages = {name: spent for name, spent in step().report.stage_seconds.items() if spent}
        for stage, spent in {**stages, "total": time.perf_counter() - start}.items():
            seconds.setdefault(stage, []).append(spent)
    return seconds


def _time_on_one_thread(step: Callable[[], Result], frames: int) -> dict[str, list[float]]:
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        return _time_frames(step, frames)
    finally:
        numba.set_num_threads(threads)


def _traced_peak(step: Callable[[], Result]) -> int:
    """Tracing slows allocation, so it has a frame to itself."""
    tracemalloc.start()
    try:
        step()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _peak_bytes() -> int:
    if sys.platform == "linux":  # Where getrusage also counts the parent's memory before exec.
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        if peak:
            return 1024 * int(peak[1])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
