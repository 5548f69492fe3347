"""Finds the largest input at which a GPU keeps up with the camera, by timing its engines."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtd_ros.backbones.gpu import records
from mtd_ros.backbones.runtime import ModelJob, Runner, Shape
from mtd_ros.backbones.spec import ModelSpec

logger = logging.getLogger(__name__)

_SIDES = (518, 462, 420, 364, 308, 252)
"""Short sides, in whole patches of 14 pixels. Each has about a quarter fewer than the last."""
_SHARE = 0.75
"""Of a frame's period. The seeding follows on the same thread, and others use the GPU too."""
_RUNS = 10


class InputSizes:
    """Timings are stored beside the engines, so a later start makes the same choice at once."""

    def __init__(self, job: ModelJob, platform: str) -> None:
        self._job, self._platform = job, platform
        self._seconds: dict[Shape, float | None] = {}

    def spec_for(self, frame: Shape) -> ModelSpec:
        """The best size by the timings so far. It stands once it has a timing of its own."""
        budget, side = _SHARE / self._job.settings.camera_rate, _SIDES[0]
        while True:
            spec = replace(self._job.model.spec, height=side, width=side)
            seconds = self._timing(spec.input_shape(frame))
            if seconds is None or seconds <= budget or side == _SIDES[-1]:
                return spec
            # Each try costs a build, so sizes that would be too slow by their area are passed over.
            fitting = side * math.sqrt(budget / seconds)
            side = next((smaller for smaller in _SIDES if smaller <= fitting), _SIDES[-1])

    def is_timed(self, shape: Shape) -> bool:
        return self._timing(shape) is not None

    def time(self, shape: Shape, runner: Runner) -> None:
        """The quickest run counts: the first ones are slow while the GPU's clock rises."""
        batch, seconds = np.zeros((1, 3, *shape), np.float32), math.inf
        for _ in range(_RUNS):
            start = time.perf_counter()
            runner(batch)
            seconds = min(seconds, time.perf_counter() - start)
        self._seconds[shape] = seconds
        name = self._job.model.spec.name
        logger.info("%s takes %.1f ms at %dx%d", name, 1e3 * seconds, *shape[::-1])
        with suppress(OSError):  # The engine's own failure to be stored has been reported.
            records.write(self._path(shape), records.CacheEntry({"seconds": repr(seconds)}))

    def _timing(self, shape: Shape) -> float | None:
        if shape not in self._seconds:
            self._seconds[shape] = None
            with suppress(KeyError, ValueError, TypeError):
                record = records.read(self._path(shape)) or records.CacheEntry({})
                if 0 < (seconds := float(record.facts["seconds"])) < math.inf:
                    self._seconds[shape] = seconds
        return self._seconds[shape]

    def _path(self, shape: Shape) -> Path:
        slot = records.Slot(self._job.model, shape, self._job.settings.precision, self._platform)
        return slot.path.with_suffix(".timing")
