"""Whole-number depth spares two passes over its pixels, which must change nothing."""

import dataclasses

import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.camera import Camera
from mtd_ros.messages import Header, image_message
from mtd_ros.messages.common import make_plain
from mtd_ros.step._unmeasured import _bounds_of
from mtd_ros.topics.range_sources import DepthSource
from mtd_ros.topics.source import Reading, View

CAMERA, HEADER = Camera.pinhole(32, 24, 30, 30, 16, 12), Header(1, "camera")


def measure(stored):
    reading = Reading(image_message(stored, HEADER, make_plain), HEADER.stamp, 0.0)
    return DepthSource("raw_depth").measure([reading], View(CAMERA, HEADER, Config(), print))


@pytest.fixture
def millimetres():
    stored = np.full(CAMERA.shape, 1500, np.uint16)
    stored[3, :2] = 0, 65535
    return stored


def test_both_encodings_give_the_same_metres(millimetres):
    metres = np.where(millimetres == 1500, 1.5, 0).astype(np.float32)
    for stored in (millimetres, np.where(metres > 0, metres, np.float32(np.nan))):
        np.testing.assert_array_equal(measure(stored).dense(CAMERA), metres)


def test_depth_that_takes_its_place_is_looked_at_again(millimetres):
    measured = measure(millimetres)
    depth = measured.depth.copy()
    depth[5:9, 5:9] = -np.inf
    changed = dataclasses.replace(measured, depth=depth)
    assert _bounds_of(measured, CAMERA) is None
    assert np.isneginf(_bounds_of(changed, CAMERA)[5:9, 5:9]).all()
    assert not changed.dense(CAMERA)[5:9, 5:9].any()
