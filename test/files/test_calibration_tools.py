"""The files of other calibration tools."""

import json
from pathlib import Path

import numpy as np
import pytest

from mtd_ros import Config
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import camera_named_by, read_calibration
from mtd_ros.files.poses import read_pose
from mtd_ros.messages import read_camera
from mtd_ros.topics.cameras import ImageTopic
from support import calibrations as tools
from support.calibrations import CAMERA, CAMERA_FROM_LIDAR, dump

SAMPLES = tools.samples()
SHAPE = CAMERA.shape


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else dump(content))
        return path

    return save


def assert_whole_rig(known):
    assert known.camera == CAMERA
    np.testing.assert_allclose(known.transform, CAMERA_FROM_LIDAR, atol=1e-9)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_tool_s_file_gives_the_same_rig(save, name):
    text, camera, places_lidar = SAMPLES[name]
    path = save(name, text)
    known = read_calibration(path, SHAPE)
    assert (known.camera, read_camera(known.info), known.unread) == (camera, camera, ())
    if places_lidar:
        for transform in (known.transform, read_pose(path, "extrinsics")):
            np.testing.assert_allclose(transform, CAMERA_FROM_LIDAR, atol=1e-9)
    else:
        assert known.transform is None


def test_a_camchain_s_camera_is_chosen_by_name_topic_or_size(save):
    chain = {f"cam{number}": tools.kalibr_camera(number) for number in (0, 1)}
    path = save("camchain.yaml", chain)
    for choice in (
        {"camera": "cam1"},
        {"camera": "1"},
        {"topic": "/rig/eye1/image_raw/compressed"},
    ):
        assert read_calibration(path, SHAPE, **choice).camera.fx == 501.5
    with pytest.raises(InputError, match=r"several cameras.*cam0, cam1"):
        read_calibration(path, SHAPE, topic="/other/image")
    with pytest.raises(InputError, match=r"no camera 'cam2'.*cam0, cam1"):
        read_calibration(path, SHAPE, "cam2")
    chain["cam0"]["resolution"] = [1280, 720]
    assert read_calibration(save("camchain.yaml", chain), SHAPE).camera.fx == 501.5


def test_a_euroc_folder_holds_its_cameras(save, tmp_path):
    for number in (0, 1):
        save(f"mav0/cam{number}/sensor.yaml", tools.euroc(number))
    name = camera_named_by(Path("mav0/cam1/data/1.png"))
    for folder in ("mav0", "mav0/cam1"):
        assert read_calibration(tmp_path / folder, SHAPE, name).camera.fx == 501.5


def test_a_stereo_ost_file_gives_each_camera_and_the_baseline(save):
    path = save("ost.txt", tools.ost("stereo/left") + tools.ost("stereo/right", shift=-54))
    assert read_calibration(path, SHAPE, "left", True).rig.baseline == pytest.approx(0.12)
    right = read_calibration(path, SHAPE, None, True, topic="/stereo/right/image_rect")
    assert (right.rig, right.info.p[3]) == (None, -54)


def test_left_yaml_takes_its_baseline_from_right_yaml(save):
    for name, shift in (("right", -54), ("left", 0)):
        projection = [450, 0, 321, shift, 0, 450, 241, 0, 0, 0, 1, 0]
        path = save(f"{name}.yaml", {"K": [500, 500, 320, 240], "P": projection})
    assert read_calibration(path, SHAPE, rectified=True).rig.baseline == pytest.approx(0.12)


def test_opencv_s_stereo_sample_is_read_from_both_files(save):
    k, d, p = CAMERA.matrix, np.array([tools.D]), np.c_[CAMERA.matrix * [0.9, 0.9, 1], [-99, 0, 0]]
    path = save("intrinsics.yml", tools.opencv(".yml", M1=k, D1=d, M2=k, D2=d / 2))
    save("extrinsics.yml", tools.opencv(".yml", R=np.eye(3), T=np.ones(3), R1=np.eye(3), P2=p))
    assert read_calibration(path, SHAPE, "left").camera == CAMERA
    right = read_calibration(path, SHAPE, "right", rectified=True)
    assert (right.camera.fx, right.camera.offset[0], right.transform) == (0.9 * CAMERA.fx, 0, None)


