"""Builds a TensorRT engine from ONNX, for the APIs of versions 8.6, 10 and 11."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from mtd_ros.backbones.gpu import half, records
from mtd_ros.backbones.gpu.engine import sizes_of, tensorrt_logger
from mtd_ros.backbones.model import Model
from mtd_ros.backbones.runtime import Shape
from mtd_ros.errors import ModelError

if TYPE_CHECKING:
    import tensorrt as trt

logger = logging.getLogger(__name__)

_OLDEST = (8, 6)


def tensorrt_version() -> str:
    """The installed version; ModelError if there is none that we can use."""
    remedy = "on a Jetson it is the apt package python3-libnvinfer (docs/install.md)"
    try:
        import tensorrt as trt
    except (ImportError, OSError) as error:
        if "libnvdla_compiler" in str(error):
            remedy = "run install.py on the host, which adds nvidia-l4t-dla-compiler"
        raise ModelError(f"cannot import tensorrt ({error}); {remedy}") from error
    if not hasattr(trt, "Builder"):  # tensorrt-stubs leaves an empty package of this name.
        raise ModelError(f"TensorRT is not installed; {remedy}")
    if tuple(map(int, trt.__version__.split(".")[:2])) < _OLDEST:
        raise ModelError(f"TensorRT {trt.__version__} is older than 8.6; upgrade to JetPack 6")
    return trt.__version__


def is_strongly_typed() -> bool:
    """From version 11 on, precision comes from the ONNX file and not from builder flags."""
    import tensorrt as trt

    return not hasattr(trt.BuilderFlag, "FP16")


def build_plan(
    model: Model, shape: Shape, precision: str, timings: Path, workspace_bytes: int
) -> bytes:
    """A serialized engine. `timings` is the file that speeds up later builds on this GPU."""
    import tensorrt as trt

    try:
        builder = trt.Builder(tensorrt_logger())
    except TypeError as error:  # How the bindings report a factory that returned null.
        raise ModelError("TensorRT cannot start on this GPU; run 'mtd doctor'") from error
    network = builder.create_network(_network_flags())
    config = builder.create_builder_config()
    if network is None or config is None:
        raise ModelError("TensorRT cannot create a network; see its messages above")
    parser = trt.OnnxParser(network, tensorrt_logger())  # It owns the weights until the build ends.
    _parse(parser, model, precision)
    config.set_memory_pool_limit(trt.MemoryPoolType.WORKSPACE, workspace_bytes)
    if -1 in sizes_of(network.get_input(0).shape):
        _fix_input_shape(builder, config, model.spec.input_name, shape)
    if precision != "fp32" and not is_strongly_typed():
        config.set_flag(trt.BuilderFlag.FP16)
        if precision == "mixed":
            _keep_sensitive_layers_in_fp32(network, config)
    _load_timings(config, timings)
    plan = builder.build_serialized_network(network, config)
    if plan is None:
        raise ModelError("TensorRT could not build it (its messages above say why)")
    _save_timings(config, timings)
    return bytes(plan)


def _network_flags() -> int:
    import tensorrt as trt

    if trt.__version__.startswith("8."):
        return 1 << int(trt.NetworkDefinitionCreationFlag.EXPLICIT_BATCH)
    return 0


def _parse(parser: trt.OnnxParser, model: Model, precision: str) -> None:
    if precision != "fp32" and is_strongly_typed() and model.input_dtype == "float32":
        parsed = parser.parse(half.convert(model.path, precision))
    else:
        parsed = parser.parse_from_file(str(model.path))
    if not parsed:
        causes = " ".join(str(parser.get_error(index)) for index in range(parser.num_errors))
        raise ModelError(f"TensorRT cannot read {model.path} ({' '.join(causes.split())})")


def _fix_input_shape(
    builder: trt.Builder, config: trt.IBuilderConfig, name: str, shape: Shape
) -> None:
    import tensorrt as trt

    profile = builder.create_optimization_profile()
    only = trt.Dims([1, 3, *shape])
    profile.set_shape(name, only, only, only)
    if config.add_optimization_profile(profile) < 0:
        raise ModelError(f"TensorRT refused the input size {shape[1]}x{shape[0]}")


def _keep_sensitive_layers_in_fp32(
    network: trt.INetworkDefinition, config: trt.IBuilderConfig
) -> None:
    """Leave fp16 to the convolutions and matrix products, where the time goes.

    Below opset 17 a LayerNorm arrives as reductions and element-wise steps, whose squares overflow.
    """
    import tensorrt as trt

    kinds = trt.LayerType
    sensitive = (kinds.NORMALIZATION, kinds.SOFTMAX, kinds.REDUCE, kinds.UNARY, kinds.ELEMENTWISE)
    for index in range(network.num_layers):
        layer = network.get_layer(index)
        # The same kinds of layer also do integer arithmetic on shapes, which must be left alone.
        if layer.type in sensitive and layer.get_output(0).dtype == trt.DataType.FLOAT:
            layer.precision = trt.DataType.FLOAT
            layer.set_output_type(0, trt.DataType.FLOAT)
    config.set_flag(trt.BuilderFlag.OBEY_PRECISION_CONSTRAINTS)


def _load_timings(config: trt.IBuilderConfig, path: Path) -> None:
    stored = records.read(path)
    for content in (stored.payload, b"") if stored else (b"",):
        timings = config.create_timing_cache(content)
        if timings is not None and config.set_timing_cache(timings, False):
            return
        logger.warning("TensorRT refused the timing cache %s, so the build will be slower", path)


def _save_timings(config: trt.IBuilderConfig, path: Path) -> None:
    timings = config.get_timing_cache()
    if timings is not None and (content := timings.serialize()) is not None:
        records.write(path, records.CacheEntry({}, bytes(content)))
