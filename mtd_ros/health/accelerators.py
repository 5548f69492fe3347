"""The GPU, and the runtimes that can reach it."""

from mtd_ros.backbones.gpu import builder, half
from mtd_ros.backbones.gpu.cuda import Cuda
from mtd_ros.backbones.gpu.providers import CUDA_PROVIDER, TENSORRT_PROVIDER
from mtd_ros.backbones.sessions import CPU, import_onnxruntime, open_session
from mtd_ros.backbones.store import STARTER
from mtd_ros.errors import ModelError
from mtd_ros.hardware import is_jetson
from mtd_ros.health.finding import Finding, Level


def _absence() -> Level:
    """Doing without a GPU is normal on a laptop, and a waste on a Jetson."""
    return Level.WARN if is_jetson() else Level.NOTE


def check_cuda() -> Finding:
    try:
        cuda = Cuda()
        device = cuda.device()
        driver = cuda.driver_version()
    except ModelError as error:
        remedy = (
            "install a cuda-python no newer than the driver's CUDA, join the video group, "
            "and give a container --runtime nvidia (docs/install.md)"
        )
        return Finding("CUDA", _absence(), str(error).rpartition("; ")[0], remedy)
    detail = f"{driver} on {device}, {device.memory_bytes / 2**30:.0f} GiB"
    return Finding("CUDA", Level.OK, detail)


def check_tensorrt() -> Finding:
    try:
        version = builder.tensorrt_version()
    except ModelError as error:
        return Finding.from_error("TensorRT", _absence(), error)
    if builder.is_strongly_typed() and not half.is_available():
        return Finding("TensorRT", Level.WARN, f"{version}, in fp32 only", "pip install onnx")
    return Finding("TensorRT", Level.OK, version)


def check_providers() -> Finding:
    try:
        onnxruntime = import_onnxruntime()
    except ModelError as error:
        return Finding.from_error("ONNX Runtime", Level.FAIL, error)
    providers = onnxruntime.get_available_providers()
    names = ", ".join(name.removesuffix("ExecutionProvider") for name in providers)
    detail = f"{onnxruntime.__version__} with the providers {names}"
    if {CUDA_PROVIDER, TENSORRT_PROVIDER}.isdisjoint(providers):
        remedy = "onnxruntime-gpu is needed only if TensorRT refuses a model (docs/install.md)"
        return Finding("ONNX Runtime", Level.NOTE, detail, remedy)
    try:
        # A provider is listed whether or not its libraries are there.
        open_session(STARTER, [(CUDA_PROVIDER, {}), CPU])
    except ModelError:
        remedy = "install the build that matches this CUDA and cuDNN (docs/install.md)"
        return Finding("ONNX Runtime", Level.WARN, f"{detail}, but CUDA's does not start", remedy)
    return Finding("ONNX Runtime", Level.OK, detail)
