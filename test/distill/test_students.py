"""Every student learns from the real Depth Anything V2 Small architecture, and is exported."""

import numpy as np
import pytest

import support.torchvision_beside_cpu_torch  # noqa: F401

torch, onnx, timm, transformers = map(
    pytest.importorskip, ("torch", "onnx", "timm", "transformers")
)

from mtd_ros import Config  # noqa: E402
from mtd_ros.backbones import load_backbone  # noqa: E402
from mtd_ros.backbones.tensors import preprocess  # noqa: E402
from mtd_ros.distill import export  # noqa: E402
from mtd_ros.distill.checkpoint import CHECKPOINT_NAME, Checkpoint  # noqa: E402
from mtd_ros.distill.half_safe import linear_attention  # noqa: E402
from mtd_ros.distill.live_teacher import LiveTeacher  # noqa: E402
from mtd_ros.distill.pictures import find_pictures, read_picture  # noqa: E402
from mtd_ros.distill.ranks import Ranks  # noqa: E402
from mtd_ros.distill.recipe import STRIDE, STRIDES, RunSettings  # noqa: E402
from mtd_ros.distill.students import make_student  # noqa: E402
from mtd_ros.distill.training import Training  # noqa: E402
from mtd_ros.errors import ModelError  # noqa: E402
from support.tiny_models import depth_network  # noqa: E402

pytestmark = pytest.mark.usefixtures("one_thread")
CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def depth_anything(tmp_path_factory):
    torch.manual_seed(0)
    config = transformers.DepthAnythingConfig()
    network = transformers.DepthAnythingForDepthEstimation(config).eval()
    # Its own initialisation gives a map of zeros, from which there is nothing to learn.
    for name, weight in network.named_parameters():
        if weight.ndim == 4 and not name.startswith("backbone"):
            torch.nn.init.kaiming_uniform_(weight)
    network.head.conv3.weight.data.abs_()
    folder = tmp_path_factory.mktemp("depth_anything")
    network.save_pretrained(folder)
    return network, str(folder)


def test_the_teacher_gives_transformers_own_depth_and_four_feature_maps(depth_anything):
    network, folder = depth_anything
    images = torch.randn(1, 3, 56, 84)
    depth, features = LiveTeacher(folder, CPU)(images)
    with torch.no_grad():
        expected = network(pixel_values=images).predicted_depth
    assert expected.std() > 0.1 and torch.allclose(depth, expected, rtol=1e-3, atol=1e-2)
    assert [layer.shape for layer in features] == [(1, 384, 4, 6)] * 4


def test_a_teacher_that_is_not_there_is_named(tmp_path):
    with pytest.raises(ModelError, match="absent is not a folder"):
        LiveTeacher(str(tmp_path / "absent"), CPU)
    with pytest.raises(ModelError, match="cannot load the teacher"):
        LiveTeacher(str(tmp_path), CPU)


@pytest.mark.parametrize("name", [name for name in STRIDES if STRIDES[name] == STRIDE])
def test_a_student_learns_and_its_export_runs_as_a_backbone(
    name, depth_anything, photographs, tmp_path, caplog
):
    options = {"size": "96x64", "steps": 12, "batch": 2, "learning_rate": 2e-3, "workers": 0}
    recipe = RunSettings(student=name, teacher=depth_anything[1], device="cpu", **options)
    pictures = find_pictures(photographs)
    summary = Training(recipe, pictures, tmp_path, Ranks(CPU), tmp_path / "cache").run()
    assert np.mean(summary.losses[-4:]) < 0.9 * np.mean(summary.losses[:4])
    assert "half precision" not in caplog.text
    assert onnx.load(summary.model).opset_import[0].version == 17

    saved, student = Checkpoint.load(tmp_path / CHECKPOINT_NAME), make_student(name).eval()
    assert len(saved.under("model.adapters.")) == 8
    student.load_state_dict(saved.under("model.student."))
    backbone = load_backbone(Config(model=summary.model, runtime="cpu"))
    picture = read_picture(pictures[0])
    image = torch.from_numpy(preprocess(picture, backbone.spec))
    with torch.no_grad():
        expected = student(image)[0]
        if name == "starter":
            expected += student(image.flip(3))[0].flip(3)
    assert expected.shape == (1, 1, 64, 96)
    assert np.abs(backbone(picture) - expected.numpy()).max() < 1e-3 * np.ptp(expected.numpy())


def test_our_attention_takes_the_place_of_timms_and_agrees_with_it():
    ours = make_student("efficientvit-b0").encoder
    replaced = [module for module in ours.modules() if hasattr(module, "_attn")]
    assert replaced and all(module._attn is linear_attention for module in replaced)
    module = replaced[0].eval()
    features = 3 * torch.randn(1, module.qkv.conv.in_channels, 6, 8)
    result = module(features)
    del module._attn
    assert torch.allclose(result, module(features), atol=0.01 * result.abs().max().item())


def test_a_split_layer_norm_is_refused(tmp_path):
    with pytest.raises(ModelError, match="Pow"):
        export.check_operators(depth_network(tmp_path / "split.onnx"))


def test_an_overflow_in_half_precision_is_reported(photographs, tmp_path, caplog):
    student, recipe = make_student("starter"), RunSettings(student="starter", size="64x64")
    student.coarse_head.weight.data *= 1e6
    export.export_student(
        student, recipe, tmp_path / "a.onnx", read_picture(photographs / "00.png")
    )
    assert "half precision" in caplog.text
