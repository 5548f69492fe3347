from random import Random

import cv2
import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.backbones import load_backbone, store
from mtd_ros.distill.scenes.render import render


def test_it_is_small_and_is_the_default_where_nothing_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("MTD_CACHE_DIR", str(tmp_path))
    assert load_backbone(Config(runtime="cpu")).path == store.STARTER
    assert store.STARTER.stat().st_size <= 4_000_000


def test_its_operators_are_those_that_an_export_may_use():
    pytest.importorskip("torch")
    pytest.importorskip("onnx")
    from mtd_ros.distill.export import OPERATORS, onnx

    assert {node.op_type for node in onnx.load(store.STARTER).graph.node} <= OPERATORS


@pytest.mark.parametrize(("outdoors", "shape"), [(False, (192, 256)), (True, (128, 448))])
def test_it_knows_more_of_a_new_scene_than_that_lower_is_nearer(outdoors, shape):
    backbone = load_backbone(Config(model="starter", runtime="cpu"))
    textures = np.random.default_rng(0).integers(60, 200, (3, 16, 16, 3), np.uint8)
    ours, by_row = [], []
    for seed in range(12):
        picture, truth = render(Random(seed), outdoors, shape, textures)
        predicted = cv2.resize(backbone(picture), shape[::-1])
        ours.append(np.corrcoef(predicted.ravel(), truth.ravel())[0, 1])
        by_row.append(np.corrcoef(np.indices(shape)[0].ravel(), truth.ravel())[0, 1])
    assert np.mean(ours) > np.mean(by_row) + 0.05


@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_frame_gives_finite_values(level):
    backbone = load_backbone(Config(model="starter", runtime="cpu"))
    assert np.isfinite(backbone(np.full((640, 480, 3), level, np.uint8))).all()
