"""What a GPU is given: pictures as they come, and the largest input that it keeps up with."""

import sys
from types import SimpleNamespace

import numpy as np
import onnx
import pytest

from mtd_ros import Config
from mtd_ros.backbones import load_backbone
from mtd_ros.backbones.gpu import _sizing
from mtd_ros.backbones.gpu._fusion import fuse
from mtd_ros.backbones.gpu.engine import EngineRunner
from mtd_ros.backbones.model import open_model
from mtd_ros.backbones.onnx_cpu import SessionRunner
from mtd_ros.backbones.picture import sample_picture
from mtd_ros.backbones.sessions import open_session
from mtd_ros.backbones.tensors import preprocess
from support.tiny_models import SPEC, save_graph

FRAME = sample_picture((240, 330))[::-1]


def identity(path, spec, opset, **options):
    path.with_suffix(".yaml").write_text(spec)
    node = onnx.helper.make_node("Identity", ["image"], ["out"])
    graph = onnx.load(save_graph(path, [node], ["out"], **options))
    graph.opset_import[0].version = opset
    onnx.save(graph, path)
    return path


@pytest.mark.parametrize("interpolation", ["area", "linear", "cubic"])
@pytest.mark.parametrize("frame", [(48, 64), (30, 50), (70, 90), (300, 410)])
@pytest.mark.parametrize("opset, kind", [(11, 1), (17, 1), (17, 10)])
def test_the_graph_prepares_a_picture_as_the_cpu_does(tmp_path, interpolation, frame, opset, kind):
    spec = SPEC.replace("unit", "imagenet") + f"interpolation: {interpolation}\n"
    model = open_model(identity(tmp_path / "same.onnx", spec, opset, kind=kind), Config())
    (tmp_path / "fused").mkdir()
    fused, picture = fuse(model, frame, tmp_path / "fused"), sample_picture(frame)
    (tensor,) = SessionRunner(fused, open_session(fused.path))(picture[None])
    grey_levels = np.abs(tensor - preprocess(picture, model.spec)) * 0.229 * 255
    assert grey_levels.max() < 2  # OpenCV rounds after each step.
    assert grey_levels.mean() < 0.5


def stream(network):
    """Whether the GPU took the picture itself."""
    expected = load_backbone(Config(model=network, runtime="cpu"))(FRAME)
    with load_backbone(Config(model=network, runtime="tensorrt"), streaming=True) as backbone:
        for _ in range(2):
            np.testing.assert_allclose(backbone(FRAME), expected, atol=0.02 * np.ptp(expected))
        assert backbone.precision == "fp16"
        return list(backbone._runners) == [FRAME.shape]


def test_a_stream_gets_an_engine_that_takes_pictures_and_keeps_it(jetson, network):
    assert stream(network)
    assert stream(network)
    assert jetson.builds == ["fp16", "fp16"]


@pytest.mark.parametrize("wrong", [["fp16"], ["fp16", "mixed", "fp32"]])
def test_the_cpu_resizes_where_that_engine_is_wrong(plug_in, network, wrong):
    jetson = plug_in("10.3.0")
    faults = dict.fromkeys(wrong, "scrambled")
    jetson.during_build = lambda: len(jetson.builds) > 1 and jetson.faults.update(faults)
    assert not stream(network)
    builds = len(jetson.builds)
    assert not stream(network)
    assert len(jetson.builds) == builds


def test_the_cpu_resizes_without_the_onnx_package(plug_in, network, monkeypatch):
    plug_in("10.3.0")
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert not stream(network)


@pytest.mark.parametrize(
    "at_518, rate, side, builds",
    [(0.0115, 30, 518, 1), (0.045, 30, 364, 2), (0.045, 10, 518, 1), (0.5, 30, 252, 2)],
)
def test_the_input_is_the_largest_that_keeps_up(
    plug_in, tmp_path, monkeypatch, at_518, rate, side, builds
):
    jetson, clock, run = plug_in("10.3.0"), [0.0], EngineRunner.__call__

    def timed(runner, batch):
        clock[0] += at_518 * (batch.shape[2] / 518) ** 2
        return run(runner, batch)

    monkeypatch.setattr(EngineRunner, "__call__", timed)
    monkeypatch.setattr(_sizing, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    mean = onnx.helper.make_node("ReduceMean", ["image"], ["depth"], axes=[1])
    network = save_graph(tmp_path / "depth_anything_v2_vits_dynamic.onnx", [mean], ["depth"])
    for _ in range(2):
        with load_backbone(Config(model=network, camera_rate=rate)) as backbone:
            assert len(backbone(FRAME)) == side
            assert len(jetson.streams) == 1
        at_518 = 9.0  # A busy GPU at a later start changes nothing.
    assert len(jetson.builds) == builds
