"""Refit the back end's constants, with groups of data sets and whole rigs left out in turn.

python benchmarks/refit.py ../shared/bench [--steps N] [--shake FACTOR] [--all]

The constants in the source have seen every data set and rig. So each fit starts from a copy in
which every one is multiplied or divided by FACTOR, fits on the other groups, and is scored on the
group left out. `--all` fits on everything from the source's constants, and prints the result.
"""

import argparse
import importlib
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mtd_ros import Completer, Config
from mtd_ros.arrays import Array
from mtd_ros.core import inputs
from mtd_ros.core.adaptive import AdaptiveMethod
from mtd_ros.core.adaptive.constants import FITTED, Constants
from mtd_ros.core.confidence import EVEN_ODDS_ERROR
from mtd_ros.core.frame import Inputs
from mtd_ros.core.heap import keep_freed_memory
from mtd_ros.step import Step
from mtd_ros.step.lens import apparent_stretch

GROUPS = (
    ("nyu", "kitti_stereo2015", "kitti_unidepth", "nuscenes", "acfr", "garage", "yard"),
    ("middlebury", "kitti_dc", "kitti", "kitti_dav2", "classroom", "ground", "ddad"),
    ("ibims", "sunrgbd", "tum", "eth3d", "scannet", "kitti_gt", "delft", "rellis", "tamu"),
)
"""Data sets, and rigs by the first word of their names. RELLIS and TAMU share a robot."""
_PIXELS = 20_000
_PROBE = 0.15
"""The step of the finite differences, in the constants' logarithms."""
_OF_ERROR = np.array([name.startswith("error_") for name in Constants._fields])
_CONFIG = Config(check_rig=False)


class Case(NamedTuple):
    track: str
    dataset: str
    frame: Inputs
    pixels: Array
    truth: Array


def make_case(track: str, dataset: str, maps: Iterable[Array]) -> Case:
    image, sparse, relative, truth, scored = maps
    frame = inputs.check_frame(image, sparse, "sparse", None)
    pixels = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(scored))[:_PIXELS])
    frame = frame._replace(relative=inputs.read_only(relative))
    return Case(track, dataset, frame, pixels, truth.flat[pixels])


def measure(case: Case, logs: Array) -> Array:
    """AbsRel, RMSE, and how unlikely the errors are under the confidence."""
    method = AdaptiveMethod(case.frame, _CONFIG, Constants(*np.exp(logs)).single())
    method.segment()
    method.recover()
    depth, confidence = (values.ravel()[case.pixels] for values in method.refine())
    miss = np.abs(depth - case.truth)
    stated = np.clip(EVEN_ODDS_ERROR * (1 / np.maximum(confidence, 1e-3) - 1), 1e-3, 0.5)
    # Too little stated error is the worse fault, so the real one counts a fifth more.
    surprise = np.log(stated) + 1.2 * np.minimum(miss / case.truth, 0.5) / stated
    return np.array([np.mean(miss / case.truth), np.sqrt(np.mean(miss**2)), surprise.mean()])


def by_track(cases: list[Case], logs_for: Callable[[Case], Array]) -> dict[str, Array]:
    found: dict[str, list[Array]] = {}
    for case in cases:
        found.setdefault(case.track, []).append(measure(case, logs_for(case))[:2])
    return {track: np.mean(rows, axis=0) for track, rows in found.items()}


def fit(cases: list[Case], logs: Array, steps: int, rate: float = 0.02) -> Array:
    """Simultaneous perturbation: each step probes one case along one random direction."""
    rng, logs = np.random.default_rng(0), logs.copy()
    usual = by_track(cases, lambda _: logs)
    tracks = [[case for case in cases if case.track == track] for track in usual]
    size = np.zeros(len(logs))
    for step in range(steps):
        track = tracks[step % len(tracks)]
        case = track[rng.integers(len(track))]
        direction = rng.choice([-1.0, 1.0], len(logs))
        more, less = (measure(case, logs + sign * _PROBE * direction) for sign in (1, -1))
        # Between each frame counting alike and each metre, so that no one frame rules a track.
        loss = np.sum((more - less)[:2] / np.sqrt(usual[case.track] * (more + less)[:2] / 2))
        slope = np.where(_OF_ERROR, more[2] - less[2], loss)
        size += (np.abs(slope) - size) / min(step + 1, 200)
        logs -= rate * (1 - step / steps) * np.clip(slope / (size + 1e-12), -4, 4) * direction
    return logs


