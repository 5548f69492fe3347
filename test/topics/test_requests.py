import pytest

from mtd_ros.step.monitor import Monitor
from mtd_ros.topics._requests import ImageRequests


@pytest.fixture
def run(sensors):
    """Plays events such as "i1" (an image), "v2" (one run unasked), "r1" (a request) and "s0"
    (the worker starts on what waits). Gives the stamps submitted, and the drops."""

    def play(events, askers=1):
        submitted, monitor = [], Monitor()
        requests = ImageRequests(submitted.append, monitor)
        for kind, stamp in ((event[0], int(event[1:])) for event in events.split()):
            if kind == "s":
                submitted[-1].started = True
            elif kind == "r":
                requests.request(stamp, 0.0, askers)
            else:
                requests.add_image(sensors.image(stamp), 0.0, askers, kind == "v")
        return [image.stamp for image in submitted], dict(monitor.drops)

    return play


def test_only_what_is_asked_for_runs_whichever_comes_first(run):
    assert run("i1 i2 i3 r2 s0 r5 i4 i5") == ([2, 5], {"not asked for": 3})


def test_an_image_runs_once_for_any_number_of_askers(run):
    assert run("i1 i2 r2 r2 s0 r2 r1", askers=2) == ([2, 1], {})
    assert run("v1 s0 r1 v2 r2")[0] == [1, 2]


def test_a_slow_network_serves_requests_before_a_subscriber_that_wants_everything(run):
    assert run("v1 s0 v2 v3 r2 v4 s0 v5")[0] == [1, 2, 3, 2, 5]


def test_a_camera_without_stamps_gets_its_newest_image_served(run):
    assert run("i0 r0 s0 i0 r0")[0] == [0, 0]


def test_few_images_are_kept(run):
    assert run(" ".join(f"i{n}" for n in range(70)))[1] == {"not asked for": 6}
    assert run("i1 i2", askers=0)[1] == {"no subscriber": 2}
