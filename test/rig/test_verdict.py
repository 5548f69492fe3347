"""Each usual mistake is made on purpose; it must be named, with a value that mends it."""

import dataclasses
import re

import numpy as np
import pytest

from mtd_ros import Config, InputError, transforms
from mtd_ros.camera import Camera
from mtd_ros.datasets import open_dataset
from mtd_ros.frame import Frame
from mtd_ros.rig import fitting
from mtd_ros.rig.advice import Names
from mtd_ros.rig.frames import scene_of
from mtd_ros.rig.motion import with_velocity
from mtd_ros.rig.scene import Scene, depth_points
from mtd_ros.rig.verdict import check_scenes
from mtd_ros.seeds.measurements import DepthImage
from mtd_ros.transforms import from_parts, invert
from support import yard
from support.yard import CAMERA, EXTRINSICS, MOUNT

BARREL = dataclasses.replace(CAMERA, fx=230, fy=230, distortion=(-0.33, 0.1))
BODY_FROM_OPTICAL = from_parts([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
W_FIRST = transforms.from_pose([*EXTRINSICS[:3], EXTRINSICS[6], *EXTRINSICS[3:6]])


def pasted(verdict):
    return [float(n) for n in re.search(r"extrinsics to \[(.*?)\]", verdict.message)[1].split(",")]


@pytest.mark.parametrize(
    ("kind", "words", "wrong"),
    [
        ("inverted", "inverted", invert(MOUNT)),
        ("quaternion", "w first", W_FIRST),
        ("body frame", "optical frame", BODY_FROM_OPTICAL @ MOUNT),
        ("units", "millimetres", from_parts(MOUNT[:3, :3], 1000 * MOUNT[:3, 3])),
        ("axes", "180 degrees", MOUNT @ from_parts(np.diag([-1, -1, 1]))),
    ],
)
def test_a_mistaken_mount_is_named_with_the_right_one(kind, words, wrong):
    verdict = check_scenes([yard.scene().remounted(wrong)], Names("extrinsics", "lidar", "eye"))
    assert verdict.kind == kind
    assert words in verdict.message
    assert "'lidar' in 'eye'" in verdict.message
    assert pasted(verdict) == pytest.approx(EXTRINSICS, abs=1e-5)
    assert verdict.confidence <= 0.1


def test_a_mistake_is_named_on_a_mount_that_is_also_a_little_off():
    rough = yard.turned((1, -1.5, 0))
    verdict = check_scenes([yard.scene(beams=0).remounted(invert(rough))])
    assert verdict.kind == "inverted"
    assert pasted(verdict) == pytest.approx(transforms.to_pose(rough), abs=1e-5)


@pytest.mark.parametrize("turn", [(0, 1, 0), (-1.2, 0, 0), (0, 0, 3)])
def test_a_turned_lidar_is_named_with_the_right_pose(turn):
    verdict = check_scenes([yard.scene().remounted(yard.turned(turn))])
    assert verdict.kind == "turned"
    assert yard.degrees_off(pasted(verdict)) < 0.3


@pytest.mark.parametrize(
    ("kind", "words", "true", "given", "other"),
    [
        ("rectified", "rectified to true", CAMERA, BARREL, CAMERA),
        ("rectified", "rectified to false", BARREL, CAMERA, BARREL),
        ("rectified", "to zero", CAMERA, dataclasses.replace(CAMERA, distortion=(-0.3, 0.1)), None),
        ("projection", "P and its K", CAMERA, Camera(320, 200, 280, 280, 158, 101), CAMERA),
        ("resolution", "250.00, 250.00, 158", CAMERA, Camera(320, 200, 750, 750, 475, 304), None),
        ("swapped", "158.00, 101.00", CAMERA, Camera(320, 200, 250, 250, 101, 158), None),
    ],
)
def test_a_mistaken_lens_is_named(kind, words, true, given, other):
    verdict = check_scenes([yard.scene(true).but(camera=given, other_camera=other)])
    assert verdict.kind == kind
    assert words in verdict.message


@pytest.mark.parametrize(
    ("shape", "words"), [((320, 200), "swapped"), ((100, 160), "125.00, 125.00, 78.75, 50.25")]
)
def test_a_calibration_of_another_size_is_explained(shape, words):
    with pytest.raises(InputError, match=words):
        CAMERA.check_shape(shape, "the image")


def test_millimetres_are_named():
    verdict = check_scenes([yard.scene().but(points=1000 * yard.scan())])
    assert (verdict.kind, verdict.confidence) == ("units", 0.01)


def moving(late, lag=0.0):
    scenes = []
    for rate in (25, -20):
        scene = yard.scene().but(points=yard.scan(yaw=late * rate, half_turn=50), lag=lag)
        scenes.append(with_velocity(scene, yard.view(yaw=0.1 * rate)[0], 0.1))
    return scenes


def test_a_time_offset_is_named_with_its_seconds():
    verdict = check_scenes(moving(-0.08), Names("lidar.extrinsics"))
    assert verdict.kind == "time offset"
    seconds = re.search(r"add (\S+) s to lidar\.time_offset", verdict.message)[1]
    assert float(seconds) == pytest.approx(-0.08, abs=0.01)


def test_honest_stamps_that_lie_apart_are_not_blamed_on_the_rig():
    verdict = check_scenes(moving(0.05, lag=0.05))
    assert verdict.kind == "motion"
    assert "fixed_frame" in verdict.message


def test_a_fault_without_a_name_still_raises_the_alarm():
    verdict = check_scenes([yard.scene().remounted(yard.turned((0, 20, 25)))] * 3)
    assert verdict.kind == "disagreement"


def test_a_cloud_wholly_out_of_view_raises_the_alarm():
    scene = yard.scene().but(points=yard.scan(half_turn=50))
    verdict = check_scenes([scene.remounted(yard.turned((0, 135, 0)))])
    assert "no point falls in the image" in verdict.message


def test_sound_rigs_raise_none():
    image, depth = yard.view()
    aligned = Scene(image, depth_points(depth, CAMERA), CAMERA, np.eye(4), aligned=True)
    for scene in (yard.scene(beams=16), yard.scene(BARREL).but(other_camera=CAMERA), aligned):
        assert check_scenes([scene]).kind == "sound"


def test_darkness_a_bare_wall_and_a_few_points_decide_nothing():
    scene = yard.scene()
    night = np.random.default_rng(0).integers(0, 12, scene.image.shape, np.uint8)
    wall = depth_points(np.full(CAMERA.shape, 3.0), CAMERA)
    for changes in (
        {"image": night},
        {"points": transforms.apply(invert(MOUNT), wall)},
        {"points": scene.points[::500]},
    ):
        assert check_scenes([scene.but(**changes)] * 3).kind == "undecided"


@pytest.mark.parametrize(
    ("words", "flip"),
    [
        ("upside down", np.s_[::-1, ::-1]),
        ("left to right", np.s_[:, ::-1]),
        ("top to bottom", np.s_[::-1]),
    ],
)
def test_a_flipped_picture_is_named_for_a_cloud_and_for_aligned_depth(words, flip):
    image, depth = yard.view()
    aligned = Scene(image, depth_points(depth, CAMERA), CAMERA, np.eye(4), aligned=True)
    for scene in (yard.scene(), aligned):
        verdict = check_scenes([scene.but(image=image[flip])])
        assert (verdict.kind, verdict.confidence) == ("flipped", 0.1)
        assert words in verdict.message


def test_a_picture_that_was_turned_on_its_side_with_its_intrinsics_gets_the_right_pose():
    verdict = check_scenes([yard.scene().remounted(yard.turned((0, 0, 90)))])
    assert verdict.kind == "flipped"
    assert pasted(verdict) == pytest.approx(EXTRINSICS, abs=1e-5)


@pytest.mark.parametrize("flipped", [False, True])
def test_an_upside_down_picture_is_told_from_an_upside_down_lidar(flipped):
    """On a rig whose sensors look the same way, the two differ by a few degrees only."""
    wrong = yard.turned((0, 0, 180)) if flipped else MOUNT @ np.diag([1, -1, -1, 1])
    verdict = check_scenes([yard.scene(beams=0).remounted(wrong)])
    assert verdict.kind == ("flipped" if flipped else "axes")
    assert pasted(verdict) == pytest.approx(EXTRINSICS, abs=1e-5)


@pytest.mark.parametrize("imager", [Camera(320, 200, 180, 180, 160, 100), CAMERA])
def test_aligned_depth_is_blamed_only_under_another_imagers_intrinsics(imager):
    image, depth = yard.view()
    halved = DepthImage("depth", depth[::2, ::2], imager.resized((100, 160)))
    verdict = check_scenes([scene_of(Frame(image, CAMERA, [halved], rectify=True))])
    assert verdict.kind == ("sound" if imager is CAMERA else "depth intrinsics")


def test_a_pitch_that_few_beams_cannot_settle_raises_no_alarm_but_such_a_yaw_does():
    scene = yard.scene(beams=16)
    assert not check_scenes([scene.remounted(yard.turned((1.2, 0, 0)))]).faulty
    assert check_scenes([scene.remounted(yard.turned((0, 1.2, 0)))]).kind == "turned"


def test_where_texture_hides_the_outlines_the_prior_tells_a_sound_rig_from_a_turned_one():
    foliage = np.random.default_rng(1).integers(0, 255, (*CAMERA.shape, 3), np.uint8)
    scene = yard.scene().but(image=foliage, relative=1 / yard.view()[1])
    assert check_scenes([scene]).kind == "undecided"
    turned = check_scenes([scene.remounted(yard.turned((0, 2, 0)))])
    assert (turned.kind, turned.remedy) == ("disagreement", None)
    assert "some -2 degrees" in turned.message


def test_a_change_that_fits_worse_than_none_is_withdrawn(monkeypatch):
    monkeypatch.setattr(fitting, "_decided", lambda turn, _: np.add(turn, (0, 1.5, 0)))
    assert not fitting.estimate([yard.scene()]).change.any()


def test_a_far_peak_by_chance_does_not_outweigh_a_real_d455s_own_alignment(shared):
    entry = list(open_dataset(shared / "data/frames/realsense_nogt"))[1]
    assert not check_scenes([scene_of(entry.load().frame(Config()))]).faulty
