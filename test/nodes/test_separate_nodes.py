"""seed_node and depth_node as processes, with the test or a real backbone_node as the backbone."""

import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Float32

from mtd_ros import Completer, Config, transforms
from mtd_ros.messages import read_depth, read_fields, read_pixels
from mtd_ros.messages.common import make_rclpy
from support import room
from support.ros import Rig

sensors = room.Sensors(make_rclpy)
CAMERA_TOPICS = {"image": (Image, 1), "camera_info": (CameraInfo, 2)}


@pytest.fixture(scope="module")
def processes():
    with Rig() as rig:
        rig.start("depth_node")
        rig.start("seed_node", extrinsics=room.EXTRINSICS)
        yield rig
        rig.assert_clean_exit()


@pytest.fixture
def rig(processes):
    processes.renew("depth_node")
    processes.connect({**CAMERA_TOPICS, "points": (PointCloud2, 1)})
    return processes


def with_prior(prior):
    return lambda stamp: sensors.frame(stamp) | {"relative_depth": sensors.image(stamp, prior)}


def test_a_bad_prior_gives_depth_from_the_seeds_and_a_warning_until_a_good_one_comes(rig):
    depths = rig.collect(Image, "depth/image")
    confidences = rig.collect(Image, "depth/confidence")
    rig.connect({"relative_depth": (Image, 1)})
    good = 1 / room.TRUTH
    spiked = good.copy()
    spiked[5, 5] = np.inf

    def answer(prior):
        depth = read_depth(rig.exchange(with_prior(prior), depths))
        return room.error(depth), read_pixels(rig.exchange(with_prior(prior), confidences))[
            0
        ].mean()

    bad = [answer(prior) for prior in (good * np.nan, good * 0 + 1, spiked)]
    flat = with_prior(good * 0)
    rig.status("depth_node", "prior is unusable", lambda: rig.publish(flat(rig.next_stamp())))
    error, confidence = answer(good)
    assert error < 0.01
    assert all(bad_error < 0.05 for bad_error, _ in bad)
    assert all(bad_confidence < confidence for _, bad_confidence in bad[:2])
    rig.status("depth_node", "^running$", lambda: rig.publish(with_prior(good)(rig.next_stamp())))


def test_seeds_are_a_cloud_in_the_optical_frame(rig):
    message = rig.exchange(sensors.frame, rig.collect(PointCloud2, "seeds"))
    seeds = read_fields(message, ["x", "y", "z", "u", "v", "weight"])
    pixels = room.CAMERA.project(np.column_stack([seeds[axis] for axis in "xyz"]))
    assert message.header.frame_id == room.OPTICAL
    assert np.abs(pixels - np.column_stack([seeds["u"], seeds["v"]])).max() < 0.51
    assert np.median(seeds["z"]) == pytest.approx(4, rel=0.05)


def test_depth_goes_on_without_a_backbone_node_and_after_it_returns(rig):
    depths = rig.collect(Image, "depth/image")
    assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05
    rig.status("depth_node", "no backbone_node")
    backbone = rig.start("backbone_node", model="none")
    rig.status("depth_node", "^running$", lambda: rig.publish(sensors.frame(rig.next_stamp())))
    assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05
    assert backbone.output.count("no model is in use") == 1
    backbone.process.terminate()
    assert rig.stop(backbone) == [0]


def test_a_backbone_node_keeps_to_the_rate_that_its_subscriber_asks_for(rig):
    asked = rig.collect(Float32, "relative_depth/wanted_rate")
    assert rig.wait_until(lambda: asked, "depth_node's request")[0].data == 0
    backbone = rig.start("backbone_node", model="none")
    rig.connect({"relative_depth/wanted_rate": (Float32, 2)})

    def overfeed():
        rig.publish({"relative_depth/wanted_rate": Float32(data=1.0)})
        rig.publish({"image": sensors.image(rig.next_stamp())})

    def thinned():
        return "dropped: subscriber busy" in rig.status("backbone_node", "", overfeed)[1]

    rig.wait_until(thinned, "images to be skipped")
    assert rig.stop(backbone) == [0]


