"""One real pipeline_node, under the faults of the field."""

import re
import threading
import time

import cv2
import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, LaserScan, PointCloud2

from mtd_ros.messages import read_depth, read_fields, read_header, read_image, read_pixels
from mtd_ros.messages.common import make_rclpy
from mtd_ros.nodes.wiring import message_class
from mtd_ros.topics.outputs import OUTPUTS
from support import room
from support.ros import Rig

NODE = "pipeline_node"
SECOND = 10**9
USUAL = {
    "extrinsics": room.EXTRINSICS,
    "time_offset": 0.0,
    "image_transport": "raw",
    "input_qos": "auto",
    "depth_encoding": "32FC1",
    "max_depth": 0.0,
    "cloud_decimation": 1,
    "preset": "default",
}
sensors = room.Sensors(make_rclpy)


@pytest.fixture(scope="module")
def process():
    with Rig() as rig:
        # Simulated time that never ticks: nothing may depend on the clock moving.
        rig.start(NODE, {"/clock": "clock"}, model="none", use_sim_time=True, autostart=False)
        assert rig.state(NODE) == "unconfigured"
        yield rig
        rig.assert_clean_exit()


@pytest.fixture
def rig(process):
    process.renew(NODE, **USUAL)
    return process


@pytest.fixture
def depths(rig):
    heard = rig.collect(Image, "depth/image")
    rig.offer(sensors.frame(0))
    return heard


def test_inputs_of_either_policy_are_heard_and_a_driver_may_restart(rig):
    def policies():
        readers = rig.node.get_subscriptions_info_by_topic(f"{rig.namespace}/image")
        return [reader.qos_profile.reliability for reader in readers]

    depths = rig.collect(Image, "depth/image")
    for policy in (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT):
        for topic, message in sensors.frame(0).items():
            rig.advertise(type(message), topic, QoSProfile(depth=5, reliability=policy))
        rig.wait_until(lambda policy=policy: policies() == [policy], "the node to follow")
        assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05
    stamps = [read_header(depth).stamp for depth in depths]
    assert len(set(stamps)) == len(stamps)


def test_every_output_reaches_a_default_subscriber_and_a_best_effort_one(rig):
    lossy = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
    heard = {t: rig.collect(message_class(o.message_type), t) for t, o in OUTPUTS.items()}
    heard["best effort"] = rig.collect(PointCloud2, "depth/points", lossy)
    rig.offer(sensors.frame(0))
    answers = {
        topic: rig.exchange(sensors.frame, got, interval=0.2) for topic, got in heard.items()
    }
    assert {read_header(message).frame for message in answers.values()} == {room.OPTICAL}
    assert read_pixels(answers["depth/confidence"])[1] == "32fc1"
    assert read_image(answers["depth/preview"]).std() > 20
    assert 0 < np.mean(read_image(answers["depth/overlay"]) != room.IMAGE) < 0.5
    assert np.median(read_fields(answers["depth/points"], ["z"])["z"]) == pytest.approx(4, rel=0.1)


def test_unheard_frames_are_skipped(rig):
    rig.offer(sensors.frame(0))
    for _ in range(10):
        rig.publish(sensors.frame(rig.next_stamp()))
        rig.spin(0.02)
    _, values = rig.status(NODE, repeat=lambda: rig.publish(sensors.frame(rig.next_stamp())))
    assert int(values["dropped: no subscriber"]) > int(values["frames"])


def test_diagnostics_give_the_figures(rig, depths):
    rig.exchange(sensors.frame, depths)
    status, values = rig.status(
        NODE, "running", lambda: rig.publish(sensors.frame(rig.next_stamp()))
    )
    assert status.level == status.OK
    assert {"rate (Hz)", "latency (ms)", "fit residual", "dropped", "model"} <= values.keys()
    assert 400 < int(values["seeds"]) <= len(room.POINTS)


@pytest.mark.parametrize(
    "topic, field, value, words",
    [
        ("image", "height", 5000, "image"),
        ("image", "encoding", "jpeg2000", "jpeg2000"),
        ("points", "point_step", 3, "does not fit"),
        ("camera_info", "width", 99, "calibration is for 99x120"),
    ],
)
def test_a_malformed_message_costs_that_frame_only(rig, depths, topic, field, value, words):
    def send_broken():
        frame = sensors.frame(rig.next_stamp())
        setattr(frame[topic], field, value)
        rig.publish(frame)

    rig.status(NODE, words, send_broken)
    assert not depths
    assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05


def test_output_goes_on_when_a_bag_loops(rig, depths):
    rig.exchange(sensors.frame, depths)
    for second in (10, 11, 12, 10, 11):
        depths.clear()
        rig.publish(sensors.frame(second * SECOND))
        rig.wait_until(
            lambda at=second * SECOND: any(read_header(m).stamp == at for m in depths), "depth"
        )


