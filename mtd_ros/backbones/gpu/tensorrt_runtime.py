"""Native TensorRT: take the engine from the cache, or build it, check it and store it."""

import logging

from mtd_ros.backbones import store
from mtd_ros.backbones.gpu import builder, check, half, records
from mtd_ros.backbones.gpu.cuda import Cuda
from mtd_ros.backbones.gpu.engine import EngineRunner, UnreadableEngineError
from mtd_ros.backbones.progress import reporting
from mtd_ros.backbones.runtime import ModelJob, Shape

logger = logging.getLogger(__name__)

_MAX_WORKSPACE_BYTES = 4 << 30


class TensorRTRuntime:
    def __init__(self, job: ModelJob) -> None:
        self._job = job
        version = builder.tensorrt_version()
        device = Cuda().device()
        self._platform = f"TensorRT {version} on {device}"
        # A Jetson's GPU shares its memory with everything else on the robot.
        self._workspace_bytes = min(_MAX_WORKSPACE_BYTES, device.memory_bytes // 4)
        self._precision = job.settings.precision
        if self._precision != "fp32" and builder.is_strongly_typed() and not half.is_available():
            logger.warning("using fp32: for fp16, TensorRT %s needs 'pip install onnx'", version)
            self._precision = "fp32"

    def prepare(self, shape: Shape) -> EngineRunner:
        slot = records.Slot(self._job.model, shape, self._precision, self._platform)
        seen = self._stored(slot)
        if runner := self._start(seen, shape):
            return runner
        task = f"building a TensorRT engine for {slot.title}"
        with reporting(task, self._job.progress), store.locked(store.engines_folder()):
            # Another process may have built it while we waited for the lock.
            latest = self._stored(slot)
            if latest != seen and (runner := self._start(latest, shape)):
                return runner
            return self._build(slot, shape)

    def _stored(self, slot: records.Slot) -> records.CacheEntry | None:
        return slot.load(heed_refusal=self._job.settings.runtime == "auto")

    def _start(self, record: records.CacheEntry | None, shape: Shape) -> EngineRunner | None:
        if record is None:
            return None
        spec = self._job.model.spec
        try:
            return EngineRunner(record.payload, spec, shape, record.facts["precision"])
        except UnreadableEngineError as error:
            logger.warning("the cached engine of %s is stale (%s); rebuilding it", spec.name, error)
            return None

    def _build(self, slot: records.Slot, shape: Shape) -> EngineRunner:
        model = self._job.model
        reference = check.Reference(model, shape)
        timings = store.engines_folder() / f"{records.short_digest(self._platform)}.timings"

        def attempt(precision: str) -> tuple[EngineRunner, bytes]:
            plan = builder.build_plan(model, shape, precision, timings, self._workspace_bytes)
            runner = EngineRunner(plan, model.spec, shape, precision)
            reference.verify(runner)
            return runner, plan

        runner, plan = slot._first_that_passes("the TensorRT engine", self._precision, attempt)
        try:
            slot.save(runner.precision, plan)
        except OSError as error:
            logger.warning("cannot keep %s (%s); the next start builds it again", slot.path, error)
        return runner
