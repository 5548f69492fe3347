import numpy as np
import pytest

from mtd_ros import InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.messages import Header, camera_info_message, read_camera
from mtd_ros.messages.common import make_plain
from mtd_ros.seeds.lidar import project_cloud

HEADER = Header(5, "camera")
PINHOLE = Camera.pinhole(640, 480, 500, 510, 322, 238)


def info(**changes):
    message = camera_info_message(PINHOLE, HEADER, make_plain)
    vars(message).update(changes)
    return message


@pytest.mark.parametrize(
    "lens",
    [
        {},
        {"distortion": (-0.2, 0.05, 0.001, 0.002, 0.01)},
        {"model": "rational_polynomial", "distortion": (0.1,) * 8},
        {"model": "equidistant"},
        {"offset": (-0.25, 0, 0, 0, 0, 0, 1)},
    ],
)
def test_cameras_round_trip(make, lens):
    camera = Camera(640, 480, 500, 510, 322, 238, **lens)
    assert read_camera(camera_info_message(camera, HEADER, make)) == camera


def test_a_rectified_image_uses_r_and_p_and_a_raw_one_k_and_d():
    r = transforms.from_pose([0, 0, 0, 0.01, 0.02, 0, 1])[:3, :3]
    p = np.array([[450, 0, 330, -54], [0, 450, 250, 0.2], [0, 0, 1, 0.003]])
    message = info(d=[-0.2, 0, 0, 0, 0], r=r.ravel(), p=p.ravel())
    point = np.array([0.5, -0.3, 4.0])
    u, v, z = p @ [*(r @ point), 1]

    seeds = project_cloud([point], read_camera(message, rectified=True), np.eye(4))

    np.testing.assert_allclose([*seeds.pixels[0], *seeds.depth], [u / z, v / z, z], rtol=1e-5)
    assert read_camera(message) == Camera(640, 480, 500, 510, 322, 238, distortion=(-0.2,))


@pytest.mark.parametrize("rectified", [False, True])
def test_the_region_is_cut_and_then_binned(rectified):
    message = info(binning_x=2, binning_y=4)
    vars(message.roi).update(x_offset=100, y_offset=38, width=400, height=200)
    assert read_camera(message, rectified) == Camera.pinhole(200, 50, 250, 127.5, 111, 50)


@pytest.mark.parametrize("model", ["", "Brown Conrady", "None"])
def test_a_ros_1_message_with_only_k(model):
    message = info(distortion_model=model, r=np.zeros(9), p=np.zeros(12), d=[])
    for name in "kdrp":
        vars(message)[name.upper()] = vars(message).pop(name)
    assert read_camera(message) == read_camera(message, rectified=True) == PINHOLE


@pytest.mark.parametrize(
    ("changes", "rectified", "cause"),
    [
        ({"k": np.zeros(9), "p": np.zeros(12)}, False, "no focal length"),
        ({"distortion_model": "omni", "d": [1.0]}, False, "'omni' is unknown"),
        ({"r": np.ones(9)}, True, "R or P"),
        ({"width": 0}, False, "size"),
    ],
)
def test_an_unusable_calibration_names_its_fault(changes, rectified, cause):
    with pytest.raises(InputError, match=cause):
        read_camera(info(**changes), rectified)
