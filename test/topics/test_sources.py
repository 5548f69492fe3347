"""Every kind of source, from its messages to seeds and depth."""

import numpy as np
import pytest

from mtd_ros import transforms
from mtd_ros.camera import Camera
from mtd_ros.config.stream import KINDS, SourceSettings
from mtd_ros.errors import InputError
from mtd_ros.topics.batching import make_seeds
from mtd_ros.topics.kinds import SOURCES
from mtd_ros.topics.seed_cloud import SeedCloudSource, seeds_message
from mtd_ros.topics.timeline import nanoseconds as ns
from support import room

STAMP = ns(100)


def odometry(place_at):
    """A lookup for a rig that is at `place_at(seconds after STAMP)` in the frame odom."""
    mounts = {room.OPTICAL: np.eye(4), "lidar": room.MOUNT}

    def lookup(target, source, stamp):
        if target == "odom":
            return place_at((stamp - STAMP) / 1e9) @ mounts[source]
        return transforms.invert(mounts[target]) @ mounts[source]

    return lookup


def shoot(run, sensors, **readings):
    run.matcher.await_priors = True
    camera = {"camera_info": sensors.info(STAMP), "image": sensors.image(STAMP)}
    run.send(**camera, relative_depth=sensors.prior(STAMP), **readings)
    return run.complete()


def test_every_kind_has_a_source():
    assert set(SOURCES) == set(KINDS)


@pytest.mark.parametrize(
    "kind, reading, fewest",
    [
        ("points", lambda s: s.cloud(STAMP), 400),
        ("scan", lambda s: s.laser_scan(STAMP), 40),
        ("range", lambda s: s.range(STAMP), 1),
        ("radar", lambda s: s.cloud(STAMP, room.POINTS[::7]), 50),
        ("disparity", lambda s: s.disparity(STAMP), 10_000),
        ("monocular", lambda s: s.image(STAMP, room.TRUTH[::2, ::2].copy()), 300),
        ("depth", lambda s: s.image(STAMP, np.uint16(1000 * room.TRUTH)), 10_000),
        ("stereo", lambda s: s.right_view(STAMP)[0], 5000),
    ],
)
def test_each_kind_gives_true_seeds_and_dense_depth(start, sensors, kind, reading, fewest):
    run = start([kind], extrinsics=() if kind == "depth" else room.EXTRINSICS)
    if kind == "stereo":
        run.sources[kind].info = sensors.right_view(STAMP)[1]
    frame = shoot(run, sensors, **{kind: reading(sensors)})
    assert frame, run.problems
    errors = run.seed_error(frame)
    assert errors.size >= fewest
    assert np.median(errors) < 0.02
    assert room.error(frame.depth) < (0.05 if fewest >= 50 else np.inf)


def test_motion_gives_seeds_once_the_camera_has_moved_and_after_it_stops(start, sensors):
    def place_at(seconds):
        return room.pose(x=min(seconds, 0.3))

    run = start(["motion"], odometry(place_at), fixed_frame="odom", extrinsics=())
    frames = []
    for tick in range(6):
        image, truth = room.render(place_at(tick / 10))
        stamp = STAMP + ns(tick / 10)
        run.send(0.1, camera_info=sensors.info(stamp), image=sensors.image(stamp, image))
        frames.append(run.complete())
    assert frames[0] is None
    assert "move the camera" in run.problems
    assert np.median(run.seed_error(frames[-1], truth)) < 0.03
    assert room.error(frames[-1].depth, truth) < 0.1


def test_sources_carry_their_own_weights_extrinsics_and_clocks(start, sensors):
    rear = {"kind": "scan", "weight": 0.25, "extrinsics": room.EXTRINSICS, "time_offset": -37}
    run = start({"points": {}, "rear": rear})
    shoot(run, sensors, points=sensors.cloud(STAMP), rear=sensors.laser_scan(STAMP + ns(37)))
    assert set(np.unique(run.pipeline.prepare(run.jobs[-1]).weights)) == {0, 0.25, 1}


def test_a_failing_source_is_named_while_the_others_give_depth(start, sensors):
    run = start(("points", "scan"))
    frame = shoot(run, sensors, points=sensors.cloud(STAMP), scan=sensors.laser_scan(STAMP))
    assert room.error(frame.depth) < 0.05
    assert "scan: no transform from 'lidar' to 'optical'" in run.problems
    assert run.monitor.drops == {"no transform": 1}


