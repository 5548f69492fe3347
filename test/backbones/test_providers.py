"""onnxruntime-gpu, against a double that runs the real ONNX Runtime on the CPU."""

import logging
from pathlib import Path

import numpy as np
import onnxruntime
import pytest

from mtd_ros import Config, ModelError, hardware
from mtd_ros.backbones import load_backbone, store
from mtd_ros.cli.main import main
from mtd_ros.health.accelerators import check_providers
from mtd_ros.health.finding import Grade
from support.tensorrt_engine_double import FAULTS

TENSORRT, CUDA, CPU = (f"{name}ExecutionProvider" for name in ("Tensorrt", "CUDA", "CPU"))
RealSession = onnxruntime.InferenceSession


class GpuBuild:
    """What the double's sessions share."""

    def __init__(self):
        self.available = [TENSORRT, CUDA, CPU]
        self.unloadable = set()
        """Providers that are listed but lack their libraries; ONNX Runtime only warns of those."""
        self.faults = {}
        self.builds = []


class Session:
    def __init__(self, build, path, options, providers, enable_fallback=1):
        self._build, self._falls_back = build, bool(enable_fallback)
        self._real = RealSession(path, options, [CPU])
        self._providers = {name: given for name, given in providers if name not in build.unloadable}
        self.get_inputs, self.get_outputs = self._real.get_inputs, self._real.get_outputs

    def get_providers(self):
        return list(self._providers)

    def disable_fallback(self):
        self._falls_back = False

    def run(self, names, feed):
        first = self.get_providers()[0]
        fault = self._build.faults.get(self._engine() if first == TENSORRT else first)
        if fault == "error" and not self._falls_back:
            raise RuntimeError("CUDA failure 700:\nan illegal memory access")
        return [FAULTS.get(fault, FAULTS[None])(values) for values in self._real.run(names, feed)]

    def _engine(self):
        options = self._providers[TENSORRT]
        assert options["trt_engine_cache_enable"] == options["trt_timing_cache_enable"] == "True"
        engine = Path(options["trt_engine_cache_path"]) / "graph.engine"
        if not engine.exists():
            half = "mixed" if options["trt_layer_norm_fp32_fallback"] == "True" else "fp16"
            engine.write_text(half if options["trt_fp16_enable"] == "True" else "fp32")
            self._build.builds.append(engine.read_text())
        if engine.read_text() not in ("fp16", "mixed", "fp32"):
            raise RuntimeError("TensorRT EP could not deserialize engine from cache")
        return engine.read_text()


@pytest.fixture(autouse=True)
def build(monkeypatch, no_tensorrt):
    build = GpuBuild()
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: build.available)
    monkeypatch.setattr(
        onnxruntime, "InferenceSession", lambda *given, **named: Session(build, *given, **named)
    )
    return build


def started(network, image, runtime="auto"):
    backbone = load_backbone(Config(model=network, runtime=runtime))
    expected = load_backbone(Config(model=network, runtime="cpu"))(image)
    np.testing.assert_allclose(backbone(image), expected)
    return backbone


@pytest.mark.parametrize(
    ("available", "chosen"),
    [([TENSORRT, CUDA, CPU], "onnx-tensorrt"), ([CUDA, CPU], "cuda"), ([CPU], "cpu")],
)
def test_auto_takes_the_best_and_says_why(build, network, image, caplog, available, chosen):
    caplog.set_level(logging.INFO, "mtd_ros")
    build.available = available
    assert started(network, image).runtime == chosen
    assert f"tiny runs on {chosen} (tensorrt: cannot import tensorrt" in caplog.text


def test_auto_prefers_native_tensorrt(plug_in, network, image):
    plug_in("10.3.0")
    with load_backbone(Config(model=network)) as backbone:
        backbone(image)
        assert backbone.runtime == "tensorrt"


def test_auto_stays_on_the_gpu_when_every_tensorrt_is_wrong(build, plug_in, network, image):
    wrong = dict.fromkeys(["fp16", "mixed", "fp32"], "scrambled")
    plug_in("10.3.0").faults = build.faults = wrong
    backbone = started(network, image)
    assert (backbone.runtime, backbone.shortfall) == ("cuda", "")
    assert main(["model", "build", str(network), "--no-retry"]) == 0


def test_auto_passes_over_providers_that_do_not_load(build, network, image):
    build.unloadable = {TENSORRT, CUDA}
    backbone = started(network, image)
    assert backbone.runtime == "cpu"
    assert "could not start" in backbone.passed_over["cuda"]
    assert bool(backbone.shortfall) == hardware.has_nvidia_gpu()
    assert check_providers().level is Grade.WARN
    build.unloadable = set()
    assert check_providers().level is Grade.OK


@pytest.mark.parametrize(("runtime", "provider"), [("onnx-tensorrt", TENSORRT), ("cuda", CUDA)])
def test_a_runtime_asked_for_by_name_never_falls_back(build, network, image, runtime, provider):
    backbone = started(network, image, runtime)
    build.faults = {"fp16": "error", CUDA: "error"}
    with pytest.raises(ModelError, match="CUDA failure 700: an illegal"):
        backbone(image)
    build.faults, build.unloadable = {}, {provider}
    with pytest.raises(ModelError, match=f"could not start its {provider}"):
        started(network, image, runtime)
    build.available = [CPU]
    with pytest.raises(ModelError, match=f"has no {provider}"):
        load_backbone(Config(model=network, runtime=runtime))


def test_the_precision_rises_until_the_check_passes_and_is_remembered(build, network, image):
    build.faults = {"fp16": "nan", "mixed": "scrambled"}
    for _ in range(2):
        assert started(network, image, "onnx-tensorrt").precision == "fp32"
    assert build.builds == ["fp16", "mixed", "fp32"]


def test_wrong_results_are_refused_from_both_providers(build, network, image):
    build.faults = dict.fromkeys(["fp16", "mixed", "fp32", CUDA], "scrambled")
    for runtime in ("onnx-tensorrt", "cuda"):
        with pytest.raises(ModelError, match="refused even in fp32"):
            started(network, image, runtime)
    assert started(network, image).runtime == "cpu"
    assert len(build.builds) == 3


def test_the_providers_damaged_engine_is_rebuilt(build, network, image):
    started(network, image, "onnx-tensorrt")
    (engine,) = store.engines_folder().glob("*/graph.engine")
    engine.write_text("fp")
    started(network, image, "onnx-tensorrt")
    assert build.builds == ["fp16", "fp16"]
