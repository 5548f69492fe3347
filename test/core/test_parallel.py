import os
import threading

import numba
import numpy as np
import pytest

from mtd_ros.core import parallel
from mtd_ros.core.parallel import in_parallel, side_by_side


@pytest.fixture(autouse=True)
def split_any_work(monkeypatch):
    monkeypatch.setattr(parallel, "_HANDOVER", 1e-12)


def visit(start, stop, visits):
    visits[start:stop] += 1


@pytest.mark.parametrize("count", [0, 1, 31, 32, 1001])
def test_each_item_is_done_once(count):
    visits = np.zeros(count, int)
    for _ in range(2):  # The first call only measures.
        in_parallel(visit, count, visits)
    assert visits.tolist() == [2] * count


@pytest.mark.skipif(numba.get_num_threads() < 2, reason="there is one thread")
def test_only_work_that_is_worth_it_is_split(monkeypatch):
    def ranges_of_second_call(worth):
        monkeypatch.setattr(parallel, "_HANDOVER", worth)
        ranges = []

        def note(start, stop):
            ranges.append((start, stop))

        for _ in range(2):
            in_parallel(note, 100)
        return ranges[1:]

    assert ranges_of_second_call(1000) == [(0, 100)]
    assert len(ranges_of_second_call(1e-12)) > 1


def test_a_failure_in_any_part_reaches_the_caller():
    def fail_last(start, stop):
        if stop == 1000:
            raise MemoryError

    in_parallel(fail_last, 999)
    with pytest.raises(MemoryError):
        in_parallel(fail_last, 1000)


@pytest.mark.skipif(numba.get_num_threads() < 2, reason="there is one thread")
def test_steps_run_side_by_side_and_may_split_their_own_work():
    both = threading.Barrier(2, timeout=60)

    def step(count):
        both.wait()
        visits = np.zeros(count, int)
        for _ in range(2):
            in_parallel(visit, count, visits)
        return visits.sum()

    assert side_by_side(lambda: step(100), lambda: step(7)) == [200, 14]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux tells")
def test_a_helper_keeps_off_the_callers_core_and_within_its_cores():
    allowed, both = os.sched_getaffinity(0), threading.Barrier(2, timeout=60)
    if min(len(allowed), numba.get_num_threads()) < 2:
        pytest.skip("there is one core")

    def cores():
        both.wait()
        return os.sched_getaffinity(0)

    helpers, callers = sorted(side_by_side(cores, cores), key=len)
    assert callers == allowed
    assert helpers < allowed
    assert len(helpers) == len(allowed) - 1
