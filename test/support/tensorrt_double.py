"""A strict stand-in for the tensorrt module, versions 8.6, 10 and 11: the building half.

It offers only names that the given version has, and its engines run their ONNX file.
"""

import enum
import weakref
from types import ModuleType

import onnx

from support import tensorrt_engine_double as engines
from support.cuda_double import Gpu
from support.tensorrt_engine_double import DataType, Dims, dimensions_of

VERSIONS = ("8.6.2", "10.3.0", "11.4.1")

LayerType = enum.Enum(
    "LayerType", "CONVOLUTION NORMALIZATION SOFTMAX REDUCE UNARY ELEMENTWISE SHAPE"
)
MemoryPoolType = enum.Enum("MemoryPoolType", "WORKSPACE")

_HEAVY = ("Conv", "ConvTranspose", "Gemm", "MatMul")
_LAYER_TYPES = {
    **dict.fromkeys(_HEAVY, LayerType.CONVOLUTION),
    **dict.fromkeys(("Add", "Sub", "Mul", "Div", "Pow"), LayerType.ELEMENTWISE),
    "LayerNormalization": LayerType.NORMALIZATION,
    "Softmax": LayerType.SOFTMAX,
    "ReduceMean": LayerType.REDUCE,
    "Sqrt": LayerType.UNARY,
}
_CREATION_FLAGS = {
    8: {"EXPLICIT_BATCH": 0},
    10: {"EXPLICIT_BATCH": 0, "STRONGLY_TYPED": 1},
    11: {"STRONGLY_TYPED": 0},
}


class Jetson(Gpu):
    """A GPU with TensorRT. Tests set its faults and read what it was asked to do."""

    def __init__(self, version):
        super().__init__()
        self.version = version
        self.faults = {}
        """By precision: `unbuildable`, or a name from `tensorrt_engine_double.FAULTS`."""
        self.refusing = set()
        """Names of the calls that return None or False."""
        self.builds = []
        self.timings_seen = []
        self.during_build = lambda: None
        self.live_objects = weakref.WeakSet()

    @property
    def major(self):
        return int(self.version.split(".")[0])

    def modules(self):
        """What to put in sys.modules. JetPack 6.0's cuda-python has only the older name."""
        old = self.major == 8
        return {
            "tensorrt": _tensorrt_module(self),
            "cuda.cudart": self.module("cuda.cudart") if old else None,
            "cuda.bindings.runtime": None if old else self.module("cuda.bindings.runtime"),
        }

    def assert_clean(self):
        super().assert_clean()
        assert not list(self.live_objects), "a runtime, engine or context leaked"


class ILogger:
    Severity = enum.Enum("Severity", "INTERNAL_ERROR ERROR WARNING INFO VERBOSE")


class Logger(ILogger):
    def __init__(self, min_severity):
        assert isinstance(min_severity, ILogger.Severity)


def _tensorrt_module(jetson):
    flags = "TF32" if jetson.major >= 11 else "TF32 FP16 OBEY_PRECISION_CONSTRAINTS"
    module = ModuleType("tensorrt")
    vars(module).update(
        __version__=jetson.version,
        Builder=lambda logger: Builder(jetson, logger),
        BuilderFlag=enum.Enum("BuilderFlag", flags),
        DataType=DataType,
        Dims=Dims,
        ILogger=ILogger,
        LayerType=LayerType,
        Logger=Logger,
        MemoryPoolType=MemoryPoolType,
        NetworkDefinitionCreationFlag=enum.IntEnum("Flag", _CREATION_FLAGS[jetson.major]),
        OnnxParser=OnnxParser,
        Runtime=lambda logger: engines.Runtime(jetson),
        nptype=engines.nptype,
    )
    return module


class ITensor:
    __slots__ = ("dtype", "name", "shape")

    def __init__(self, info):
        self.name = info.name
        self.shape = Dims(dimensions_of(info))
        self.dtype = DataType(info.type.tensor_type.elem_type)


class StrongLayer:
    __slots__ = ("_heavy", "_output", "type")

    def __init__(self, node, output):
        self.type = _LAYER_TYPES.get(node.op_type, LayerType.SHAPE)
        self._heavy = node.op_type in (*_HEAVY, "Cast")
        self._output = output

    def get_output(self, index):
        return [self._output][index]


class ILayer(StrongLayer):
    """Before version 11, a layer can be told its precision."""

    __slots__ = ("_output_type", "precision")

    def set_output_type(self, index, dtype):
        self._output_type = dtype


