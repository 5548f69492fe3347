"""A camera on its side or upside down gives the upright camera's depth, on its own pixels."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mtd_ros import Completer, Config, transforms
from mtd_ros.bags import complete_bag
from mtd_ros.bags.records import make_rosbags
from mtd_ros.bags.tf_tree import tf_message
from mtd_ros.demo import DemoScene, load_scene
from mtd_ros.frame import Frame, Vertical
from mtd_ros.seeds.measurements import Cloud, DepthImage
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step
from support import bags, room

CONFIG = Config(model="scout", model_threads=1, check_rig=False)
ROOM = DemoScene(room.IMAGE, room.CAMERA, room.POINTS, room.EXTRINSICS, room.TRUTH)


@pytest.fixture(scope="module")
def completer():
    return Completer(CONFIG)


@pytest.fixture(scope="module")
def photograph():
    pytest.importorskip("skimage")
    return load_scene()


def lidar_frame(turns, lidar_roll=0, scene=ROOM):
    image, camera, roll = room.rolled(turns, scene.image, scene.camera)
    hung = transforms.from_parts(Rotation.from_euler("x", lidar_roll, True).as_matrix(), (0, 0, 0))
    sweep = Sweep(transforms.apply(transforms.invert(hung), scene.points), 0)
    mount = roll @ transforms.from_pose(scene.extrinsics) @ hung
    return Frame(image, camera, [Cloud("points", [sweep], mount)], CONFIG)


def assert_turned_copy(found, upright, turns):
    assert np.mean(np.abs(np.rot90(found.depth, turns) / upright.depth - 1) < 0.01) > 0.98
    assert np.allclose(np.rot90(found.relative, turns), upright.relative, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("turns", "lidar_roll"), [(1, 0), (2, 0), (3, 0), (0, 180), (0, 90), (1, 180)]
)
def test_the_extrinsics_and_the_seeds_tell_which_sensor_is_turned(
    completer, photograph, turns, lidar_roll
):
    upright = Step(completer=completer).run(lidar_frame(0, 0, photograph))
    found = Step(completer=completer).run(lidar_frame(turns, lidar_roll, photograph))
    assert_turned_copy(found, upright, turns)


@pytest.mark.parametrize(("turns", "lidar_roll"), [(1, 0), (2, 0), (3, 0), (0, 180), (0, 270)])
def test_without_a_network_the_floor_tells(turns, lidar_roll):
    assert Step().prepare(lidar_frame(turns, lidar_roll)).frame.turns == turns


@pytest.mark.parametrize(("lidar_roll", "most"), [(0, 20), (180, 23)])
def test_the_network_runs_again_only_in_doubt_and_ever_more_rarely(lidar_roll, most):
    shapes = []

    def network(image):
        shapes.append(image.shape)
        return 1 / room.TRUTH

    step = Step(backbone=network)
    for _ in range(20):
        step.prepare(lidar_frame(0, lidar_roll))
    assert shapes == [room.IMAGE.shape] * most


def test_a_camera_keeps_its_turn_while_it_looks_down_or_wavers_at_45_degrees():
    step, frame = Step(), lidar_frame(0)

    def turns(roll, pitch=0):
        up = Rotation.from_euler("xz", [pitch, roll], degrees=True).apply([0, -1, 0])
        return step.prepare(dataclasses.replace(frame, verticals=[Vertical(up, True)])).frame.turns

    assert turns(180, pitch=88) == 0
    assert [turns(roll) for roll in (40, 50, 60, 40, 30, 180)] == [0, 0, 1, 1, 0, 2]
    assert turns(0, pitch=88) == 2


def test_the_setting_serves_where_nothing_tells(completer):
    def run(turns, edge):
        image, camera, _ = room.rolled(turns)
        depth = DepthImage("raw", np.rot90(room.holed_millimetres(room.TRUTH), -turns) / 1000)
        frame = Frame(image, camera, [depth], CONFIG.replace(image_up=edge), rectify=True)
        return Step(completer=completer).run(frame)

    assert_turned_copy(run(3, "left"), run(0, "auto"), 3)


@pytest.mark.parametrize("root", ["robot/base_link", "body"])
def test_tf_sets_a_range_camera_upright(tmp_path, photograph, root):
    sensors = room.Sensors(make_rosbags)

    def run(turns):
        image, camera, roll = room.rolled(turns, photograph.image, photograph.camera)
        mount = tf_message(root, {room.OPTICAL: transforms.invert(roll @ room.MOUNT)})
        depth = np.rot90(np.uint16(1000 * photograph.truth), -turns).copy()
        records = {
            "/tf_static": mount,
            "/camera_info": sensors.info(bags.START, camera),
            "/image": sensors.image(bags.START, image),
            "/raw_depth": sensors.image(bags.START, depth),
        }
        timed = [(topic, bags.START, message) for topic, message in records.items()]
        return next(complete_bag(bags.write_bag(tmp_path / str(turns), timed), CONFIG)).result

    assert_turned_copy(run(1), run(0), 1)