def test_several_kinds_of_source_feed_one_seed_node():
    def frame(stamp):
        right, right_info = sensors.right_view(stamp)
        return {
            "right/camera_info": right_info,
            "right/image": right,
            "camera_info": sensors.info(stamp),
            "image": sensors.image(stamp),
            "relative_depth": sensors.prior(stamp),
            "scan": sensors.laser_scan(stamp),
            "range": sensors.range(stamp),
            "radar": sensors.cloud(stamp, room.POINTS[::7]),
            "disparity": sensors.disparity(stamp),
            "monocular": sensors.image(stamp, room.TRUTH),
        }

    pytest.importorskip("stereo_msgs")
    weights = {"stereo": 2, "scan": 3, "range": 4, "disparity": 5, "monocular": 6, "radar": 1}
    parameters = {f"{name}.weight": weight for name, weight in weights.items()}
    parameters |= {f"{name}.extrinsics": room.EXTRINSICS for name in ("scan", "range", "radar")}
    with Rig() as rig:
        rig.start(
            "seed_node", sources=list(weights), **parameters, **{"stereo.topic": "right/image"}
        )
        heard = rig.collect(PointCloud2, "seeds")
        rig.offer(frame(0))

        def kinds():
            """Radar weighs each return apart, at under a quarter."""
            found = read_fields(rig.exchange(frame, heard), ["weight"])["weight"]
            return set(np.ceil(found))

        rig.wait_until(lambda: kinds() == {1, 2, 3, 4, 5, 6}, "seeds of every kind")
        rig.set("seed_node", **{"disparity.weight": 0})
        rig.wait_until(lambda: kinds() == {1, 2, 3, 4, 6}, "the muted source to go")
        rig.assert_clean_exit()


def test_a_backbone_node_learns_from_seed_node_that_the_camera_lies_on_its_side(rig):
    image, camera, roll = room.rolled(1)
    upright = Completer(Config(model="starter", model_threads=1)).backbone(room.IMAGE)
    rig.set("seed_node", extrinsics=transforms.to_pose(roll @ room.MOUNT).tolist())
    backbone = rig.start("backbone_node", model="starter", model_threads=1)
    priors, depths = rig.collect(Image, "relative_depth"), rig.collect(Image, "depth/image")

    def frame(stamp):
        turned = {"camera_info": sensors.info(stamp, camera), "image": sensors.image(stamp, image)}
        return sensors.frame(stamp) | turned

    def sees_upright():
        prior = np.rot90(read_pixels(rig.exchange(frame, priors))[0])
        return prior.shape == upright.shape and np.allclose(prior, upright, rtol=1e-3, atol=1e-3)

    rig.wait_until(sees_upright, "the prior of the upright picture")
    assert room.error(np.rot90(read_depth(rig.exchange(frame, depths)))) < 0.05
    rig.set("seed_node", extrinsics=room.EXTRINSICS)
    assert rig.stop(backbone) == [0]


def test_the_network_runs_only_for_frames_with_seeds_and_its_silence_is_bridged(rig):
    depths = rig.collect(Image, "depth/image")
    backbone = rig.start("backbone_node", model="none")

    def send():
        """A camera at three times the LiDAR's rate."""
        for _ in range(2):
            rig.publish({"image": sensors.image(rig.next_stamp())})
        rig.publish(sensors.frame(rig.next_stamp()))

    def counts():
        values = rig.status("backbone_node", "running", send)[1]
        return np.array([int(values.get(name, 0)) for name in ("frames", "dropped: not asked for")])

    rig.status("depth_node", "^running$", send)
    before = counts()
    run, skipped = rig.wait_until(lambda: (d := counts() - before)[0] > 8 and list(d), "priors")
    assert skipped > run

    def assert_bridged():
        rig.status("depth_node", "no answer from backbone_node", send)
        assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05

    assert rig.transition("backbone_node", "deactivate")
    assert_bridged()
    assert rig.transition("backbone_node", "activate")
    rig.status("depth_node", "^running$", send)
    # As after kill -9, its publisher stays in the graph; but no shared memory is left behind.
    backbone.process.send_signal(signal.SIGSTOP)
    try:
        assert_bridged()
    finally:
        backbone.process.send_signal(signal.SIGCONT)
    assert rig.transition("backbone_node", "active_shutdown")
    rig.status("backbone_node", "finalized; .* start it anew")
    assert rig.stop(backbone) == [0]


def test_images_that_a_best_effort_camera_loses_are_counted(rig):
    camera = rig.node.create_publisher(Image, "image", qos_profile_sensor_data)

    def lose_most():
        for _ in range(4):
            rig.publish({"camera_info": sensors.info(stamp := rig.next_stamp())})
        camera.publish(sensors.image(stamp))

    try:
        rig.status("depth_node", r"only \d+ of \d+ images .* 'mtd dds'", lose_most)
    finally:
        rig.node.destroy_publisher(camera)
