"""Real nodes, from images and scans to what a costmap takes."""

import math
from functools import partial

import numpy as np
import pytest
import yaml

from mtd_ros import transforms
from mtd_ros.messages import Header, depth_message, read_header, read_sweep, read_transform
from mtd_ros.messages.common import header_message, make_rclpy
from support import course, room
from support.manual import ROOT
from support.ros import Rig

qos = pytest.importorskip("rclpy.qos")
sensor_msgs = pytest.importorskip("sensor_msgs.msg")
OccupancyGrid = pytest.importorskip("nav_msgs.msg").OccupancyGrid

SENSORS = room.Sensors(make_rclpy)
LATCHED = qos.QoSProfile(depth=1, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
CONFIGS = "nav2_costmap.yaml", "occupancy.rviz"
ROBOT = {"camera_pose": transforms.to_pose(course.MOUNT).tolist(), "min_height": 0.1}


@pytest.fixture(scope="module")
def scene():
    return course.build("low box", seed=5, width=320)


def sensor_topics(scene, stamp):
    x, y, _ = scene.scan.T
    angles = np.linspace(-0.8, 0.8, 200)
    scan = sensor_msgs.LaserScan(header=header_message(Header(stamp, "laser")), range_max=20.0)
    scan.angle_min, scan.angle_max, scan.angle_increment = -0.8, 0.8, 1.6 / 199
    scan.ranges = np.interp(angles, np.arctan2(y, x)[::-1], np.hypot(x, y)[::-1]).tolist()
    info, image = SENSORS.info(stamp, scene.camera), SENSORS.image(stamp, scene.image)
    return {"camera_info": info, "image": image, "scan": scan}


def depth_topics(scene, stamp, topic="depth/image"):
    depth = depth_message(scene.depth, Header(stamp, room.OPTICAL))
    return {"depth/camera_info": SENSORS.info(stamp, scene.camera), topic: depth}


def shipped_topics():
    """What the costmap's configuration and RViz's take from occupancy_node."""
    costmap, rviz = (yaml.safe_load((ROOT / "config" / name).read_text()) for name in CONFIGS)
    layer = costmap["local_costmap"]["local_costmap"]["ros__parameters"]["camera_layer"]
    topics = {layer[source]["topic"][1:] for source in layer["observation_sources"].split()}
    shown = {d["Topic"]["Value"] for d in rviz["Visualization Manager"]["Displays"] if "Topic" in d}
    assert "occupancy" in shown
    return topics | shown - {"depth/overlay"}


def run(nodes, topics):
    """One frame's obstacles, clearing rays and scan, as points in the robot's frame."""
    seeding = {
        "sources": "scan",
        "model": "scout",
        "check_rig": False,
        "extrinsics": transforms.to_pose(course.LASER).tolist(),
        "floor_extrinsics": transforms.to_pose(transforms.invert(course.MOUNT)).tolist(),
    }
    with Rig() as rig:
        for node in nodes:
            rig.start(node, **seeding)
        rig.start("occupancy_node", **ROBOT)
        sensor_data = qos.qos_profile_sensor_data  # As Nav2 subscribes.
        obstacles = rig.collect(sensor_msgs.PointCloud2, "obstacles/points", sensor_data)
        clearing = rig.collect(sensor_msgs.PointCloud2, "obstacles/clearing", sensor_data)
        scans = rig.collect(sensor_msgs.LaserScan, "obstacles/scan", sensor_data)
        rig.offer(topics(0))
        sent = []

        def send():
            sent.append(rig.next_stamp())
            rig.publish(topics(sent[-1]))

        def whole():
            lists = obstacles, clearing, scans
            newest = [messages[-1] for messages in lists if messages]
            same = len(newest) == 3 and len({read_header(m).stamp for m in newest}) == 1
            return same and newest[1].width and newest

        marks, rays, scan = rig.wait_until(whole, "all three outputs", 300, send, 0.3)
        rig.assert_clean_exit()

    assert read_header(marks) == read_header(rays) == (read_header(scan).stamp, room.OPTICAL)
    assert read_header(scan).stamp in sent
    assert len(marks.data) < 100_000
    marks, rays = (transforms.apply(course.MOUNT, read_sweep(m).points) for m in (marks, rays))
    return marks, rays, read_sweep(scan).points


def ranges_toward(points, x, y):
    toward = points[abs(np.arctan2(points[:, 1], points[:, 0]) - math.atan2(y, x)) < 0.03]
    return np.hypot(toward[:, 0], toward[:, 1])


def test_images_and_scans_become_marks_at_the_wall_and_rays_over_the_floor(scene):
    marks, rays, scan = run(["pipeline_node"], lambda stamp: sensor_topics(scene, stamp))
    x, y, _ = scene.scan[-45]
    wall = math.hypot(x, y)
    assert ranges_toward(marks, x, y).min() == pytest.approx(wall, rel=0.2)
    assert ranges_toward(scan, x, y).min() == pytest.approx(wall, rel=0.2)
    assert 0.5 * wall < ranges_toward(rays, x, y).max() < wall


def test_a_box_below_the_laser_is_marked_if_the_prior_shows_it(scene):
    """The bundled network does not see this box; benchmarks/navigation.py tells how often."""

    def topics(stamp):
        prior = SENSORS.image(stamp, 3 / scene.depth + 1)
        return {**sensor_topics(scene, stamp), "relative_depth": prior}

    x, y = scene.features["low box"]
    box = math.hypot(x, y)
    assert ranges_toward(scene.scan, x, y).min() > box + 2
    marks, rays, scan = run(["seed_node", "depth_node"], topics)
    assert ranges_toward(marks, x, y).min() == pytest.approx(box, abs=0.2)
    assert ranges_toward(scan, x, y).min() == pytest.approx(box, abs=0.2)
    assert 0.5 * box < ranges_toward(rays, x, y).max() < box


def test_confidence_is_asked_for_only_while_heard_and_is_needed_to_clear(scene):
    with Rig() as rig:
        rig.start("occupancy_node", {"depth/image": "front/image"}, **ROBOT)
        confidence = rig.advertise(sensor_msgs.Image, "front/confidence")

        def doubtful(stamp):
            return depth_topics(scene, stamp, "front/image")

        rig.offer(doubtful(0))
        _, values = rig.status("occupancy_node", "", lambda: rig.publish(doubtful(1)))
        assert (confidence.get_subscription_count(), values["frames"]) == (0, "0")

        for topic in shipped_topics():
            rig.wait_until(partial(rig.node.count_publishers, f"{rig.namespace}/{topic}"), topic)

        grids = rig.collect(OccupancyGrid, "occupancy", LATCHED)  # As Nav2's static layer.
        rig.wait_until(confidence.get_subscription_count, "a subscriber to the confidence")
        grid = rig.exchange(doubtful, grids)
        assert set(grid.data) == {-1, 100}

        def sure(stamp):
            ones = SENSORS.image(stamp, np.ones_like(scene.depth))
            return {**doubtful(stamp), "front/confidence": ones}

        assert set(rig.exchange(sure, grids).data) == {-1, 0, 100}
        rig.hang_up()
        rig.assert_clean_exit()


def test_the_scans_frame_is_on_tf(scene):
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    with Rig() as rig:
        rig.start("occupancy_node", **ROBOT)
        scans = rig.collect(sensor_msgs.LaserScan, "obstacles/scan")
        rig.offer(depth_topics(scene, 0))
        scan = rig.exchange(lambda stamp: depth_topics(scene, stamp), scans)
        late = rig.collect(kind, "/tf_static", LATCHED)
        (edge,) = rig.wait_until(lambda: late, "the transform")[0].transforms
    assert (edge.header.frame_id, edge.child_frame_id) == (room.OPTICAL, scan.header.frame_id)
    level = course.MOUNT @ read_transform(edge.transform)
    assert level == pytest.approx(transforms.from_parts(np.eye(3), course.MOUNT[:3, 3]), abs=1e-6)


def test_a_managed_node_keeps_a_bond_or_says_what_to_set():
    with Rig() as rig:
        node = rig.start("occupancy_node", autostart=False, **ROBOT)
        assert rig.transition("occupancy_node", "configure")
        try:
            from bond.msg import Status
        except ImportError:
            rig.wait_until(lambda: "bond_timeout to 0.0" in node.output, "the advice")
            return
        beats = rig.collect(Status, "bond")
        assert rig.transition("occupancy_node", "activate")
        rig.wait_until(lambda: len(beats) > 2, "heartbeats")
        assert {(beat.id, beat.active) for beat in beats} == {("occupancy_node", True)}
        assert rig.transition("occupancy_node", "deactivate")
        rig.wait_until(lambda: not beats[-1].active, "the bond to be broken")
        rig.assert_clean_exit()
