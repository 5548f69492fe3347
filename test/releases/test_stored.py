"""What each release stored (write_stored.py) still opens, with the meaning that it had."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.backbones import ModelSpec
from mtd_ros.backbones.gpu.records import Slot
from mtd_ros.backbones.model import Model
from mtd_ros.cli.main import main
from mtd_ros.datasets import open_dataset
from mtd_ros.evaluation import Results
from mtd_ros.exports import read_export
from support import bags, releases

STORED = Path(__file__).with_name("stored")
SPEC = ModelSpec(name="net", normalization="imagenet", output="depth", height=32, width=48)


@pytest.fixture(params=releases.RELEASES)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / request.param, tmp_path / "stored"))
    return request.param


def test_settings(release):
    default, changed = Config.load("default.yaml"), Config.load("changed.yaml")
    assert (default.rectified, changed.rectified) == (None, True)
    assert default.edge_threshold == {"387ed33": 0.08, "1ba9f81": 0.12}[release]
    assert (changed.cell_size, changed.max_depth) == (7, 30)


@pytest.mark.parametrize(
    ("release", "edit", "rectified"),
    [
        ("387ed33", lambda text: text.replace("max_depth: 0.0", "max_depth: 9"), None),
        ("387ed33", lambda text: text[: text.index("fit:")].upper(), None),
        ("1ba9f81", lambda text: text.replace("rectified: null", "rectified: false"), False),
        ("1ba9f81", lambda _: "version: 1\nrectified: false\n", False),
    ],
    indirect=["release"],
)
def test_false_means_auto_only_where_the_first_release_saved_it(release, edit, rectified):
    Path("edited.yaml").write_text(edit(Path("default.yaml").read_text()))
    assert Config.load("edited.yaml").rectified is rectified


def test_a_model_spec_and_its_engine(release, monkeypatch):
    assert ModelSpec.load("net.yaml") == SPEC
    monkeypatch.setenv("MTD_CACHE_DIR", "cache")
    slot = Slot(Model(Path("net.onnx"), "0" * 64, SPEC, "float32"), (32, 48), "fp16", "orin")
    assert slot.load(heed_refusal=True).payload == b"an engine"


def test_a_checkpoint(release):
    pytest.importorskip("torch")
    from mtd_ros.distill.checkpoint import Checkpoint

    checkpoint = Checkpoint.load(Path("checkpoint.safetensors"))
    assert (checkpoint.step, checkpoint.under("student.")["weight"].tolist()) == (7, [0, 1, 2, 3])


def test_a_plain_folder_and_its_scores(release):
    (entry,) = open_dataset(Path("frame"))
    sample = entry.load()
    assert (sample.camera, sample.stamp, sample.pose[2, 3]) == (bags.CAMERA, 2.5, 3)
    assert (sample.truth == bags.scene()[1]).all()
    (mean,) = Results.load("scores/results.json").means
    assert (mean.protocol, mean.seed_count) == ("random:50", 50)


def test_an_export_is_known_for_ours(release):
    (frame,) = read_export("export")
    assert frame.camera == bags.CAMERA
    assert np.median(frame.depth) == pytest.approx(4, rel=0.02)
    assert main(["export", "droid", "fleet/drive", "-o", "export", "--overwrite"]) == 0


@pytest.mark.parametrize("preset", ["default", "fast"])
def test_a_finished_recording_is_neither_refused_nor_redone(release, preset, capsys):
    command = f"bag fleet -o {preset} --preset {preset} --depth-only --outputs image".split()
    assert main(command) == 0
    assert "already done" in capsys.readouterr().out
    for change in ("edge_threshold=0.3", "rectified=true", "min_seed_range=1"):
        assert main([*command, "--set", change]) == 1
        assert f"{change.partition('=')[0]} was" in capsys.readouterr().err
