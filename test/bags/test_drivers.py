"""Recordings from drivers that are late, or that misdescribe their messages."""

import dataclasses

import numpy as np
import pytest

from mtd_ros import Config, InputError
from mtd_ros.bags.records import make_rosbags
from mtd_ros.camera import Camera
from mtd_ros.cli.main import main
from mtd_ros.messages import Header, camera_info_message, image_message
from mtd_ros.messages.common import header_message
from support import bags
from support.bags import CAMERA, PERIOD, START

PLAIN = Config(model="none", check_rig=False)
FIXED = PLAIN.replace(fixed_frame="base_link")


def sweeps_used(done):
    """The wall's distance tells which sweep a frame was given."""
    return [round(10 * (frame.result.sparse.max() - 4)) for frame in done]


@pytest.mark.parametrize("delay", [10**6, PERIOD // 2, 3 * PERIOD])
def test_a_recorded_image_waits_for_its_own_sweep(frames, delay):
    messages = [
        (topic, time + (delay - PERIOD // 5) * (topic == "/lidar/points"), message)
        for topic, time, message in bags.drive(6)
    ]
    messages.sort(key=lambda record: record[1])
    done = frames(messages, FIXED)
    assert sweeps_used(done) == [0, 1, 2, 3, 4, 5]


def test_a_recorded_image_does_without_a_sweep_that_never_comes(frames):
    messages = [r for r in bags.drive(4) if r[0] != "/lidar/points" or r[1] < START + 2 * PERIOD]
    done = frames(messages, FIXED)
    assert sweeps_used(done) == [0, 1, 1, 1]


def frozen(messages, prefix, since=START):
    for topic, time, message in messages:
        if topic.startswith(prefix) and time >= since:
            message.header = header_message(Header(since, message.header.frame_id), make_rosbags)
        yield topic, time, message


@pytest.mark.parametrize("prefix", ["/camera", "/lidar", ("/camera", "/lidar")])
def test_the_time_of_recording_stands_in_for_stamps_that_never_advance(frames, caplog, prefix):
    assert sweeps_used(frames(frozen(bags.drive(5), prefix), PLAIN)) == [0, 1, 2, 3, 4]
    assert "do not advance" in caplog.text


@pytest.mark.parametrize(
    ("prefix", "name"), [("/camera", "the camera"), ("/lidar", "/lidar/points")]
)
def test_stamps_that_freeze_on_the_way_are_named(frames, caplog, prefix, name):
    frames(frozen(bags.drive(9), prefix, START + 2 * PERIOD), PLAIN)
    assert f"the stamps of {name} do not advance" in caplog.text


def binned(lens, **changes):
    info = camera_info_message(lens, Header(START, "camera_optical"), make_rosbags)
    info = dataclasses.replace(info, binning_x=2, binning_y=2, **changes)
    return [(t, time, info if "info" in t else message) for t, time, message in bags.drive(1)]


@pytest.mark.parametrize("size", [{}, {"width": 192, "height": 128}], ids=["size", "intrinsics"])
def test_binning_that_is_counted_twice_is_named(frames, size):
    with pytest.raises(InputError, match="binning is counted twice"):
        frames(binned(CAMERA, **size))


def test_binning_that_is_counted_once_is_not(frames):
    assert frames(binned(Camera.pinhole(192, 128, 160, 160, 95, 63)))[0].camera == CAMERA


@pytest.mark.parametrize(
    ("imager", "frame"),
    [
        (Camera.pinhole(96, 64, 55, 55, 48, 32), "depth_optical"),
        (Camera.pinhole(64, 48, 40, 40, 32, 24), "camera_optical"),
    ],
    ids=["another frame", "another size"],
)
def test_aligned_depth_does_not_take_the_depth_imagers_camera_info(frames, imager, frame):
    truth = bags.scene()[1]
    (done,) = frames(
        [
            *bags.camera_messages(0, START),
            (
                "/aligned/camera_info",
                START,
                camera_info_message(imager, Header(START, frame), make_rosbags),
            ),
            (
                "/aligned/image",
                START,
                image_message(truth, Header(START, "camera_optical"), make_rosbags),
            ),
        ]
    )
    np.testing.assert_allclose(done.result.sparse, truth)


def test_check_names_its_option_where_tf_lacks_the_mount(tmp_path, capsys):
    path = bags.write_bag(tmp_path / "in", list(bags.drive(1))[1:])
    check = ["check", str(path), "--model=none", "-o", str(tmp_path / "check.png")]
    assert main(check) == 1
    assert "--extrinsics" in capsys.readouterr().err
    main([*check, "--extrinsics", "[0.0, 0.0, -0.05, 0.5, -0.5, 0.5, 0.5]"])
    assert "verdict: " in capsys.readouterr().out
