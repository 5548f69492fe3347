import numba
import numpy as np

from mtd_ros.core import lanes


@numba.njit
def every_operation(table, out):
    a, b = lanes.load(table, 0), lanes.load(table, 1)
    lanes.store(out, 0, (a + b) * 2 - 1 / b)
    lanes.store(out, 1, lanes.sqrt(lanes.absolute(a - 0.5)))
    lanes.store(out, 2, lanes.minimum(a, b) + lanes.maximum(a, 0))
    lanes.store(out, 3, lanes.exceeds(a, b))
    return lanes.total(a), lanes.smallest(a), lanes.largest(a)


def test_lanes_compute_what_numpy_does():
    table = a, b = np.random.default_rng(0).normal(size=(2, lanes.WIDTH)).astype(np.float32)
    out = np.empty((4, lanes.WIDTH), np.float32)
    reductions = every_operation(table, out)
    expected = [
        (a + b) * 2 - 1 / b,
        np.sqrt(abs(a - 0.5)),
        np.minimum(a, b) + np.maximum(a, 0),
        a > b,
    ]
    np.testing.assert_allclose(out, expected, rtol=1e-5)
    np.testing.assert_allclose(reductions, [a.sum(), a.min(), a.max()], rtol=1e-5)
