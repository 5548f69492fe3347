"""What a depth image did not measure, from each reader to the published depth."""

import cv2
import numpy as np
import pytest

from mtd_ros import Config, transforms
from mtd_ros.bags import complete_bag
from mtd_ros.bags.records import make_rosbags
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.files.measurements import read_measurement
from mtd_ros.frame import Frame
from mtd_ros.seeds.measurements import Cloud, DepthImage
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step
from mtd_ros.step.monitor import Monitor
from support import bags, room

PLAIN = Config(model="none", check_rig=False)
DECK = np.s_[90:, 30:130]
NEAR, FAR = np.s_[40:80, 10:40], np.s_[:20, 60:]

either_route = pytest.mark.parametrize("rectify", [True, False], ids=["rectified", "as seeds"])


def run(*measured, rectify=True, image=room.IMAGE, monitor=None, **settings):
    config = PLAIN.replace(**settings)
    frame = Frame(image, room.CAMERA, measured, config, rectify, relative=1 / room.TRUTH)
    return Step(monitor).run(frame)


def where(region):
    chosen = np.zeros(room.CAMERA.shape, bool)
    chosen[region] = True
    return chosen


def marked():
    return np.select([where(NEAR), where(FAR)], [-np.inf, np.inf], room.TRUTH).astype(np.float32)


def assert_marked(depth):
    assert np.array_equal(np.isneginf(depth), where(NEAR))
    assert np.array_equal(np.isposinf(depth), where(FAR))


@either_route
def test_a_file_keeps_its_infinities(tmp_path, rectify):
    np.save(tmp_path / "depth.npy", marked())
    measured = read_measurement(tmp_path / "depth.npy", room.CAMERA.shape, None, None)
    result = run(measured, rectify=rectify, min_confidence=0.0, temporal_smoothing=0.5)
    assert_marked(result.masked)
    assert np.isfinite(result.depth).all() and np.isfinite(result.sparse).all()


def test_a_topic_keeps_its_infinities(tmp_path):
    sensors, stamp = room.Sensors(make_rosbags), bags.START
    messages = sensors.info(stamp), sensors.image(stamp), sensors.image(stamp, marked())
    topics = "/camera_info", "/image", "/raw_depth"
    records = [(topic, stamp, message) for topic, message in zip(topics, messages, strict=True)]
    (frame,) = complete_bag(bags.write_bag(tmp_path / "bag", records), PLAIN)
    assert_marked(frame.depth)


@either_route
def test_infinities_are_registered_with_their_parallax(rectify):
    """The depth camera is 4 cm to the right, so what is near moves right and the distance stays."""
    imager, mount = room.CAMERA.resized((60, 80)), transforms.from_parts(np.eye(3), (0.04, 0, 0))
    depth = run(DepthImage("depth", marked()[::2, ::2], imager, mount), rectify=rectify).masked
    assert np.isneginf(depth[42:78, 26:52]).all()
    assert np.isposinf(depth[:18, 64:]).all()
    assert np.isfinite(depth[84:]).all()


def test_a_lidar_may_measure_beyond_a_depth_image():
    short = DepthImage("depth", np.where(room.TRUTH > 3.5, np.inf, room.TRUTH))
    depth = run(Cloud("lidar", [Sweep(room.POINTS, 0)], room.MOUNT), short, rectify=False).masked
    beyond = room.TRUTH > 3.7
    assert depth[beyond].min() > 3.4
    assert np.median(depth[beyond]) == pytest.approx(np.median(room.TRUTH[beyond]), rel=0.03)


def test_zeros_that_may_be_too_near_are_doubted_in_a_depth_image_that_gives_seeds():
    image, depth = room.IMAGE.copy(), room.TRUTH.copy()
    image[NEAR], depth[NEAR] = (250, 0, 250), 0
    result = run(DepthImage("depth", depth), rectify=False, image=image)
    assert np.quantile(result.confidence[NEAR], 0.98) < 0.2 < np.median(result.confidence)


def with_deck():
    return np.where(where(DECK), np.float32(0.4), room.TRUTH)


@pytest.mark.parametrize("kind", ["rectified", "as seeds", "cloud"])
def test_what_min_seed_range_drops_is_unknown(kind):
    measured = DepthImage("depth", with_deck())
    if kind == "cloud":
        points = np.float32(room.CAMERA.unproject(with_deck()).reshape(-1, 3))
        measured = Cloud("points", [Sweep(points, 0)], np.eye(4))
    depth = run(measured, rectify=kind != "as seeds", min_seed_range=0.6).masked
    assert np.isnan(depth[DECK]).all()
    assert np.isfinite(depth[:86]).all()


def mask_as(kind):
    body = where(DECK).astype(np.uint8)
    return {
        "white on black": 255 * body,
        "ones": body,
        "16 bits, twice the size": np.kron(body, np.full((2, 2), 65535, np.uint16)),
        "red": np.dstack([0 * body, 0 * body, 200 * body]),
        "black on a clear layer": np.dstack([0 * body] * 3 + [255 * body]),
    }[kind]


@either_route
@pytest.mark.parametrize(
    "kind", ["white on black", "ones", "16 bits, twice the size", "red", "black on a clear layer"]
)
def test_the_body_gives_no_seeds_and_no_depth(tmp_path, kind, rectify):
    cv2.imwrite(str(tmp_path / "body.png"), mask_as(kind))
    result = run(DepthImage("depth", with_deck()), rectify=rectify, body_mask=tmp_path / "body.png")
    assert np.isnan(result.masked[DECK]).all() and not result.sparse[DECK].any()
    assert np.isfinite(result.masked[:86]).all()
    assert np.nanmin(result.masked) > 0.9 * room.TRUTH.min()


@pytest.mark.parametrize(
    "pixels, cause",
    [
        (None, "body.png"),
        (np.zeros((90, 160)), "is 160x90 but"),
        (np.ones((120, 160)), "everything"),
    ],
)
def test_a_body_mask_that_cannot_be_right_is_refused(tmp_path, pixels, cause):
    if pixels is not None:
        cv2.imwrite(str(tmp_path / "body.png"), np.uint8(255 * pixels))
    with pytest.raises(InputError, match=f"body_mask: .*{cause}"):
        run(DepthImage("depth", room.TRUTH), body_mask=tmp_path / "body.png")


@either_route
def test_blended_rims_are_named_and_dropped_before_registering(rectify):
    holes = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(60, 80)), (0, 0), 2) > 0.12
    imager, phantoms, named = Camera.pinhole(160, 120, 141, 141, 79.5, 59.5), [], []
    for how in (cv2.INTER_NEAREST, cv2.INTER_LINEAR):
        depth = cv2.resize(room.TRUTH[::2, ::2] * ~holes, (160, 120), interpolation=how)
        result = run(DepthImage("depth", depth, imager), rectify=rectify, monitor=(m := Monitor()))
        phantoms.append(np.mean(result.masked < 0.8 * cv2.erode(room.TRUTH, np.ones((7, 7)))))
        named.append(any("interpolation" in problem for problem in m.status().problems))
    assert phantoms[1] < phantoms[0] + 0.005
    assert named == [False, True]