def test_a_foreign_clock_is_reported_and_mended_live(rig, depths):
    def frame(stamp):
        return sensors.frame(stamp) | {"points": sensors.cloud(stamp + 37 * SECOND)}

    status, _ = rig.status(NODE, "clocks apart", lambda: rig.publish(frame(time.time_ns())))
    advice = float(re.search(r"set time_offset to (-?[\d.]+)", status.message)[1])
    assert advice == pytest.approx(-37, abs=0.5)
    assert not depths
    rig.set(NODE, time_offset=-37)
    assert room.error(read_depth(rig.exchange(frame, depths))) < 0.05


def test_each_silent_input_is_explained(rig):
    rig.renew(NODE, input_qos="reliable")
    rig.advertise(Image, "image", QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT))
    rig.advertise(LaserScan, "points")
    status, _ = rig.status(NODE, "(?=.*best effort)(?=.*carries sensor_msgs/msg/LaserScan)")
    assert status.level == status.WARN
    assert f"no CameraInfo on {rig.namespace}/camera_info" in status.message
    assert "nothing publishes it" in status.message


def test_a_missing_transform_is_explained(rig, depths):
    rig.set(NODE, extrinsics="")
    words = "no transform from 'lidar' to 'optical'.*extrinsics"
    _, values = rig.status(NODE, words, lambda: rig.publish(sensors.frame(rig.next_stamp())))
    assert int(values["dropped: no transform"]) > 0
    assert not depths


def test_a_latched_calibration_and_compressed_images_are_enough(rig):
    def frame(stamp):
        jpeg = cv2.imencode(".jpg", room.IMAGE[..., ::-1])[1].tobytes()
        image = CompressedImage(header=sensors.info(stamp).header, format="jpeg", data=jpeg)
        return {"image/compressed": image, "points": sensors.cloud(stamp)}

    rig.renew(NODE, image_transport="compressed")
    rig.transition(NODE, "deactivate")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    rig.advertise(CameraInfo, "camera_info", latched).publish(sensors.info(0))
    rig.transition(NODE, "activate")
    depths = rig.collect(Image, "depth/image")
    rig.offer(frame(0))
    assert room.error(read_depth(rig.exchange(frame, depths))) < 0.05


def test_tuning_values_change_live(rig, depths):
    rig.set(NODE, max_depth=3)
    far = read_pixels(rig.exchange(sensors.frame, depths))[0]
    assert np.isposinf(far[10, 10])
    assert far[65, 80] == pytest.approx(2, rel=0.05)
    rig.set(NODE, depth_encoding="16UC1")
    millimetres, encoding = read_pixels(rig.exchange(sensors.frame, depths))
    assert (encoding, millimetres[10, 10]) == ("16uc1", 0)
    assert millimetres[65, 80] == pytest.approx(2000, rel=0.05)


def test_a_new_preset_shows_in_the_parameters_that_were_not_given(rig):
    rig.set(NODE, max_depth=7.0, preset="paper")
    rig.wait_until(lambda: rig.get(NODE, "method").string_value == "paper", "the preset")
    assert rig.get(NODE, "max_depth").double_value == 7


def test_a_bad_value_is_refused_with_its_reason(rig):
    for name, value, reason in [
        ("min_confidence", 2.0, "out of range"),
        ("min_confidence", 2, "give at most 1"),
        ("max_depth", "far", "give a number"),
        ("max_depth", float("nan"), "give a number|out of range"),
        ("depth_encoding", "8UC1", "choose 32fc1, 16uc1"),
        ("extrinsics", [1.0, 2.0], "x, y, z, qx"),
        ("extrinsics", None, "cannot be deleted"),
        ("preset", "best", "choose default"),
        ("model", "other.onnx", "clean up the node first"),
        ("sources", ["points", "scan"], "give it at the start"),
    ]:
        before = rig.get(NODE, name)
        result = rig.try_set(NODE, name, value)
        assert not result.successful
        assert re.search(reason, result.reason), result.reason
        assert rig.get(NODE, name) == before
    descriptor = rig.describe(NODE, "min_confidence")
    assert "confidence" in descriptor.description
    assert descriptor.floating_point_range[0].to_value == 1


def test_an_inactive_node_is_silent_and_a_failed_configuration_can_be_mended(rig, depths):
    assert rig.transition(NODE, "deactivate")
    rig.status(NODE, "inactive", lambda: rig.publish(sensors.frame(rig.next_stamp())))
    assert not depths
    assert not rig.transition(NODE, "deactivate")
    assert rig.transition(NODE, "cleanup")
    rig.set(NODE, model="absent.onnx")
    assert not rig.transition(NODE, "configure")
    rig.status(NODE, "unconfigured.*absent.onnx")
    rig.set(NODE, model="none")
    assert rig.transition(NODE, "configure")
    assert rig.transition(NODE, "activate")
    assert room.error(read_depth(rig.exchange(sensors.frame, depths))) < 0.05


def test_services_are_answered_while_frames_keep_coming(rig, depths):
    rig.exchange(sensors.frame, depths)
    stop = threading.Event()

    def flood():
        while not stop.wait(0.005):
            rig.publish(sensors.frame(rig.next_stamp()))

    (camera := threading.Thread(target=flood)).start()
    try:
        rig.set(NODE, max_depth=1.0)
        assert rig.get(NODE, "max_depth").double_value == 1.0
    finally:
        stop.set()
        camera.join()
