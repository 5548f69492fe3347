"""Writes one file of each stored format, with the release that is on PYTHONPATH.

git archive RELEASE | tar -x -C /tmp/release
PYTHONPATH=/tmp/release:/tmp/release/test python write_stored.py stored/RELEASE
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
import torch

from mtd_ros import Config
from mtd_ros.backbones import ModelSpec
from mtd_ros.backbones.gpu import records
from mtd_ros.backbones.model import Model
from mtd_ros.cli.main import main
from mtd_ros.distill.checkpoint import Checkpoint
from support import bags


def mtd(command):
    assert main(command.split()) == 0


def write_plain_folder(folder):
    """No release writes meta.json: users do. The release reads it for results.json."""
    folder.mkdir()
    image, depth = bags.scene()
    cv2.imwrite(str(folder / "rgb.png"), image[..., ::-1])
    cv2.imwrite(str(folder / "gt.png"), np.uint16(500 * depth))
    meta = {"version": 1, "K": bags.CAMERA.intrinsics, "depth_scale": 500, "stamp": 2.5}
    (folder / "meta.json").write_text(json.dumps(meta | {"pose": [1, 2, 3, 0, 0, 0, 1]}))


def write_all():
    Config().save("default.yaml")
    Config.preset("fast", max_depth=30, rectified=True).save("changed.yaml")
    spec = ModelSpec(name="net", normalization="imagenet", output="depth", height=32, width=48)
    spec.save("net.yaml")
    os.environ["MTD_CACHE_DIR"] = "cache"
    model = Model(Path("net.onnx"), "0" * 64, spec, "float32")
    records.Slot(model, (32, 48), "fp16", "orin").save("fp16", b"an engine")
    weights = {"student.weight": torch.arange(4.0)}
    Checkpoint(7, {"seed": 1}, {}, ["a.jpg"], weights).save(Path("checkpoint.safetensors"))

    with tempfile.TemporaryDirectory() as os.environ["MTD_CACHE_DIR"]:
        write_plain_folder(Path("frame"))
        mtd("eval frame --seeds random:50 --pictures 0 -o scores")
        for name in ("seed_count.png", "table.md"):
            Path("scores", name).unlink()
        Path("fleet").mkdir()
        bags.write_bag(Path("fleet/drive"), bags.drive(1), compression="MESSAGE")
        mtd("export droid fleet/drive -o export")
        for preset in ("default", "fast"):
            mtd(f"bag fleet -o {preset} --preset {preset} --depth-only --outputs image")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    os.chdir(sys.argv[1])
    write_all()
