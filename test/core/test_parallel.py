import numba
import numpy as np
import pytest

from mtd_ros.core import parallel
from mtd_ros.core.parallel import in_parallel


@pytest.fixture(autouse=True)
def split_any_work(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_A_THREAD", 1e-12)


@pytest.mark.parametrize("count", [0, 1, 31, 32, 1001])
def test_each_item_is_done_once(count):
    def visit(start, stop, visits):
        visits[start:stop] += 1

    visits = np.zeros(count, int)
    for _ in range(2):  # The first call only measures.
        in_parallel(visit, count, visits)
    assert visits.tolist() == [2] * count


@pytest.mark.skipif(numba.get_num_threads() < 2, reason="there is one thread")
def test_only_work_that_is_worth_it_is_split(monkeypatch):
    def ranges_of_second_call(worth):
        monkeypatch.setattr(parallel, "_WORTH_A_THREAD", worth)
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
