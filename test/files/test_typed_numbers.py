"""Calibrations and poses as people type them. In these samples, ' / ' is a line break."""

import numpy as np
import pytest

from mtd_ros import transforms
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import read_calibration
from mtd_ros.files.poses import read_pose

INTRINSICS = (80.5, 80.25, 47.5, 31.5)
BARE = "80.5 80.25 47.5 31.5"
NAMED = "fx: 80.5 / fy: 80.25 / cx: 47.5 / cy: 31.5"
MATRIX = "80.5 0 47.5 / 0 80.25 31.5 / 0 0 1"
LENS = (-0.1, 0.02, 0.003, 0.004, 0.05)
D = "-0.1 0.02 0.003 0.004 0.05"
POSE = transforms.from_pose([1, -0.25, 3, 0, 0.6, 0, 0.8])
ROWS = "0.28 0 0.96 1 / 0 1 0 -0.25 / -0.96 0 0.28 3"


def save(tmp_path, text, suffix=".txt"):
    path = tmp_path / f"typed{suffix}"
    path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "80,5 80,25 47,5 31,5",
        "80,5;80,25;47,5;31,5",
        "K: 80,5, 0, 47,5, 0, 80,25, 31,5, 0, 0, 1",
        "fx, fy, cx, cy / 80,5, 80,25, 47,5, 31,5",
        "fx=80.5, fy=80.25, cx=47.5, cy=31.5",
        "fx=80,5, fy=80,25, cx=47,5, cy=31,5",
        "cx 47.5 cy 31.5 fx 80.5 fy 80.25",
        "fx = 80.5 px; fy = 80.25 px; cx = 47.5 px; cy = 31.5 px",
        "name;value / fx (px);80,5 / fy (px);80,25 / cx (px);47,5 / cy (px);31,5",
        "name,cy,cx,fy,fx / front,31.5,47.5,80.25,80.5",
        'fx,fy,cx,cy,remarks / "80,5",80.25,47.5,31.5,checked twice',
        "width height f_x f_y c_x c_y / 96 64 " + BARE,
        NAMED + " / k1: 0 / k2: 0 / p1: 0 / p2: 0",
        "47.5 31.5 80.5 80.25  # cx cy fx fy",
        "47.5 # cx / 31.5 # cy / 80.5 # fx / 80.25 # fy",
        "center_x center_y focal_x focal_y / 47.5 31.5 80.5 80.25",
        "Lens calibration, undistorted / " + BARE,
        "Camera 1, front / " + BARE,
        "2024-05-01 lab calibration /  / " + BARE + " / rms: 0.2",
        "Intrinsics of the front camera / " + MATRIX,
        "# K = [fx 0 cx; 0 fy cy; 0 0 1] / " + MATRIX,
        "# x right, y down, z forward / " + BARE,
        "K = np.array([[80.5, 0, 47.5], / [0, 80.25, 31.5], / [0, 0, 1]], dtype=np.float32)",
    ],
)
def test_typed_intrinsics_are_read(tmp_path, text):
    known = read_calibration(save(tmp_path, text), (64, 96))
    assert (known.camera.intrinsics, known.camera.distortion) == (INTRINSICS, ())
    assert known.unread == ()


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (f"{BARE} {D}", ".txt"),
        (f"{BARE} / D: {D}", ".txt"),
        (f"D: {D} / {BARE}", ".txt"),
        (f"{BARE} D = {D}", ".txt"),
        (f"{MATRIX} / {D}", ".txt"),
        (f"{NAMED} / distortion / {D}", ".txt"),
        (f"K: {MATRIX} / dist_coeffs: {D}", ".txt"),
        (f"# distortion / {D} / # camera matrix / {MATRIX}", ".txt"),
        (f"# fx fy cx cy / {BARE} {D}", ".txt"),
        (f"fx fy cx cy k1 k2 k3 p1 p2 / {BARE} -0.1 0.02 0.05 0.003 0.004", ".txt"),
        (f"fx fy cx cy / {BARE} / k1 k2 k3 p1 p2 / -0.1 0.02 0.05 0.003 0.004", ".txt"),
        (f"{BARE} / D (k1 k2 k3 p1 p2): -0.1 0.02 0.05 0.003 0.004", ".txt"),
        (f"{BARE} / D: -0.1 0.02 0.05 0.003 0.004 # k1, k2, k3, p1, p2", ".txt"),
        (f"{NAMED} / k1: \u22120.1 / k2: 0.02 / k3: 0.05 / p1: 0.003 / p2: 0.004", ".txt"),
        (f"{NAMED} / k1: -0.1 / k2: 2e-2 / k3: 0.05 / p1: 0.003 / p2: 0.004", ".yaml"),
        (f"{NAMED} / D: [-0,1, 0,02, 0,003, 0,004, 0,05]", ".yaml"),
        (f"{NAMED} / D: [-0,1; 0,02; 0,003; 0,004; 0,05]", ".yaml"),
        (f"Front camera, lab 2 / {NAMED} / D: [-0.1,0.02, 0.003,0.004,0.05]", ".yaml"),
    ],
)
def test_typed_distortion_lands_in_its_place(tmp_path, text, suffix):
    camera = read_calibration(save(tmp_path, text, suffix), (64, 96)).camera
    assert (camera.intrinsics, camera.distortion) == (INTRINSICS, LENS)


