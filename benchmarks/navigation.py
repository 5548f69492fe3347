"""What a planner gets: occupancy_node's grid against the truth, beside the given beams alone.

All is counted in cells of 0.1 m. An obstacle is missed if no cell within 0.2 m of it is occupied,
and called free if its own cell is free besides. Ground is free if no obstacle is within 0.2 m;
it is blocked if its cell is occupied, and cleared if that is free.
"""

import argparse
import dataclasses
import importlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from mtd_ros import Completer, Config, transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.config.occupancy import OccupancySettings
from mtd_ros.frame import Frame
from mtd_ros.outputs.occupancy import CELL_FREE, CELL_OCCUPIED, CELL_UNKNOWN, floor_grid
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import DepthFrame, Step

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support import course

CELL, SIDE = 0.1, 200
INDOORS = OccupancySettings(min_height=0.1, max_height=1.2)
_NEAR = np.uint8(np.hypot(*np.mgrid[-2:3, -2:3]) < 2.3)
_RANGES = CELL * np.hypot(*(np.indices((SIDE, SIDE)) + 0.5 - SIDE / 2))


class Case(NamedTuple):
    name: str
    frame: Frame
    mount: Array
    """The optical frame over the floor, right above the origin."""
    settings: OccupancySettings
    obstacles: Array
    """Nx3, as `ground` is."""
    ground: Array
    truth: Array
    """HxW metres, 0 where unknown or given."""


def room(kind: str, seed: int) -> Case:
    scene = course.build(kind, seed=seed)
    frame = Frame(scene.image, scene.camera, [Cloud("scan", [Sweep(scene.scan, 0)], course.LASER)])
    truth = np.where(scene.depth < np.inf, scene.depth, 0)
    return Case(kind, frame, course.MOUNT, INDOORS, scene.obstacles, scene.ground, truth)


def rendered(count: int) -> Iterator[Case]:
    for number, kind in enumerate(course.KINDS):
        yield from (room(kind, 100 * number + seed) for seed in range(count))


def real(track: str) -> Iterator[Case]:
    """The truth is the whole scan, over the floor's plane."""
    lidar, settings = importlib.import_module("lidar"), OccupancySettings()
    for rig in lidar.real_rigs():
        for image, cloud in zip(rig.images, rig.clouds, strict=True):
            if (level := floor_of(cloud[:, :3])) is None:
                continue
            index, *pixels = rig.project(cloud, image.shape)
            mount = level @ transforms.invert(rig.pose)
            mount[:2, 3] = 0
            points = transforms.apply(mount @ rig.pose, cloud[index, :3])
            x, y, z = cloud[index, :3].T
            kept = lidar.TRACKS[track](np.degrees(np.arctan2(z, np.hypot(x, y))), rig.beam_deg)
            camera = Camera(
                *image.shape[1::-1], *map(float, rig.intrinsics), rig.model, rig.distortion
            )
            given = Cloud(
                "points", [Sweep(np.ascontiguousarray(cloud[index[kept], :3]), 0)], rig.pose
            )
            truth = lidar.depth_map(image.shape, *pixels)
            reach = max(3, round(1.2 * np.radians(min(rig.beam_deg, 1)) * camera.fy))
            truth[lidar.hidden(truth, reach)] = 0
            truth[pixels[0][kept], pixels[1][kept]] = 0
            heights = points[:, 2]
            standing = (heights > settings.min_height + 0.1) & (heights < settings.max_height)
            parts = points[standing], points[abs(heights) < 0.1]
            yield Case(rig.name, Frame(image, camera, [given]), mount, settings, *parts, truth)


