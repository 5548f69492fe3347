"""Losses on pictures that training never sees, and a sheet to look at."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np
from torch import Tensor

from mtd_ros.arrays import Array
from mtd_ros.atomic import atomic_path
from mtd_ros.distill.learner import Learner
from mtd_ros.distill.losses import normalize
from mtd_ros.distill.samples import Example

_SHEET_WIDTH = 1536
_TILE_HEIGHT = 192


def validate(
    learner: Learner, sets: Mapping[str, Sequence[Example]], batch: int, sheet: Path
) -> dict[str, float]:
    """Each set's mean loss. The sheet shows some pictures above their targets and predictions."""
    means, bands = {}, []
    for name, samples in sets.items():
        losses: list[float] = []
        tiles: list[Array] = []
        for start in range(0, len(samples), batch):
            some = samples[start : start + batch]
            outcome = learner.assess(some)
            losses += outcome.losses.tolist()
            if sum(tile.shape[1] for tile in tiles) < _SHEET_WIDTH:
                tiles += map(_tile, some, outcome.target, outcome.predicted)
        means[name] = float(np.mean(losses))
        band = np.hstack(tiles)[:, :_SHEET_WIDTH]
        bands.append(np.pad(band, ((0, 0), (0, _SHEET_WIDTH - band.shape[1]), (0, 0))))
    with atomic_path(sheet) as draft:
        draft.write_bytes(cv2.imencode(".png", np.vstack(bands))[1].tobytes())
    return means


def _tile(sample: Example, target: Tensor, predicted: Tensor) -> Array:
    column = np.vstack([sample.picture[..., ::-1], _coloured(target), _coloured(predicted)])
    scale = min(1.0, _TILE_HEIGHT / sample.picture.shape[0])
    return cv2.resize(column, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def _coloured(inverse: Tensor) -> Array:
    levels = (110 + 45 * normalize(inverse[None])[0]).nan_to_num().clamp(0, 255)
    return cv2.applyColorMap(levels.byte().cpu().numpy(), cv2.COLORMAP_TURBO)
