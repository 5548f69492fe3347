import numpy as np
import pytest

from mtd_ros.step.monitor import Monitor
from mtd_ros.topics.pacing import Throttle, WantedRate


def rates_asked(*seconds):
    monitor = Monitor()
    wanted, rates = WantedRate(monitor), []
    for frames, busy, unpaired in seconds:
        monitor.frames += frames
        monitor.drops.update({"busy": busy, "image without seeds": unpaired})
        rates.append(wanted.rate())
    return rates


def test_a_node_asks_for_a_little_more_than_it_can_use_until_it_keeps_up():
    assert rates_asked((20, 70, 0), (20, 5, 0), (25, 0, 0)) == [23, 23, 0]


def test_neither_a_stall_nor_a_slow_lidar_thins_the_images():
    assert rates_asked((30, 0, 0), (2, 28, 0))[1] > 30
    assert rates_asked((6, 4, 20)) == [0]


@pytest.mark.parametrize(
    ("asked", "expected"), [(25, 25), (45, 30), (0, 30), (-1, 30), (np.nan, 30), (np.inf, 30)]
)
def test_the_producer_gives_the_rate_asked_for_until_the_request_lapses(asked, expected):
    throttle, arrivals = Throttle(), 100.001 + np.arange(30) / 30
    throttle.ask(asked, 100)
    assert sum(map(throttle.admits, arrivals)) == expected
    assert all(map(throttle.admits, arrivals + 3))


def test_seeds_are_thinned_whatever_the_number_of_images_without_any():
    monitor = Monitor()
    monitor.frames = 20
    monitor.drops.update({"busy": 5, "image without seeds": 60})
    assert WantedRate(monitor, of_images=False).rate() == 23