def leave_out(cases: list[Case], steps: int, shake: float) -> None:
    source = np.log(np.array(FITTED, float))
    signs = np.random.default_rng(1).choice([-1, 1], len(source))
    shaken = source + np.log(shake) * signs * [not n.endswith("power") for n in Constants._fields]
    fits = {}
    for group in GROUPS:
        others = [case for case in cases if case.dataset not in group]
        fits |= dict.fromkeys(group, fit(others, shaken, steps))
    ours = by_track(cases, lambda _: source)
    columns = by_track(cases, lambda _: shaken), by_track(cases, lambda case: fits[case.dataset])
    ratios = np.array([[column[track] / ours[track] for column in columns] for track in ours])
    print("AbsRel and RMSE over the source's:  shaken | refitted, on the data sets left out")
    rows = zip([*ours, "geometric mean"], [*ratios, np.exp(np.log(ratios).mean(0))], strict=True)
    for name, row in rows:
        print("{:30} {:.3f} {:.3f} | {:.3f} {:.3f}".format(name, *row.ravel()))


def scorers_cases(folder: Path) -> list[Case]:
    sys.path.insert(0, str(folder))
    score = importlib.import_module("score")
    return [
        make_case(
            name,
            case.frame.folder.parent.name,
            (case.frame.image, case.sparse, case.relative, case.frame.truth, case.scored),
        )
        for name, track in score.ALL_TRACKS.items()
        if track.mode == "complete"
        for case in score.track_cases(track, score.SHARED / "data" / "frames")
    ]


def rigs_cases() -> list[Case]:
    """A part of each real scan, as the step hands it to the back end, and the rest as truth."""
    lidar, cases = importlib.import_module("lidar"), []
    step = Step(completer=Completer(Config(model="scout")))
    for rig in lidar.real_rigs():
        for image, cloud in list(zip(rig.images, rig.clouds, strict=True))[:4]:
            index, *seen = rig.project(cloud, image.shape)
            x, y, z = cloud[index, :3].T
            truth = lidar.depth_map(image.shape, *seen)
            reach = max(3, round(1.2 * np.radians(min(rig.beam_deg, 1)) * rig.intrinsics[1]))
            visible = (truth > 0) & ~lidar.hidden(truth, reach)
            for track, keep in lidar.TRACKS.items():
                given = cloud[index[keep(np.degrees(np.arctan2(z, np.hypot(x, y))), rig.beam_deg)]]
                frame, sparse, *_ = step.prepare(lidar.as_frame(rig, image, given, _CONFIG))
                seeds = frame.visibility.apply(sparse, None)[0] if frame.visibility else sparse
                stretch = apparent_stretch(frame.camera)
                stretch = np.float32(1) if stretch is None else stretch
                relative = inputs.check_relative(frame.relative, image)
                maps = image, seeds * stretch, relative, truth * stretch, visible & (sparse == 0)
                cases.append(make_case(f"rigs: {track}", rig.name.partition("_")[0], maps))
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorer", type=Path, help="the folder that holds score.py and lidar.py")
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--shake", type=float, default=2.0, metavar="FACTOR")
    parser.add_argument("--all", action="store_true")
    args = parser.parse_args()
    keep_freed_memory()
    cases = scorers_cases(args.scorer) + rigs_cases()
    if args.all:
        logs = fit(cases, np.log(np.array(FITTED, float)), args.steps)
        for name, value in zip(Constants._fields, np.exp(logs), strict=True):
            print(f"{name}: {value:.2g}")
    else:
        leave_out(cases, args.steps, args.shake)


if __name__ == "__main__":
    main()
