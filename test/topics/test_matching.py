"""Which image gets which cloud, and what is said when none does."""

import math
import re

import numpy as np
import pytest

from mtd_ros.topics.pairing import Pairer, Stamped
from mtd_ros.topics.timeline import nanoseconds as ns

EPOCH = 1_700_000_000


def play(run, sensors, seconds, cloud_clock=lambda t: t, clouds=True):
    """Images at 30 Hz and clouds at 10 Hz, from the run's present time on."""
    stamps = []
    for tick in range(round(30 * seconds)):
        t = EPOCH + run.now + 1 / 30
        run.send(1 / 30, camera_info=sensors.info(ns(t)), image=sensors.image(ns(t)))
        if clouds and tick % 3 == 0:
            run.send(points=sensors.cloud(ns(cloud_clock(t))))
        stamps.append(ns(t))
    return stamps


@pytest.mark.parametrize("seed", range(12))
def test_pairs_are_the_mutual_nearest_whatever_the_rates_and_delays(seed):
    random = np.random.default_rng(seed)
    periods = random.choice([0.033, 0.05, 0.1, 0.2], 2)
    stamps = [[ns(t) for t in np.arange(random.random() * p, 3, p)] for p in periods]
    delays = random.random(2) * 0.03
    arrivals = sorted((s / 1e9 + delays[side], side, s) for side in (0, 1) for s in stamps[side])
    dropped = []
    pairer, found = Pairer(lambda: dropped.append(0), lambda: dropped.append(1)), []
    for now, side, stamp in arrivals:
        (pairer.left, pairer.right)[side].add(Stamped(stamp, now, None))
        found += pairer.pairs(ns(0.04), now)
    found += pairer.pairs(ns(0.04), math.inf)

    gaps = np.abs(np.subtract.outer(*stamps))
    expected = [
        (stamps[0][i], stamps[1][j])
        for i, j in enumerate(gaps.argmin(axis=1))
        if gaps[:, j].argmin() == i and gaps[i, j] <= ns(0.04)
    ]
    assert [(left.stamp, right.stamp) for left, right in found] == expected
    assert 2 * len(found) + len(dropped) == len(arrivals)


def test_output_goes_on_when_a_bag_loops(start, sensors):
    run = start()
    for second in (10, 11, 12, 10, 11):
        run.send(1.0, **sensors.frame(ns(second)))
    assert [job.stamp for job in run.jobs] == [ns(s) for s in (10, 11, 12, 10, 11)]
    assert not run.problems


def test_leftovers_from_before_a_jump_do_not_block_what_follows(start, sensors):
    run = start()
    run.send(**sensors.frame(ns(11)))
    run.send(0.1, points=sensors.cloud(ns(12)))
    run.send(0.1, image=sensors.image(ns(13)))
    run.send(0.1, **sensors.frame(ns(10)))
    run.send(0.1, **sensors.frame(ns(5000)))
    assert [job.stamp for job in run.jobs] == [ns(11), ns(10), ns(5000)]


@pytest.mark.parametrize("fixed_frame, most", [("", 0), ("odom", 10)])
def test_drops_are_counted_and_old_seeds_are_not_reused(start, sensors, fixed_frame, most):
    run = start(fixed_frame=fixed_frame)
    play(run, sensors, 2)
    paired = len(run.jobs)
    assert paired == (60 if fixed_frame else 20)
    play(run, sensors, 1, clouds=False)
    run.send(10.0)
    assert len(run.jobs) - paired <= most
    assert run.monitor.drops == {"image without seeds": 90 - len(run.jobs)}


@pytest.mark.parametrize(
    "lead, words", [(37.0, "37.00 s ahead of"), (3477.0 - EPOCH, "1699996523.00 s behind")]
)
@pytest.mark.parametrize("fixed_frame", ["", "odom"])
def test_a_foreign_clock_is_named_with_the_value_that_mends_it(
    start, sensors, lead, words, fixed_frame
):
    run = start(fixed_frame=fixed_frame)
    play(run, sensors, 1, lambda t: t + lead)
    assert not run.jobs
    assert words in run.problems
    advice = re.search(r"set time_offset to (\S+)", run.problems)[1]
    run.matcher.config = run.matcher.config.replace(time_offset=advice)
    play(run, sensors, 2, lambda t: t + lead)
    assert len(run.jobs) >= 19
    assert "clocks apart" not in run.problems


def test_a_steady_gap_beyond_the_tolerance_is_explained(start, sensors):
    run = start(sync_tolerance=0.005)
    play(run, sensors, 6, lambda t: t + 0.015)
    assert not run.jobs
    assert "raise sync_tolerance" in run.problems


def test_a_lone_pair_with_unequal_stamps_comes_out_after_a_short_wait(start, sensors):
    run = start()
    run.send(
        camera_info=sensors.info(0), image=sensors.image(ns(5)), points=sensors.cloud(ns(5.02))
    )
    assert not run.jobs
    run.send(0.11)
    assert [job.stamp for job in run.jobs] == [ns(5)]


def test_a_frame_waits_briefly_for_the_first_camera_info(start, sensors):
    run = start()
    for second in (1, 2):
        run.send(0.1, image=sensors.image(ns(second)), points=sensors.cloud(ns(second)))
    run.send(0.1, camera_info=sensors.info(0))
    assert [job.stamp for job in run.jobs] == [ns(2)]
    assert run.monitor.drops == {"no CameraInfo": 1}


def test_seeds_go_to_an_image_that_the_slow_backbone_did_not_skip(start, sensors):
    run = start()
    run.matcher.await_priors = True
    stamps = play(run, sensors, 1)
    chosen = [stamps[tick] for tick in (1, 8, 14, 22)]
    for stamp in chosen:
        run.send(0.2, relative_depth=sensors.prior(stamp))
    run.send(0.2)
    assert [job.stamp for job in run.jobs] == chosen


def test_a_second_source_joins_the_first_and_takes_over_when_it_dies(start, sensors):
    run = start(("points", "scan"))
    for tick in range(30):
        stamp = ns(10 + tick / 10)
        frame = sensors.frame(stamp)
        if tick >= 5:
            del frame["points"]
        run.send(0.1, **frame, scan=sensors.laser_scan(stamp))
    used = [[source.name for source, _ in job.batch] for job in run.jobs]
    assert used[:5] == [["points", "scan"]] * 5
    assert used[-10:] == [["scan"]] * 10


def test_a_camera_that_stamps_nothing_is_named(start, sensors):
    run = start()
    for _ in range(3):
        assert "stamps are zero" not in run.problems
        run.send(0.1, **sensors.frame(0))
    assert "stamps are zero" in run.problems


@pytest.mark.parametrize("survivor", ["image", "points"])
def test_the_clocks_are_blamed_only_while_both_topics_arrive(start, sensors, survivor):
    run, advice = start(), []
    for tick in range(150):
        messages = {"image": sensors.image(ns(tick)), "points": sensors.cloud(ns(tick + 0.4))}
        run.send(0.5, **(messages if tick < 20 else {survivor: messages[survivor]}))
        advice.append("never within" in run.problems)
    assert advice[19]
    assert not any(advice[27:])
