import cv2
import numpy as np
import pytest

from mtd_ros.core.felzenszwalb import felzenszwalb
from mtd_ros.core.segments import METHODS, renumber, segment
from mtd_ros.errors import InputError, MissingDependencyError


def blotches(seed, shape=(48, 64)):
    rng = np.random.default_rng(seed)
    coarse = cv2.resize(rng.uniform(0, 240, (6, 8, 3)), shape[::-1])
    return (coarse + rng.uniform(0, 15, coarse.shape)).astype(np.uint8)


@pytest.mark.parametrize("seed, scale", [(0, 20.3), (1, 100.3), (2, 400.3)])
def test_felzenszwalb_gives_the_partition_of_scikit_image(seed, scale):
    reference = pytest.importorskip("skimage.segmentation").felzenszwalb
    image = blotches(seed)
    ours = felzenszwalb(image, scale, min_size=1)
    theirs = reference(image, scale=scale, sigma=0, min_size=1)
    pairs = set(zip(ours.flat, theirs.flat, strict=True))
    assert 1 < len(pairs) == ours.max() + 1 == theirs.max() + 1


def test_felzenszwalb_segments_are_connected_and_large_enough():
    labels = felzenszwalb(blotches(3), 20, min_size=30)
    assert labels.max() > 10
    assert np.bincount(labels.ravel()).min() >= 30
    for label in range(labels.max() + 1):
        assert cv2.connectedComponents((labels == label).view(np.uint8))[0] == 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [12, 100])
def test_the_count_is_roughly_met_without_gaps(method, count):
    labels = segment(blotches(4, (96, 128)), count, method)
    assert (labels.shape, labels.dtype) == ((96, 128), np.int32)
    assert count / 3 <= labels.max() + 1 <= count * 2
    assert np.bincount(labels.ravel()).all()


@pytest.mark.parametrize("method", METHODS)
def test_segments_follow_a_colour_edge(method):
    left = np.indices((64, 96))[1] < 41
    image = blotches(5, left.shape) // 4 + np.uint8(180) * left[..., None]
    labels = segment(image, 40, method).ravel()
    on_left, sizes = np.bincount(labels, left.ravel()), np.bincount(labels)
    assert np.minimum(on_left, sizes - on_left).sum() < 0.03 * labels.size


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(8, 8), (8, 300), (300, 8), (17, 33)])
@pytest.mark.parametrize("count", [1, 2, 10_000])
def test_odd_sizes_and_blank_images_are_labelled(method, shape, count):
    labels = segment(np.zeros((*shape, 3), np.uint8), count, method)
    assert labels.shape == shape
    assert np.bincount(labels.ravel()).all()


def test_renumbering_closes_gaps_of_any_size():
    assert renumber(np.array([[3, 0], [3, 2]])).tolist() == [[2, 0], [2, 1]]
    assert renumber(np.array([[2**31 - 1, -5], [7, 7]])).tolist() == [[2, 0], [1, 1]]


def test_an_unusable_segmenter_is_named(monkeypatch):
    with pytest.raises(InputError, match="watershed"):
        segment(blotches(0), 10, "watershed")
    monkeypatch.delattr(cv2, "ximgproc")
    with pytest.raises(MissingDependencyError, match="contrib"):
        segment(blotches(0), 50, "slic")
