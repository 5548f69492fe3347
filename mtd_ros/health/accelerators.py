"""The Jetson, its GPU, and the runtimes that can reach it."""

import re
from pathlib import Path

from mtd_ros.backbones.gpu import builder, half
from mtd_ros.backbones.gpu.cuda import Cuda
from mtd_ros.backbones.gpu.providers import CUDA_PROVIDER, TENSORRT_PROVIDER
from mtd_ros.backbones.sessions import import_onnxruntime
from mtd_ros.errors import ModelError
from mtd_ros.health.finding import Finding, Level
from mtd_ros.health.probe import run_command

TEGRA_RELEASE = Path("/etc/nv_tegra_release")


def _absence() -> Level:
    """Doing without a GPU is normal on a laptop, and a waste on a Jetson."""
    return Level.WARN if TEGRA_RELEASE.is_file() else Level.NOTE


def check_jetson() -> Finding:
    if not TEGRA_RELEASE.is_file():
        return Finding("Jetson", Level.NOTE, "not a Jetson, so there is no power mode to check")
    text = TEGRA_RELEASE.read_text(errors="replace")
    release = re.search(r"R(\d+).*?REVISION: ([\d.]+)", text)
    system = f"L4T {release[1]}.{release[2]}" if release else "unknown L4T"
    answer = run_command("nvpmodel", "-q")
    mode = re.search(r"Power Mode: *(\S+)", answer.text)
    if not (answer.ok and mode):
        remedy = "run 'sudo nvpmodel -q' outside any container; MAXN is the fastest"
        return Finding("Jetson", Level.NOTE, f"{system}, power mode unknown", remedy)
    detail = f"{system}, power mode {mode[1]}"
    if not mode[1].startswith("MAXN"):
        remedy = "if power and cooling allow: sudo nvpmodel -m 0 (on AGX Orin); sudo jetson_clocks"
        return Finding("Jetson", Level.WARN, detail, remedy)
    return Finding("Jetson", Level.OK, detail)


def check_cuda() -> Finding:
    try:
        cuda = Cuda()
        device = cuda.device()
        driver = cuda.driver_version()
    except ModelError as error:
        remedy = (
            "install a cuda-python no newer than the driver's CUDA, join the video group, "
            "and give a container --runtime nvidia (docs/jetson.md)"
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
        remedy = "only the runtimes cuda and onnx-tensorrt need onnxruntime-gpu (docs/jetson.md)"
        return Finding("ONNX Runtime", Level.NOTE, detail, remedy)
    return Finding("ONNX Runtime", Level.OK, detail)
