"""onnxruntime-gpu, through its TensorRT and CUDA providers."""

import logging
import shutil
from contextlib import suppress

from mtd_ros.backbones import store
from mtd_ros.backbones.gpu import builder, check, records
from mtd_ros.backbones.gpu.cuda import Cuda
from mtd_ros.backbones.onnx_cpu import SessionRunner
from mtd_ros.backbones.progress import reporting
from mtd_ros.backbones.runtime import ModelJob, Shape
from mtd_ros.backbones.sessions import CPU, Provider, import_onnxruntime, open_session
from mtd_ros.errors import ModelError

logger = logging.getLogger(__name__)

TENSORRT_PROVIDER = "TensorrtExecutionProvider"
CUDA_PROVIDER = "CUDAExecutionProvider"

# The default, exhaustive search makes the first frame take many seconds at every start.
_CUDA: Provider = (CUDA_PROVIDER, {"cudnn_conv_algo_search": "HEURISTIC"})


def _require_provider(name: str) -> None:
    if name not in import_onnxruntime().get_available_providers():
        raise ModelError(
            f"this onnxruntime has no {name}; "
            "install an onnxruntime-gpu that has it (docs/install.md), or choose another runtime"
        )


class CudaProviderRuntime:
    def __init__(self, job: ModelJob) -> None:
        _require_provider(CUDA_PROVIDER)
        self._model = job.model
        self._session = open_session(job.model.path, (_CUDA, CPU))

    def prepare(self, shape: Shape) -> SessionRunner:
        reference = check.Reference(self._model, shape)

        def attempt(precision: str) -> SessionRunner:
            runner = SessionRunner(self._model, self._session, precision)
            reference.verify(runner)
            return runner

        return check.first_that_passes(f"CUDA for {self._model.spec.name}", ("fp32",), attempt)


class TensorRTProviderRuntime:
    """The provider keeps engines itself, and may rebuild one unasked, so each start is checked."""

    def __init__(self, job: ModelJob) -> None:
        _require_provider(TENSORRT_PROVIDER)
        self._job = job
        facts = [f"onnxruntime {import_onnxruntime().__version__}"]
        # The provider needs neither package. Without them, the check finds a stale engine.
        with suppress(ModelError):
            facts.append(builder.tensorrt_version())
        with suppress(ModelError):
            facts.append(str(Cuda().device()))
        self._platform = ", ".join(facts)

    def prepare(self, shape: Shape) -> SessionRunner:
        job = self._job
        slot = records.Slot(job.model, shape, job.settings.precision, self._platform)
        task = f"preparing ONNX Runtime's TensorRT engine for {slot.title}"
        with reporting(task, job.progress), store.locked(store.engines_folder()):
            stored = slot.load(heed_refusal=job.settings.runtime == "auto")
            reference = check.Reference(job.model, shape)
            if stored:
                try:
                    return self._start(slot, stored.facts["precision"], reference)
                except ModelError as error:
                    logger.warning("the cached engine is stale (%s); rebuilding it", error)
            return self._build(slot, reference)

    def _build(self, slot: records.Slot, reference: check.Reference) -> SessionRunner:
        # The record is written last, so an engine that a crash left half made is never used.
        slot.path.unlink(missing_ok=True)

        def attempt(precision: str) -> SessionRunner:
            shutil.rmtree(slot.path.with_suffix(".ort"), ignore_errors=True)
            return self._start(slot, precision, reference)

        what = "ONNX Runtime's TensorRT engine"
        runner = slot._first_that_passes(what, self._job.settings.precision, attempt)
        slot.save(runner.precision)
        return runner

    def _start(
        self, slot: records.Slot, precision: str, reference: check.Reference
    ) -> SessionRunner:
        engines = slot.path.with_suffix(".ort")
        timings = store.engines_folder() / f"{records.short_digest(self._platform)}.ort"
        for folder in (engines, timings):
            folder.mkdir(exist_ok=True)
        options = {
            "trt_fp16_enable": str(precision != "fp32"),
            "trt_layer_norm_fp32_fallback": str(precision == "mixed"),
            "trt_engine_cache_enable": "True",
            "trt_engine_cache_path": str(engines),
            "trt_timing_cache_enable": "True",
            "trt_timing_cache_path": str(timings),
        }
        model = self._job.model
        session = open_session(model.path, ((TENSORRT_PROVIDER, options), _CUDA, CPU))
        runner = SessionRunner(model, session, precision)
        reference.verify(runner)
        return runner
