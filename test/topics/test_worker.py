import queue
import threading

import pytest

from mtd_ros.errors import InputError, ModelError
from mtd_ros.step.monitor import Level, Monitor
from mtd_ros.topics.worker import Worker


def test_the_newest_job_wins_and_two_stages_overlap():
    monitor, release = Monitor(), threading.Event()
    started, finishing = queue.Queue(), queue.Queue()

    def begin(job):
        started.put(job)
        return job

    def finish(job):
        finishing.put(job)
        release.wait(30)

    second = Worker(finish, monitor)
    first = Worker(begin, monitor, then=second)
    first.submit("a")
    assert finishing.get(timeout=30) == started.get(timeout=30) == "a"
    first.submit("b")
    assert started.get(timeout=30) == "b"  # while "a" is still in the second stage
    for job in "cde":
        first.submit(job)
    release.set()
    done = [finishing.get(timeout=30)]
    while done[-1] != "e":
        done.append(finishing.get(timeout=30))
    assert done[0] == "b"
    assert monitor.drops["busy"] == 4 - len(done)
    assert first.close(30)
    assert second.close(30)


def test_the_first_stage_waits_for_a_fresher_job_while_the_second_has_long_to_go():
    monitor, started, finishing = Monitor(), queue.Queue(), queue.Queue()
    release = threading.Semaphore(0)

    def begin(job):
        started.put(job)
        return job

    def finish(job):
        finishing.put(job)
        release.acquire(timeout=30)

    second = Worker(finish, monitor)
    first = Worker(begin, monitor, then=second)
    second._durations.append(1000.0)
    first.submit("a")
    assert finishing.get(timeout=30) == started.get(timeout=30) == "a"
    first.submit("stale")
    with pytest.raises(queue.Empty):
        started.get(timeout=0.1)
    first.submit("fresh")
    release.release(2)  # Sooner than was foreseen, which must not leave the second idle.
    assert finishing.get(timeout=30) == "fresh"
    assert first.close(30)
    assert second.close(30)


def test_a_failure_costs_one_job_and_keeps_its_cause(caplog):
    monitor, seen = Monitor(), queue.Queue()

    def work(error):
        seen.put(error)
        raise error

    worker = Worker(work, monitor)
    for error in (InputError("too short"), ModelError("no engine"), KeyError("slip")):
        worker.submit(error)
        assert seen.get(timeout=30) is error
    assert worker.close(30)
    status = monitor.status()
    assert monitor.drops == {"malformed": 1, "model failed": 1, "internal error": 1}
    assert status.level is Level.ERROR
    assert status.problems[-1] == "too short"
    assert "Traceback" in caplog.text


def test_figures_and_problems_cover_the_last_seconds_only(caplog):
    now = [0.0]
    monitor = Monitor(lambda: now[0])
    for tick in range(20):
        now[0] = tick / 10
        monitor.count_frame(arrival=now[0] - 0.025)
        monitor.warn("tf", "no transform")
    status = monitor.status()
    assert (status.values["rate (Hz)"], status.values["latency (ms)"]) == ("10.0", "25.0")
    assert (status.level, status.problems) == (Level.WARN, ["no transform"])
    assert len(caplog.records) == 1
    now[0] = 10.0
    status = monitor.status()
    assert (status.level, status.values["rate (Hz)"], status.values["frames"]) == (0, "0.0", "20")


def test_overlapping_jobs_end_in_order_even_after_a_failure_and_the_rest_are_dropped():
    monitor, started, ended = Monitor(), queue.Queue(), queue.Queue()
    release = {job: threading.Event() for job in "abcde"}

    def work(job):
        started.put(job)
        release[job].wait(30)
        if job == "b":
            raise InputError("unfit")
        worker._wait_for_earlier()
        ended.put(job)

    worker = Worker(work, monitor, threads=3)
    for job in "abc":
        worker.submit(job)
        assert started.get(timeout=30) == job
    worker.submit("d")
    worker.submit("e")
    assert worker._backlogged
    for job in "ec":
        release[job].set()
    with pytest.raises(queue.Empty):
        ended.get(timeout=0.05)
    for job in "ba":
        release[job].set()
    assert [ended.get(timeout=30) for _ in range(3)] == list("ace")
    assert worker.close(30)
    assert monitor.drops == {"busy": 1, "malformed": 1}
