"""The demo's picture, cloud and errors."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.config.output import OutputSettings
from mtd_ros.demo.scene import DemoScene
from mtd_ros.errors import InputError
from mtd_ros.files.images import write_png
from mtd_ros.files.ply import write_ply
from mtd_ros.outputs.cloud import coloured_cloud, colours, positions
from mtd_ros.outputs.metrics import depth_errors, global_fit
from mtd_ros.outputs.sheet import contact_sheet
from mtd_ros.overwrite import ResultKind, check_target


@dataclass(frozen=True)
class Comparison:
    """Errors away from the seeds, by the names of `depth_errors`. `str` gives a table."""

    ours: dict[str, float]
    global_fit: dict[str, float]
    seed_count: int
    picture: Path
    cloud: Path

    def __str__(self) -> str:
        rows = [
            f"{name:<26}{errors['abs_rel']:>8.4f}{errors['mae']:>10.3f}{errors['rmse']:>10.3f}"
            for name, errors in (("global least-squares fit", self.global_fit), ("mtd", self.ours))
        ]
        return "\n".join(
            [
                f"Middlebury's motorcycle, from {self.seed_count} LiDAR points",
                f"{'':<26}{'AbsRel':>8}{'MAE (m)':>10}{'RMSE (m)':>10}",
                *rows,
                f"Wrote {self.picture} and {self.cloud}",
            ]
        )


def write_report(
    folder: Path | str,
    scene: DemoScene,
    depth: Array,
    confidence: Array,
    relative: Array | None,
    settings: OutputSettings | None = None,
) -> Comparison:
    """Write demo.png and cloud.ply for HxW `depth` and `confidence`, and score the depth.

    `relative` is the prior at any size, or None if there was none. `settings` mask the cloud.
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a folder for the demo's output")
    pair = [folder / "demo.png", folder / "cloud.ply"]
    # We write the two together, so one that stands alone is the user's.
    kind = ResultKind(lambda _: pair * all(map(Path.exists, pair)), "not an earlier demo's", False)
    for path in pair:
        check_target(path, kind, overwrite=True)
    sparse = scene.sparse
    prior = np.zeros_like(sparse) if relative is None else cv2.resize(relative, sparse.shape[::-1])
    scored = (scene.truth > 0) & (sparse == 0) & np.isfinite(depth)
    comparison = Comparison(
        depth_errors(depth[scored], scene.truth[scored]),
        depth_errors(global_fit(prior, sparse)[scored], scene.truth[scored]),
        int(np.count_nonzero(sparse)),
        *pair,
    )
    settings = settings or OutputSettings()
    cloud = coloured_cloud(depth, confidence, scene.image, scene.camera, settings)
    write_png(comparison.picture, contact_sheet(scene.image, sparse, prior, depth, scene.truth))
    write_ply(comparison.cloud, positions(cloud), colours(cloud))
    return comparison
