"""The running half of the stand-in for tensorrt. See tensorrt_double.py."""

import enum
import json
import weakref
import zlib

import numpy as np
import onnx
from onnxruntime import GraphOptimizationLevel, InferenceSession, SessionOptions

DataType = enum.Enum(
    "DataType", {"FLOAT": 1, "UINT8": 2, "INT32": 6, "INT64": 7, "BOOL": 9, "HALF": 10}
)

FAULTS = {
    None: lambda values: values,
    "scrambled": lambda values: np.random.default_rng(0).permuted(values, axis=-1),
    "nan": lambda values: values * np.nan,
    "flat": lambda values: np.full_like(values, values.mean()),
}


def nptype(trt_type):
    return onnx.helper.tensor_dtype_to_np_dtype(trt_type.value).type


def dimensions_of(info):
    return [size.dim_value or -1 for size in info.type.tensor_type.shape.dim]


class Dims:
    """Not a tuple: the real one has only a length and items."""

    __slots__ = ("_sizes",)

    def __init__(self, shape):
        self._sizes = list(shape)

    def __len__(self):
        return len(self._sizes)

    def __getitem__(self, axis):
        return self._sizes[axis]


def _platform(jetson):
    return [jetson.version, jetson.multiprocessors]


def serialize(jetson, model, low, high, fault):
    content = model.SerializeToString()
    header = [_platform(jetson), zlib.crc32(content), low, high, fault]
    return memoryview(json.dumps(header).encode() + b"\n" + content)


class _Tracked:
    """It must be destroyed, before the object that made it, and while no work is queued."""

    __slots__ = ("__weakref__", "_jetson", "_maker")

    def __init__(self, jetson, maker=None):
        self._jetson, self._maker = jetson, maker and weakref.ref(maker)
        jetson.live_objects.add(self)

    def __del__(self):
        if self._maker and not self._maker():
            self._jetson.misuses.append(f"a {type(self).__name__} outlived its maker")
        if any(self._jetson.streams.values()):
            self._jetson.misuses.append(f"a {type(self).__name__} died while a stream had work")


class Runtime(_Tracked):
    __slots__ = ()

    def deserialize_cuda_engine(self, serialized_engine):
        header, _, content = bytes(serialized_engine).partition(b"\n")
        self._jetson.demand(header.endswith(b"]"), "a damaged engine may crash TensorRT")
        platform, checksum, low, high, fault = json.loads(header)
        self._jetson.demand(checksum == zlib.crc32(content), "a damaged engine may crash TensorRT")
        if "deserialize_once" in self._jetson.refusing:
            self._jetson.refusing.remove("deserialize_once")
            return None
        if platform != _platform(self._jetson):
            return None
        return ICudaEngine(self, content, low, high, fault)


class ICudaEngine(_Tracked):
    __slots__ = ("_fault", "_high", "_low", "_session", "_tensors")

    def __init__(self, runtime, content, low, high, fault):
        super().__init__(runtime._jetson, runtime)
        graph = onnx.load_from_string(content).graph
        # Outputs come first, because nothing promises that the input does.
        self._tensors = {info.name: info for info in (*graph.output, *graph.input)}
        options = SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3
        options.graph_optimization_level = GraphOptimizationLevel.ORT_DISABLE_ALL
        self._session = InferenceSession(content, options, ["CPUExecutionProvider"])
        self._low, self._high, self._fault = low, high, fault

    @property
    def num_io_tensors(self):
        return len(self._tensors)

    def get_tensor_name(self, index):
        return list(self._tensors)[index]

    def get_tensor_dtype(self, name):
        return DataType(self._tensors[name].type.tensor_type.elem_type)

    def create_execution_context(self):
        refused = "create_execution_context" in self._jetson.refusing
        return None if refused else IExecutionContext(self)


class IExecutionContext(_Tracked):
    __slots__ = ("_addresses", "_arrays", "_input")

    def __init__(self, engine):
        super().__init__(engine._jetson, engine)
        self._input = engine._session.get_inputs()[0].name
        self._addresses, self._arrays = {}, {}

    def _run(self, batch):
        session = self._maker()._session
        names = [output.name for output in session.get_outputs()]
        return dict(zip(names, session.run(names, {self._input: batch}), strict=True))

    def set_input_shape(self, name, shape):
        engine = self._maker()
        fits = np.all(np.clip(shape, engine._low, engine._high) == shape)
        if name != self._input or not fits or "set_input_shape" in self._jetson.refusing:
            return False
        blank = np.zeros(shape, nptype(engine.get_tensor_dtype(name)))
        self._arrays = {name: blank, **self._run(blank)}
        return True

    def get_tensor_shape(self, name):
        if name in self._arrays:
            return Dims(self._arrays[name].shape)
        return Dims(dimensions_of(self._maker()._tensors[name]))

    def set_tensor_address(self, name, memory):
        self._jetson.demand(type(memory) is int, "an address must be an integer")
        self._addresses[name] = memory
        return "set_tensor_address" not in self._jetson.refusing

    def execute_async_v3(self, stream_handle):
        jetson = self._jetson
        jetson.demand(type(stream_handle) is int, "a stream handle must be an integer")
        jetson.demand(self._arrays, "the input's shape is not set")
        jetson.demand(set(self._addresses) == set(self._arrays), "a tensor has no address")
        jetson.demand(len(set(self._addresses.values())) == len(self._arrays), "shared buffers")
        for name, address in self._addresses.items():
            size = len(jetson.device_memory.get(address, b""))
            jetson.demand(size >= self._arrays[name].nbytes, f"{name} has too little device memory")
        if "execute_async_v3" in jetson.refusing:
            return False
        jetson.enqueue(stream_handle, self._execute)
        return True

    def _execute(self):
        memory = {name: self._jetson.device_memory[at] for name, at in self._addresses.items()}
        blank = self._arrays[self._input]
        batch = np.frombuffer(bytes(memory[self._input]), blank.dtype).reshape(blank.shape)
        for name, values in self._run(batch).items():
            memory[name][: values.nbytes] = FAULTS[self._maker()._fault](values).tobytes()