@pytest.mark.parametrize("suffix", [".txt", ".yaml"])
def test_decimal_commas_beside_whole_numbers(tmp_path, suffix):
    path = save(tmp_path, "K: [80,5, 80,25, 47.5, 31.5] / D: [-0,1, 0,02, 0, 0]", suffix)
    camera = read_calibration(path, (64, 96)).camera
    assert (camera.intrinsics, camera.distortion) == (INTRINSICS, (-0.1, 0.02))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("80,5, 80,25, 47,5, 31,5", "'80,5', whose comma may mark decimals or part two"),
        ("80,5,80,25,47,5,31,5", "fx = 80 and fy = 5"),
        (f"{BARE} / D: -0,1,0,02,0,0", "all whole numbers"),
        ("1,280 1,281 640 360", "thousands"),
        ("fx: 80 / fy: 80 / cx: 1,024 / cy: 31", "'1,024'.*thousands"),
        ("fx fy cx cy k1 k2 p1 p2 / 80 80 1 024.5 31 0.1 0 0 0", "8 numbers, and 9 follow"),
        (f"# fisheye / {BARE} 0.1 0.02 0.01 0.003", "'fisheye' but names no lens model"),
        ("0.84 1.25 0.5 0.5", "give pixels"),
        ("model 0.8 1.2 0.5 0.5 / 96 64 / output / 90 60", "intrinsics has 2 numbers"),
        ("fx (mm), fy (mm), cx, cy / 4.2, 4.2, 47.5, 31.5", "fx holds 'mm'"),
        (f"{BARE} / radial distortion: -0.1 0.02", "radial distortion looks like lens"),
        (f"{NAMED} / -0.1 0.02 0 0", "'-0.1 0.02 0 0' have no name"),
        (f"{NAMED} / fx: 81", "fx is given twice"),
        (f"{NAMED} / k1: 0.1 / k2: 0.1 / k3: 0.1 / k4: 0.1", "may be a fisheye"),
        (f"fx,fy,cx,cy,k1,k2,p1,p2,k3 / {BARE.replace(' ', ',')},,0.1,0.2,0.3,0.4", "is empty"),
        ("fx: 80.5 / fy: 80.25 / cx: 47.5", "no cy, only fx, fy, cx"),
        ("80.5 80.25 47.5", r"3 numbers \(80.5 80.25 47.5\)"),
    ],
)
def test_an_unclear_calibration_names_what_was_found(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_calibration(save(tmp_path, text), (64, 96))


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ("x,y,z,qx,qy,qz,qw / 1,-0.25,3,0,0.6,0,0.8", ".csv"),
        ("X;Y;Z;QW;QX;QY;QZ / 1;-0,25;3;0,8;0;0,6;0", ".csv"),
        ("# x y z qw qx qy qz / 1 -0.25 3 0.8 0 0.6 0", ".txt"),
        ("# x y z w x y z / 1 -0.25 3 0.8 0 0.6 0", ".txt"),
        ("# position, then the quaternion with w first / 1 -0.25 3 0.8 0 0.6 0", ".txt"),
        ("1 -0.25 3 0.8 0 0.6 0 # xyz wxyz", ".txt"),
        ("px py pz qw qx qy qz / 1 -0.25 3 0.8 0 0.6 0", ".txt"),
        ("#t,p_B_x [m],p_B_y [m],p_B_z [m],q_B_w,q_B_x,q_B_y,q_B_z / 9,1,-.25,3,.8,0,.6,0", ".csv"),
        ("qw qx qy qz tx ty tz / 0.8 0 0.6 0 1 -0.25 3", ".txt"),
        ("# timestamp tx ty tz qx qy qz qw / 1305031102.17 1 -0.25 3 0 0.6 0 0.8", ".txt"),
        ("x_mm,y (cm),z [m],qx,qy,qz,qw / 1000,-25,3,0,0.6,0,0.8", ".csv"),
        ("# x y z qx qy qz qw, in millimetres / 1000 -250 3000 0 0.6 0 0.8", ".txt"),
        ("x=1 y=-0.25 z=3 / qw=0.8 qx=0 qy=0.6 qz=0", ".txt"),
        ("Pose of camera 2 / 1 -0.25 3 0 0.6 0 0.8", ".txt"),
        ("Camera to world: / " + ROWS, ".txt"),
        ("1, -0,25, 3, 0, 0,6, 0, 0,8", ".txt"),
        ("(1, -0.25, 3) (0, 0.6, 0, 0.8)", ".txt"),
        ("translation: 1 -0.25 3 / quaternion (w x y z): 0.8 0 0.6 0", ".txt"),
        ("R: 0.28 0 0.96 0 1 0 -0.96 0 0.28 / t: 1 -0.25 3", ".txt"),
        ("pose: [1, -0,25, 3, 0, 0,6, 0, 0,8]", ".yaml"),
        ("[1, -0.25, 3, 0, 0.6, 0, 0.8]", ".json"),
        (
            "pose: /   position: {x: 1, y: -0.25, z: 3} / "
            "  orientation: {w: 0.8, x: 0, y: 0.6, z: 0}",
            ".yaml",
        ),
    ],
)
def test_typed_poses_are_read(tmp_path, text, suffix):
    np.testing.assert_allclose(read_pose(save(tmp_path, text, suffix)), POSE, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 (0.25) 3 0 0.6 0 0.8", r"\(0.25\).*negative"),
        ("1;(0,25);3;0;0,6;0;0,8", r"\(0,25\).*negative"),
        ("x y z q0 q1 q2 q3 / 1 2 3 1 0 0 0", "no qx, only x, y, z, q0"),
        ("# units: mm / 1000 0 0 0 0 0 1", "speaks of mm"),
        ("1 0.25- 3 0 0.6 0 0.8", "'0.25-'"),
        ("x y z roll pitch yaw / 1 2 3 0 0 90", "no qx, only x, y, z, roll"),
        ("translation: 1 2 3 / rotation: 1 0 0 0", "w may be first or last"),
        ("x y z qw qx qy qz / 1 2 3 1 0 0 0 / 4 5 6 1 0 0 0", "7 numbers, and 14 follow"),
    ],
)
def test_an_unclear_pose_names_what_was_found(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_pose(save(tmp_path, text))


@pytest.mark.parametrize(
    "line",
    [f"D: [{D}]  # k1 k2 k3 p1 p2", "# x y z qw qx qy qz / extrinsics: [0, 0, 0, 1, 0, 0, 0]"],
)
def test_a_comment_must_not_contradict_the_order_of_a_list(tmp_path, line):
    with pytest.raises(InputError, match="but its comment says"):
        read_calibration(save(tmp_path, f"{NAMED} / {line}", ".yaml"), (64, 96))


def test_a_list_under_an_unknown_name_is_named(tmp_path):
    known = read_calibration(save(tmp_path, f"{BARE} / Verzeichnung: {D}"), (64, 96))
    assert known.unread == ("verzeichnung",)


def test_a_pose_on_the_command_line_follows_the_same_rules():
    np.testing.assert_allclose(read_pose("x=1 y=-0.25 z=3 qw=0.8 qx=0 qy=0.6 qz=0"), POSE)
    with pytest.raises(InputError, match="negative"):
        read_pose("1,(0.25),3,0,0.6,0,0.8")