def floor_of(points: Array) -> Array | None:
    """4x4 onto the nearly level plane with the most points on it and fewest below, by RANSAC."""
    points = points[np.hypot(points[:, 0], points[:, 1]) < 15].astype(float)
    low, rng = points[points[:, 2] < -0.2], np.random.default_rng(0)
    low = low[:: len(low) // 3000 + 1]
    rows = np.c_[low[:, :2], np.ones(len(low))]
    triples = rng.integers(len(low), size=(1500, 3))
    planes = (np.linalg.pinv(rows[triples]) @ low[triples, 2:])[..., 0]
    planes = planes[(np.hypot(planes[:, 0], planes[:, 1]) < 0.5) & (planes[:, 2] < -0.2)]
    above = low[:, 2] - planes @ rows.T
    scores = (abs(above) < 0.04).sum(axis=1) - 5 * (above < -0.15).sum(axis=1)
    if scores.max() < 100:
        return None
    on = abs(above[scores.argmax()]) < 0.04
    a, b, c = np.linalg.lstsq(rows[on], low[on, 2], rcond=None)[0]
    up = np.array([-a, -b, 1]) / np.hypot(np.hypot(a, b), 1)
    left = np.cross(up, (1, 0, 0)) / np.hypot(up[1], up[2])
    return transforms.from_parts(np.array([np.cross(left, up), left, up]), (0, 0, -c * up[2]))


def cells_of(points: Array) -> Array:
    edges = CELL * (np.arange(SIDE + 1) - SIDE / 2)
    return np.histogram2d(points[:, 1], points[:, 0], (edges, edges))[0] > 0


def beams_alone(case: Case) -> Array:
    """As Nav2's obstacle layer: each beam clears its way, and marks if it ends above the floor."""
    given = case.frame.measurements[0]
    sensor = case.mount @ given.extrinsics
    points = transforms.apply(sensor, given.sweeps[0].points)
    points = points[points[:, 2] < case.settings.max_height]
    cells = np.full((SIDE, SIDE), CELL_UNKNOWN, np.int8)
    start, *ends = np.floor(np.vstack([sensor[:2, 3], points[:, :2]]) / CELL + SIDE / 2).astype(int)
    for end in ends:
        cv2.line(cells, start.tolist(), end.tolist(), CELL_FREE)
    cells[cells_of(points[points[:, 2] > case.settings.min_height])] = CELL_OCCUPIED
    return cells


def counts(cells: Array, case: Case, reach: float) -> Array:
    """Obstacles, missed, called free; free ground, blocked, cleared."""
    obstacles, occupied, free = cells_of(case.obstacles), cells == CELL_OCCUPIED, cells == CELL_FREE
    ground = cells_of(case.ground) & (cv2.dilate(np.uint8(obstacles), _NEAR) == 0)
    missed = obstacles & (cv2.dilate(np.uint8(occupied), _NEAR) == 0)
    masks = obstacles, missed, missed & free, ground, ground & occupied, ground & free
    return np.array([np.count_nonzero(mask & (reach > _RANGES)) for mask in masks])


def shares(totals: Array) -> str:
    parts = [*totals[1:3] / max(totals[0], 1), *totals[4:6] / max(totals[3], 1)]
    return " | ".join(f"{100 * part:.1f}" for part in parts)


def complete(case: Case, config: Config, prior: Array, floor: bool) -> DepthFrame:
    pose = tuple(transforms.to_pose(transforms.invert(case.mount))) if floor else ()
    config = config.replace(floor_extrinsics=pose, check_rig=False)
    return Step().run(dataclasses.replace(case.frame, config=config, relative=prior))


def grid(case: Case, depth: Array, confidence: Array | None = None) -> Array:
    return floor_grid(depth, case.frame.camera, case.mount, case.settings, confidence).cells


def score(title: str, cases: Iterator[Case], completer: Completer, simulated: bool) -> None:
    """Rendered scenes get rows for each kind, and real rigs for each of two ranges."""
    totals, errors = defaultdict(int), defaultdict(lambda: defaultdict(list))
    tracks = importlib.import_module("tracks")
    for number, case in enumerate(cases):
        frame, known = case.frame, case.truth > 0
        prior = completer.backbone(frame.image)
        runs = {"no floor seeds": (prior, False), "floor seeds": (prior, True)}
        grids = {"beams alone": beams_alone(case)}
        if simulated:
            truth = tracks.Frame(Path(), frame.image, case.truth, frame.camera.intrinsics)
            strong = tracks.simulated_prior(truth, np.random.default_rng(number))
            runs["floor seeds, simulated strong prior"] = strong, True
        for name, run in runs.items():
            result = complete(case, completer.config, *run)
            grids[name] = grid(case, result.masked, result.confidence)
            errors[name][case.name].append(
                np.mean(abs(result.depth[known] / case.truth[known] - 1))
            )
        if simulated:
            grids["exact depth"] = grid(case, case.truth)
        for name, cells in grids.items():
            for row, reach in {case.name: 5}.items() if simulated else (("5 m", 5), ("10 m", 10)):
                totals[row, name] += counts(cells, case, reach)
    print(f"\n| {title} | Depth | Missed | Called free | Blocked | Cleared | Cells |\n{'|-' * 7}|")
    rows = list(dict.fromkeys(row for row, _ in totals))
    for (row, name), total in sorted(totals.items(), key=lambda item: rows.index(item[0][0])):
        print(f"| {row} | {name} | {shares(total)} | {total[0]}, {total[3]} |")
    for name, groups in errors.items():
        means = np.array([np.mean(group) for group in groups.values()])
        print(
            f"AbsRel with {name}: {np.exp(np.log(means).mean()):.3f};", *means.round(2), flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    parser.add_argument("--scenes", type=int, default=10, help="of each kind")
    add_config_options(parser)
    args = parser.parse_args()
    if not (args.shared / "bench").is_dir():
        parser.error(f"{args.shared} has no bench folder; give --shared")
    sys.path.insert(0, str(args.shared / "bench"))
    completer = Completer(config_from(args))
    score("Rendered", rendered(args.scenes), completer, simulated=True)
    score("Real, one beam", real("plane"), completer, simulated=False)
    score("Real, beams 2° apart", real("beams"), completer, simulated=False)


if __name__ == "__main__":
    main()
