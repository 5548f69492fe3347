"""Runs a TensorRT engine: one stream, and pinned buffers that are allocated once."""

from __future__ import annotations

import weakref
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.backbones.gpu.cuda import Buffer, Cuda
from mtd_ros.backbones.model import _PICTURE
from mtd_ros.backbones.runtime import Shape
from mtd_ros.backbones.spec import ModelSpec
from mtd_ros.errors import ModelError

if TYPE_CHECKING:
    import tensorrt as trt


class UnreadableEngineError(ModelError):
    """TensorRT does not accept the serialized engine."""


@cache
def tensorrt_logger() -> trt.Logger:
    """TensorRT keeps the first logger that it is given, so ours lives as long as the process."""
    import tensorrt as trt

    return trt.Logger(trt.ILogger.Severity.WARNING)


class EngineRunner:
    def __init__(self, plan: bytes, spec: ModelSpec, shape: Shape, precision: str) -> None:
        self.precision = precision
        self._cuda = cuda = Cuda()
        with ExitStack() as owner:
            self._stream = cuda.stream(owner)
            self._loaded = loaded = _LoadedEngine(plan)
            owner.callback(loaded.release)
            buffers = loaded.bind(cuda, spec.input_name, shape, owner)
            owner.callback(cuda.call, "cudaStreamSynchronize", self._stream)
            if missing := set(spec.output_names) - set(buffers):
                raise UnreadableEngineError(f"the engine has no output {missing.pop()}")
            self._input = buffers[spec.input_name]
            self._outputs = [buffers[name] for name in spec.output_names]
            # Runs at `close`, at garbage collection or at exit, whichever comes first.
            self._free = weakref.finalize(self, owner.pop_all().close)

    def __call__(self, batch: Array) -> list[Array]:
        if not self._free.alive:
            raise ModelError("the engine is closed; load the model again")
        np.copyto(self._input.host, batch, casting="same_kind")
        try:
            self._cuda.upload(self._input, self._stream)
            if not self._loaded.context.execute_async_v3(int(self._stream)):
                raise ModelError("TensorRT could not run the engine; see its messages above")
            for output in self._outputs:
                self._cuda.download(output, self._stream)
        finally:
            self._cuda.call("cudaStreamSynchronize", self._stream)
        return [output.host.copy() for output in self._outputs]

    def close(self) -> None:
        self._free()


class _LoadedEngine:
    """The only holder of TensorRT's objects, which must die in the reverse order of their birth."""

    def __init__(self, plan: bytes) -> None:
        import tensorrt as trt

        try:
            self.runtime = trt.Runtime(tensorrt_logger())
        except TypeError as error:  # How the bindings report a factory that returned null.
            raise ModelError("TensorRT cannot start on this GPU; run 'mtd doctor'") from error
        self.engine = self.runtime.deserialize_cuda_engine(plan)
        if self.engine is None:
            del self.runtime
            raise UnreadableEngineError("TensorRT cannot load the engine")
        self.context = self.engine.create_execution_context()
        if self.context is None:
            self.release()
            raise ModelError("TensorRT cannot create an execution context; free some GPU memory")

    def bind(
        self, cuda: Cuda, input_name: str, shape: Shape, owner: ExitStack
    ) -> dict[str, Buffer]:
        """Give every tensor a buffer, as TensorRT demands even of outputs that we do not read."""
        import tensorrt as trt

        is_picture = input_name == _PICTURE
        sizes: tuple[int, ...] = (1, *shape, 3) if is_picture else (1, 3, *shape)
        if not self.context.set_input_shape(input_name, sizes):
            raise UnreadableEngineError(f"the engine does not take {shape[1]}x{shape[0]} pictures")
        buffers = {}
        for index in range(self.engine.num_io_tensors):
            name = self.engine.get_tensor_name(index)
            sizes = sizes_of(self.context.get_tensor_shape(name))
            if any(size < 0 for size in sizes):
                raise ModelError(f"the size of {name} depends on the data; export without it")
            dtype = np.dtype(trt.nptype(self.engine.get_tensor_dtype(name)))
            buffers[name] = cuda.buffer(sizes, dtype, owner)
            if not self.context.set_tensor_address(name, buffers[name].device):
                raise ModelError(f"TensorRT refused the buffer of {name}; see its messages above")
        return buffers

    def release(self) -> None:
        del self.context
        del self.engine
        del self.runtime


def sizes_of(dimensions: trt.Dims) -> tuple[int, ...]:
    return tuple(dimensions[axis] for axis in range(len(dimensions)))
