"""Geodesic refinement: each cell blends the calibrations of the sites that it reaches."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core import blocks
from mtd_ros.core.adaptive.cells import HIGHEST, LOWEST
from mtd_ros.core.adaptive.constants import Constants
from mtd_ros.core.adaptive.paths import look_around
from mtd_ros.core.adaptive.sites import MISFIT, WEIGHT, Site
from mtd_ros.core.adaptive.voting import Blender, cast_vote, decide, describe, new_box
from mtd_ros.core.global_fit import GlobalFit, calibrated
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, single
from mtd_ros.core.lanes import WIDTH, Lanes, load, store
from mtd_ros.core.parallel import in_parallel

_FLOOR = single(0.02)


@borrowing_kernel
def _weigh_sites(
    sites: Array,
    site_cells: Array,
    given: tuple[Array, ...],
    cells: Array,
    shifted: GlobalFit,
    terms: tuple[float, float, float],
) -> None:
    """Set each site's weight in blending, with `step` the prior's relative range around its cell:

        weight = 4 * belief * visible / ((crowd + crowding) * penalty)
        penalty = (1 + steep_site * step / field_error) * (1 + poor_site * misfit)

    WEIGHT holds belief * seed_weight, and the latter is divided out: once calibrated, a noisy seed
    tells as well as any which surface lies where.
    """
    (relative, seed_weight, visible, crowd), (per_step, per_misfit, crowding) = given, terms
    for i, cell in enumerate(site_cells):
        step = (cells[HIGHEST, cell] - cells[LOWEST, cell]) * shifted.scale
        penalty = single(1) + per_step * step / calibrated(shifted, relative[i])
        penalty *= (single(1) + per_misfit * sites[i, MISFIT]) * (seed_weight[i] + _FLOOR)
        sites[i, WEIGHT] *= single(4) * visible[i] / ((crowd[i] + crowding) * penalty)


@inline_kernel
def _layers(cells: Array, block: int) -> tuple[Lanes, ...]:
    n = cells.shape[1] // WIDTH
    return (
        load(cells, block), load(cells, block + n), load(cells, block + 2 * n),
        load(cells, block + 3 * n), load(cells, block + 4 * n), load(cells, block + 5 * n),
        load(cells, block + 6 * n), load(cells, block + 7 * n), load(cells, block + 8 * n),
        load(cells, block + 9 * n),
    )  # fmt: skip


@borrowing_kernel
def _blend_blocks(
    start: int, stop: int, blender: Blender, k: Constants, in_order: Array, out: Array
) -> None:
    names, costs, box = blocks.new_names(), blocks.new_square(), new_box()
    sites, paths, cells = blender.sites, blender.paths, blender.cells
    for block in range(start, stop):
        look_around(paths, in_order, block, names, costs)
        point = describe(_layers(cells, block), blender.field)
        for lane in range(WIDTH):
            site = Site(*blocks.gather(sites, names, lane))
            cast_vote(site, point, load(costs, lane), blender, k, box, lane)
        inverse, confidence = decide(box, costs, point, blender, k)
        store(out, block, inverse)
        store(out, out.shape[1] // WIDTH + block, confidence)


def blend_cells(blender: Blender, k: Constants) -> Array:
    """Two layers, laid out as the blender's cells: inverse depth and confidence."""
    out = np.empty((2, blender.cells.shape[1]), np.float32)
    in_parallel(_blend_blocks, out.shape[1] // WIDTH, blender, k, np.arange(out.shape[1]), out)
    return out