@pytest.mark.parametrize("wrap", [dict, lambda values: {"/**": {"ros__parameters": values}}])
def test_either_file_of_fast_livo2_means_both(save, wrap):
    camera = save("config/camera_pinhole.yaml", wrap(tools.fast_livo_camera()))
    rig = save("config/avia.yaml", wrap(tools.fast_livo_rig()))
    for path in (camera, rig, rig.parent):
        assert_whole_rig(read_calibration(path, SHAPE))

    other = save("config/camera_DRONE.yaml", wrap(tools.fast_livo_camera(fisheye=True)))
    save("config/DRONE.yaml", wrap(tools.fast_livo_rig(np.eye(4))))
    np.testing.assert_array_equal(read_calibration(other, SHAPE).transform, np.eye(4))
    assert read_calibration(camera, SHAPE).transform is None
    with pytest.raises(InputError, match=r"camera_DRONE.yaml, camera_pinhole.yaml; give both"):
        read_calibration(rig, SHAPE)
    assert_whole_rig(read_calibration(f"{rig},camera_pinhole.yaml", SHAPE))

    save(
        "launch/a.launch", '<rosparam file="c/avia.yaml"/><rosparam file="c/camera_pinhole.yaml"/>'
    )
    assert_whole_rig(read_calibration(rig, SHAPE))


@pytest.mark.parametrize(
    ("camera", "rig", "joined"),
    [
        ("camera_fisheye_HILTI22", "HILTI22", True),
        ("front_camera", "front_lidar", True),
        ("camera", "mid360", True),
        ("left_camera", "roof_lidar", False),
        ("camera", "roof_lidar", False),
        ("camera_2", "avia", False),
    ],
)
def test_a_folder_alone_does_not_join_two_files(save, caplog, camera, rig, joined):
    camera = save(f"config/{camera}.yaml", tools.fast_livo_camera())
    rig = save(f"config/{rig}.yaml", tools.fast_livo_rig())
    if joined:
        assert_whole_rig(read_calibration(camera, SHAPE))
        return
    assert read_calibration(camera, SHAPE).transform is None
    assert rig.name in caplog.text
    with pytest.raises(InputError, match="give both files"):
        read_calibration(rig, SHAPE)
    assert_whole_rig(read_calibration(f"{camera},{rig.name}", SHAPE))


@pytest.mark.parametrize(
    ("sections", "used"),
    [(["lidar"], True), (["imu", "lidar"], True), (["imu"], False), (["front", "rear"], False)],
)
def test_another_sensor_s_section_does_not_place_the_lidar(save, sections, used):
    poses = {"lidar": CAMERA_FROM_LIDAR.tolist(), "rear": [1, 0, 0, 0, 0, 0, 1]}
    others = {name: {"extrinsics": poses.get(name, [2, 0, 0, 0, 0, 0, 1])} for name in sections}
    known = read_calibration(save("a.yaml", {"cam0": tools.kalibr_camera(), **others}), SHAPE)
    if used:
        assert_whole_rig(known)
    else:
        assert known.transform is None


@pytest.mark.parametrize(
    ("content", "replaces_tf"),
    [
        (tools.autoware(), True),
        (tools.autoware(np.eye(4)), False),
        (tools.fast_livo_camera() | tools.fast_livo_rig(np.eye(4)), False),
        (tools.kalibr_camera(T_cam_lidar=np.eye(4).tolist()), False),
        (tools.kalibr_camera(extrinsics=[0, 0, 0, 0, 0, 0, 1]), True),
    ],
    ids=["measured", "autoware", "fast_livo", "kalibr", "our own key"],
)
def test_another_tool_s_identity_does_not_replace_tf(save, content, replaces_tf):
    config, _ = ImageTopic().settle(Config(calibration_file=save("a.yaml", content)), SHAPE)
    assert bool(config.extrinsics) == replaces_tf


@pytest.mark.parametrize(("model", "coefficients"), [("", [0]), ("Pinhole", [0]), ("", tools.D)])
def test_dso_s_shares_of_the_picture_become_pixels(save, model, coefficients):
    camera = read_calibration(save("camera.txt", tools.dso(model, coefficients)), SHAPE).camera
    assert camera.intrinsics == pytest.approx(CAMERA.intrinsics)
    assert camera.distortion == tuple(filter(None, coefficients))


