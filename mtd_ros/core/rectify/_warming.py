"""Runs the kernels that only a frame with a rare fault reaches."""

import numpy as np

from mtd_ros.core.rectify import _marks, _reflections, nodes, noise


def warm_up_rare_steps() -> None:
    floor = np.repeat(np.arange(1, 41, dtype=np.float32)[:, None], 40, axis=1)
    floor[26, 10] = 1
    _reflections.close_pits(floor, np.ones((nodes.LAYERS, 40, 40), np.float32), 0.0)
    noise._flatten(floor, floor.copy(), 1, 1.0)
    _marks.erase(floor, 1, floor.copy(), 0.0, 1.0)
    _marks.doubt_pixels(np.ones(floor.shape, np.uint8), floor, 1, floor.copy())
