"""The GPU, and the runtimes that can reach it."""

from mtd_ros.backbones.gpu import builder, half
from mtd_ros.backbones.gpu.cuda import Cuda
from mtd_ros.backbones.gpu.providers import CUDA_PROVIDER, TENSORRT_PROVIDER
from mtd_ros.backbones.sessions import CPU, import_onnxruntime, open_session
from mtd_ros.backbones.store import STARTER
from mtd_ros.errors import ModelError
from mtd_ros.hardware import is_jetson
from mtd_ros.health.finding import Diagnosis, Grade


def _absence() -> Grade:
    """Doing without a GPU is normal on a laptop, and a waste on a Jetson."""
    return Grade.WARN if is_jetson() else Grade.NOTE


def check_cuda() -> Diagnosis:
    try:
        cuda = Cuda()
        device = cuda.device()
        driver = cuda.driver_version()
    except ModelError as error:
        remedy = (
            "install a cuda-python no newer than the driver's CUDA, join the video group, "
            "and give a container --runtime nvidia (docs/install.md)"
        )
        return Diagnosis("CUDA", _absence(), str(error).rpartition("; ")[0], remedy)
    detail = f"{driver} on {device}, {device.memory_bytes / 2**30:.0f} GiB"
    return Diagnosis("CUDA", Grade.OK, detail)


def check_tensorrt() -> Diagnosis:
    try:
        version = builder.tensorrt_version()
    except ModelError as error:
        return Diagnosis.from_error("TensorRT", _absence(), error)
    if builder.is_strongly_typed() and not half.is_available():
        return Diagnosis("TensorRT", Grade.WARN, f"{version}, in fp32 only", "pip install onnx")
    return Diagnosis("TensorRT", Grade.OK, version)


def check_providers() -> Diagnosis:
    try:
        onnxruntime = import_onnxruntime()
    except ModelError as error:
        return Diagnosis.from_error("ONNX Runtime", Grade.FAIL, error)
    providers = onnxruntime.get_available_providers()
    names = ", ".join(name.removesuffix("ExecutionProvider") for name in providers)
    detail = f"{onnxruntime.__version__} with the providers {names}"
    if {CUDA_PROVIDER, TENSORRT_PROVIDER}.isdisjoint(providers):
        remedy = "onnxruntime-gpu is needed only if TensorRT refuses a model (docs/install.md)"
        return Diagnosis("ONNX Runtime", Grade.NOTE, detail, remedy)
    try:
        # A provider is listed whether or not its libraries are there.
        open_session(STARTER, [(CUDA_PROVIDER, {}), CPU])
    except ModelError:
        remedy = "install the build that matches this CUDA and cuDNN (docs/install.md)"
        return Diagnosis("ONNX Runtime", Grade.WARN, f"{detail}, but CUDA's does not start", remedy)
    return Diagnosis("ONNX Runtime", Grade.OK, detail)
