import subprocess
import sys

import numpy as np
import pytest

from mtd_ros import Completer, Config, InputError, NoSeedsError
from support import rooms

SCENE = rooms.room()
SPARSE = SCENE.seeds(200)


def complete(**changes):
    return Completer(Config(model="none")).complete(
        **{"image": SCENE.image, "sparse": SPARSE, **changes}
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"image": SCENE.image[..., 0]}, "240x320 uint8; give HxWx3"),
        ({"image": SCENE.image / 255}, "float64; give HxWx3 uint8"),
        ({"image": SCENE.image[:4]}, "at least 8 pixels"),
        ({"image": np.broadcast_to(np.uint8(0), (4320, 7680, 3))}, "over the limit"),
        ({"sparse": SPARSE[:100]}, "sparse is 100x320 but the image is 240x320"),
        ({"sparse": SPARSE.astype(np.uint16)}, "unit is unknown"),
        ({"sparse": None}, "array of numbers"),
        ({"relative": np.ones((1, 1, 8, 8))}, "2-D map"),
        ({"intrinsics": (0, 1, 2, 3)}, "positive focal"),
        ({"intrinsics": np.eye(3)}, "fx, fy, cx, cy"),
        ({"weights": -SPARSE}, "negative"),
        ({"labels": SPARSE}, "integer map"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        complete(**changes)


@pytest.mark.parametrize("changes", [{"sparse": SPARSE * np.nan}, {"weights": SPARSE * 0}])
def test_no_seeds_is_an_error_of_its_own(changes):
    with pytest.raises(NoSeedsError):
        complete(**changes)


def test_memory_layout_and_element_type_do_not_matter():
    mirrored = SCENE.image[..., ::-1].copy()[..., ::-1]
    sparse = np.asfortranarray(np.where(SPARSE > 0, SPARSE, np.nan).astype(np.float64))
    assert np.array_equal(complete(image=mirrored, sparse=sparse).depth, complete().depth)


def test_heavier_seeds_prevail():
    scene = rooms.plane()
    good, bad = scene.seeds(400, 1), 1.1 * scene.seeds(400, 2)
    sparse, weights = np.where(good > 0, good, bad), np.where(good > 0, 5, 0.05)
    assert (
        scene.error(complete(image=scene.image, sparse=sparse, weights=weights).depth).mean() < 0.01
    )
    assert scene.error(complete(image=scene.image, sparse=sparse).depth).mean() > 0.03


def test_the_callers_labels_place_an_edge_that_the_image_does_not_show():
    labels = np.zeros(SPARSE.shape, np.int64)
    labels[:, 100:] = -7
    scene = rooms.paint(np.where(labels, 4.0, 2.0))
    given = {"image": scene.image, "sparse": scene.seeds(60)}
    guided, blind = complete(**given, labels=labels), complete(**given)
    assert scene.error(guided.depth).mean() < 0.6 * scene.error(blind.depth).mean()


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("segmenter", ["felzenszwalb", "slic", "lsc"])
def test_each_segmenter_serves_each_method(method, segmenter):
    completer = Completer(Config(method=method, segmenter=segmenter))
    result = completer.complete(SCENE.image, SPARSE, SCENE.warped_prior())
    assert SCENE.error(result.depth).mean() < 0.03


def test_a_given_backbone_runs_only_when_no_prior_is_given():
    seen = []
    completer = Completer(backbone=lambda image: seen.append(image) or 1 / SCENE.depth[::2, ::2])
    assert (
        "backbone"
        not in completer.complete(SCENE.image, SPARSE, 1 / SCENE.depth).report.stage_seconds
    )
    result = completer.complete(SCENE.image, SPARSE)
    assert len(seen) == 1
    assert "backbone" in result.report.stage_seconds
    assert np.median(np.abs(result.relative * SCENE.depth - 1)) < 0.01


def test_the_library_imports_neither_ros_nor_torch():
    code = "import sys; from mtd_ros import Completer; print({'rclpy', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