def test_extrinsics_into_a_body_frame_are_explained(start, sensors):
    run = start(extrinsics=(0, 0, 0, 0, 0, 0, 1))
    assert shoot(run, sensors, points=sensors.cloud(STAMP)) is None
    assert "no seeds in view: none of 600 points" in run.problems
    assert "optical frame" in run.problems


@pytest.mark.parametrize("kind", ["points", "radar"])
@pytest.mark.parametrize("extrinsics", [(), room.EXTRINSICS], ids=["tf", "parameter"])
def test_a_fixed_frame_moves_a_sweep_to_each_image_time(start, sensors, extrinsics, kind):
    def place_at(seconds):
        return room.pose(x=seconds, yaw=seconds)

    image, truth = room.render(place_at(0.2))
    errors = {}
    for fixed_frame in ("odom", ""):
        settings = {"fixed_frame": fixed_frame, "extrinsics": extrinsics, "sync_tolerance": 0.3}
        run = start([kind], odometry(place_at), **settings)
        run.send(**{kind: sensors.cloud(STAMP, *room.scan(place_at))})
        run.send(camera_info=sensors.info(0), image=sensors.image(STAMP + ns(0.2), image))
        run.send(0.2)
        errors[fixed_frame] = np.percentile(run.seed_error(run.complete(), truth), 85)
    assert errors["odom"] < 0.02 < errors[""] / 3


@pytest.mark.parametrize("fixed_frame", ["odom", ""])
def test_sweeps_accumulate_and_a_broken_one_is_left_out(start, sensors, fixed_frame):
    run = start(
        lookup=odometry(lambda _: np.eye(4)), fixed_frame=fixed_frame, accumulate_seconds=0.25
    )
    for tick in range(6):
        cloud = sensors.cloud(STAMP + ns(tick / 10), room.POINTS[tick::6])
        if tick == 4:
            cloud.data = cloud.data[:10]
        run.send(0.1, points=cloud)
    run.send(camera_info=sensors.info(0), image=sensors.image(STAMP + ns(0.5)))
    newest = start()
    single = shoot(newest, sensors, points=sensors.cloud(STAMP, room.POINTS[5::6]))
    ratio = np.count_nonzero(run.complete().sparse) / np.count_nonzero(single.sparse)
    assert ratio == pytest.approx(2, abs=0.2)


def test_unaligned_depth_of_another_size_is_registered(start, sensors):
    camera, place = Camera.pinhole(120, 90, 90, 90, 59.5, 44.5), room.pose(x=0.059)
    raw = sensors.image(STAMP, np.uint16(1000 * room.render(place, camera)[1]), "infra")
    run = start(["depth"], lambda *_: place, rectify=True, extrinsics=())
    assert shoot(run, sensors, depth=raw) is None
    assert "no CameraInfo for the depth image" in run.problems
    run.sources["depth"].info = sensors.info(STAMP, camera, "infra")
    frame = run.complete()
    assert np.percentile(run.seed_error(frame), 95) < 0.02
    assert room.error(frame.depth) < 0.01


def test_smoothing_goes_on_without_poses_and_says_so(start, sensors):
    def lookup(target, source, stamp):
        raise InputError("odom does not exist")

    settings = {"extrinsics": (), "fixed_frame": "odom", "temporal_smoothing": 0.8}
    run = start(["depth"], lookup, rectify=True, **settings)
    first = shoot(run, sensors, depth=sensors.image(STAMP, room.TRUTH))
    second = shoot(run, sensors, depth=sensors.image(STAMP, 1.1 * room.TRUTH))
    assert np.median(second.depth / first.depth) == pytest.approx(1.05, abs=0.01)
    assert "odom does not exist" in run.problems


def test_the_seeds_topic_carries_what_a_depth_image_did_not_measure(start, sensors):
    near, far, body = np.s_[40:80, 10:41], np.s_[:20, 60:], np.s_[90:, 30:130]
    raw = room.TRUTH.copy()
    raw[near], raw[far], raw[body] = -np.inf, np.inf, 0.3
    seeding = start(["depth"], extrinsics=(), min_seed_range=0.5)
    shoot(seeding, sensors, depth=sensors.image(STAMP, raw))
    job = seeding.jobs[-1]
    view = job.view(None)
    message = seeds_message(make_seeds(job.batch, view, seeding.monitor), view)

    completing = start()
    completing.sources["points"].measure = SeedCloudSource("seeds", SourceSettings()).measure
    depth = shoot(completing, sensors, points=message).masked
    assert np.isneginf(depth[near]).all()
    assert np.isposinf(depth[far]).all()
    assert np.isnan(depth[body]).all()
    assert np.isfinite(depth[24:86, 46:]).all()
