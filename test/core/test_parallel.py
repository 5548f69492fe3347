import numpy as np
import pytest

from mtd_ros.core.parallel import in_parallel


@pytest.mark.parametrize("count", [0, 1, 31, 32, 1001])
def test_each_item_is_done_once(count):
    def visit(start, stop, visits):
        visits[start:stop] += 1

    visits = np.zeros(count, int)
    in_parallel(visit, count, visits)
    assert visits.tolist() == [1] * count


def test_a_failure_in_any_part_reaches_the_caller():
    def fail_last(start, stop):
        if stop == 1000:
            raise MemoryError

    with pytest.raises(MemoryError):
        in_parallel(fail_last, 1000)