@pytest.mark.parametrize("keys", [("M", "D"), ("K", "D"), ("cameraMatrix", "distCoeffs")])
def test_opencv_s_extrinsics_may_repeat_the_intrinsics(save, keys):
    k, d = CAMERA.matrix, np.array([tools.D])
    save("intrinsics.yml", tools.opencv(".yml", M1=k, D1=d / 2, M2=k, D2=d / 2))
    again = {
        f"{key}{side}": value for side in "12" for key, value in zip(keys, (k, d), strict=True)
    }
    path = save("extrinsics.yml", tools.opencv(".yml", **again, R=np.eye(3), R1=np.eye(3)))
    assert read_calibration(path, SHAPE, "left").camera == CAMERA


def test_sensors_far_apart_raise_the_question_of_units(save, caplog):
    read_calibration(save("a.yaml", tools.kalibr_camera(extrinsics=[90, 0, 0, 0, 0, 0, 1])), SHAPE)
    assert "millimetres" in caplog.text


def test_fast_livo2_s_scale_applies_only_to_a_scaled_image(save):
    path = save("camera.yaml", tools.fast_livo_camera())
    assert read_calibration(path, (240, 320)).camera == CAMERA.resized((240, 320))


def test_the_file_s_own_size_is_kept_on_request(save):
    info = read_calibration(save("ost.txt", tools.ost()), (640, 480), any_size=True).info
    assert (info.width, info.height, info.k[0], info.p[0], info.d[0]) == (
        640,
        480,
        500.5,
        450,
        -0.25,
    )


@pytest.mark.parametrize(
    ("entries", "named"),
    [
        ({"lidar_to_camera": [1, 2, 3, 0, 0, 0, 1]}, ("lidar_to_camera",)),
        ({"R": [0, 1, 0, -1, 0, 0, 0, 0, 1], "T": [1, 2, 3]}, ("R", "T")),
        ({"mount": {"extrinsicRot": [0.1, 0, 0]}}, ("mount.extrinsicRot",)),
        ({"time_offset": {"img_time_offset": 0.1}}, ("time_offset.img_time_offset",)),
        ({"skew": 2.5, "k3": 0.1}, ("skew", "k3")),
        ({"dist": [0.3, 0, 0, 0]}, ("dist",)),
        ({"skew": 0, "K_source": "the maker", "fps": 30, "size": 4}, ()),
    ],
)
def test_what_looks_like_calibration_is_named(save, caplog, entries, named):
    known = read_calibration(save("a.yaml", tools.kalibr_camera() | entries), SHAPE)
    assert (known.camera, known.transform, known.unread) == (CAMERA, None, named)
    assert ", ".join(named) in caplog.text
    assert bool(named) == bool(caplog.text)


def test_a_first_guess_is_not_taken_for_a_result(save):
    known = read_calibration(save("calib.json", tools.direct_visual(result="other")), SHAPE)
    assert (known.transform, known.unread) == (None, ("results.init_T_lidar_camera_auto",))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.yaml", {"cam0": tools.kalibr_camera(camera_model="omni")}, "'omni', which is not"),
        ("a.yaml", {"cam0": tools.kalibr_camera(distortion_model="fov")}, "'fov', which is not"),
        ("a.json", tools.direct_visual("equirectangular"), "'equirectangular', which is not"),
        ("a.json", json.dumps({"K": CAMERA.intrinsics, "RadialDistortion": [0.1]}), "RadialDis"),
        ("a.xml", tools.opencv(".xml", camera_matrix=CAMERA.matrix, xi=1.2), "omnidirectional"),
        ("a.yaml", {"sensor_type": "imu", "rate_hz": 200}, "no camera.*only rate_hz, sensor_type"),
        ("a.txt", tools.dso(coefficients=[0.9]), "'fov', which is not"),
        ("a.yaml", {"K": [500, 500, 0.5, 0.5]}, "centre at 0.5, 0.5.*give pixels"),
        ("a.yaml", {"K": [0.8, 1.04, 0.5, 0.5]}, "fx = 0.8"),
        ("a.txt", "P2: 0.8 0 0.5 0 0 1.04 0.5 0 0 0 1 0", "fx = 0.8"),
        ("a.xml", "<a><b></a>", "line 1.*correct the XML"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("a.xml", "<a>" * 2000 + "</a>" * 2000, "32 levels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_used_is_refused_by_name(save, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_calibration(save(name, content), SHAPE)
