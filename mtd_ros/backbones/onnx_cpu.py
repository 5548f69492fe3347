"""ONNX Runtime on the CPU: always there, and the reference for every other runtime."""

from typing import Any

from mtd_ros.arrays import Array
from mtd_ros.backbones.model import Model
from mtd_ros.backbones.runtime import ModelJob, Shape
from mtd_ros.backbones.sessions import as_model_error, core_count, open_session


class SessionRunner:
    def __init__(self, model: Model, session: Any, precision: str = "fp32") -> None:
        self.precision = precision
        self._model = model
        self._session = session

    def __call__(self, batch: Array) -> list[Array]:
        spec = self._model.spec
        if self._model._takes_picture:
            height, width = batch.shape[1:3]
        else:
            batch = batch.astype(self._model.input_dtype, copy=False)
            height, width = batch.shape[2:]
        with as_model_error(
            f"{spec.name} failed on a {width}x{height} input",
            "check the size and multiple_of in its spec",
        ):
            return self._session.run(spec.output_names, {spec.input_name: batch})

    def close(self) -> None:
        self._session = None


class CpuRuntime:
    def __init__(self, job: ModelJob) -> None:
        self._model = job.model
        # Half of the cores are left to the back end, which may work on another frame meanwhile.
        # With only two, taking both is quicker when the stages alternate, and no slower otherwise.
        cores = core_count()
        threads = job.settings.model_threads or max(cores // 2, min(cores, 2))
        self._session = open_session(job.model.path, threads=threads)

    def prepare(self, shape: Shape) -> SessionRunner:
        return SessionRunner(self._model, self._session)