class INetworkDefinition:
    __slots__ = ("_explicit_batch", "_jetson", "_layers", "_model", "_parser")

    def __init__(self, jetson, flags):
        self._jetson = jetson
        self._explicit_batch = jetson.major > 8 or flags & 1

    @property
    def num_layers(self):
        return len(self._layers)

    def get_layer(self, index):
        return self._layers[index]

    def get_input(self, index):
        return ITensor(self._model.graph.input[index])

    def _fill(self, model):
        self._model = model
        graph = onnx.shape_inference.infer_shapes(model).graph
        tensors = {info.name: ITensor(info) for info in (*graph.value_info, *graph.output)}
        layer = StrongLayer if self._jetson.major >= 11 else ILayer
        self._layers = [
            layer(node, tensors[node.output[0]]) for node in graph.node if node.output[0] in tensors
        ]

    def _precision(self, flags):
        halves = [layer for layer in self._layers if layer._output.dtype is DataType.HALF]
        if self._jetson.major >= 11:
            if not halves:
                return "fp32"
            return "mixed" if all(layer._heavy for layer in halves) else "fp16"
        pinned = [layer for layer in self._layers if hasattr(layer, "precision")]
        for layer in pinned:
            self._jetson.demand(layer._output.dtype is DataType.FLOAT, "fp32 forced on integers")
        if "FP16" not in flags:
            return "fp32"
        kinds = {layer.type for layer in pinned if hasattr(layer, "_output_type")}
        protected = {LayerType.REDUCE, LayerType.ELEMENTWISE} <= kinds
        return "mixed" if protected and "OBEY_PRECISION_CONSTRAINTS" in flags else "fp16"


class OnnxParser:
    __slots__ = ("__weakref__", "_errors", "_network")

    def __init__(self, network, logger):
        self._network, self._errors = network, []
        network._parser = weakref.ref(self)

    @property
    def num_errors(self):
        return len(self._errors)

    def get_error(self, index):
        return self._errors[index]

    def parse_from_file(self, model):
        self._network._jetson.demand(type(model) is str, "the parser takes a path as str")
        return self.parse(onnx.load(model).SerializeToString())

    def parse(self, model):
        if not self._network._explicit_batch:
            self._errors.append("the network needs an explicit batch dimension")
        elif "parse" in self._network._jetson.refusing:
            self._errors.append("In node 3:\nUNSUPPORTED_NODE")
        else:
            self._network._fill(onnx.load_from_string(model))
        return not self._errors


class IOptimizationProfile:
    __slots__ = ("_shapes",)

    def set_shape(self, input, min, opt, max):
        self._shapes = {input: [list(min), list(opt), list(max)]}


class ITimingCache:
    __slots__ = ("_content",)

    def __init__(self, content):
        self._content = content

    def serialize(self):
        return memoryview(self._content)


class IBuilderConfig:
    __slots__ = ("_flags", "_jetson", "_shapes", "_timings")

    def __init__(self, jetson):
        self._jetson, self._flags, self._shapes, self._timings = jetson, set(), {}, None

    def set_flag(self, flag):
        self._flags.add(flag.name)

    def set_memory_pool_limit(self, pool, pool_size):
        self._jetson.demand(type(pool_size) is int and pool_size >= 1 << 20, "a tiny workspace")

    def add_optimization_profile(self, profile):
        if "add_optimization_profile" in self._jetson.refusing:
            return -1
        self._shapes = profile._shapes
        return 0

    def create_timing_cache(self, serialized_timing_cache):
        return ITimingCache(bytes(serialized_timing_cache))

    def set_timing_cache(self, cache, ignore_mismatch):
        if cache._content and "set_timing_cache" in self._jetson.refusing:
            return False
        self._timings = cache
        return True

    def get_timing_cache(self):
        return self._timings


class Builder:
    __slots__ = ("_jetson",)

    def __init__(self, jetson, logger):
        jetson.demand(isinstance(logger, ILogger), "a builder needs a logger")
        if "Builder" in jetson.refusing:
            raise TypeError("pybind11::init(): factory function returned nullptr")
        self._jetson = jetson

    def create_network(self, flags=0):
        self._jetson.demand(type(flags) is int and flags in (0, 1), "unknown network flags")
        refused = "create_network" in self._jetson.refusing
        return None if refused else INetworkDefinition(self._jetson, flags)

    def create_builder_config(self):
        return IBuilderConfig(self._jetson)

    def create_optimization_profile(self):
        return IOptimizationProfile()

    def build_serialized_network(self, network, config):
        jetson, image = self._jetson, network.get_input(0)
        jetson.demand(
            network._parser(), "the parser, which owns the weights, died before the build"
        )
        precision = network._precision(config._flags)
        jetson.builds.append(precision)
        jetson.during_build()
        if config._timings:
            jetson.timings_seen.append(config._timings._content)
            config._timings._content += precision.encode()
        low, _, high = config._shapes.get(image.name, [list(image.shape)] * 3)
        fault = jetson.faults.get(precision)
        if -1 in low or fault == "unbuildable":
            return None
        return engines.serialize(jetson, network._model, low, high, fault)
