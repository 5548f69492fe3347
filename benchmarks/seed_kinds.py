"""Errors with each kind of seed on real frames, beside the global fit and OpenCV's stereo.

python benchmarks/seed_kinds.py DATA --model MODEL.onnx [--metric-model MODEL.onnx] [PART ...]

DATA holds frames/ in the plain layout of docs/offline.md, raw/ with KITTI's and nuScenes's
scans, and rigs/ with View-of-Delft's radar. The parts are stereo, views, scans, radar, real_radar
and monocular.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import onnxruntime

from mtd_ros import Completer, Config, transforms
from mtd_ros.core.projection import points_in_view
from mtd_ros.datasets import Sample, open_dataset
from mtd_ros.evaluation._reliability import Reliability
from mtd_ros.evaluation._withholding import _occluded
from mtd_ros.files.calibration import camera_named_by, read_calibration
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.images import read_image
from mtd_ros.frame import Frame
from mtd_ros.outputs.metrics import depth_errors, disparity_errors, global_fit
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import Radar
from mtd_ros.seeds.monocular import monocular_seeds
from mtd_ros.seeds.radar import ELEVATION_SPREAD, radar_seeds
from mtd_ros.seeds.stereo import match_stereo, stereo_seeds
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.seeds.triangulation import PosedImage, seeds_from_views
from mtd_ros.step import Step


def frames(folder: Path) -> Iterator[tuple[str, Sample]]:
    return ((entry.name.partition("/")[0], entry.load()) for entry in open_dataset(folder))


def complete(completer, image, camera, seeds, relative=None):
    """Our depth and the global fit's."""
    sparse, weights = seeds.rasterize(image.shape)
    result = completer.complete(image, sparse, relative, camera.intrinsics, weights=weights)
    return result.depth, global_fit(result.relative, sparse)


class Means:
    def __init__(self) -> None:
        self.rows = defaultdict(list)

    def add(self, label, depth, truth, seed_count):
        errors = depth_errors(depth[truth > 0], truth[truth > 0])
        self.rows[label].append([seed_count, errors["abs_rel"], errors["mae"], errors["rmse"]])

    def add_both(self, label, depths, truth, seed_count):
        self.add(f"{label}, global fit", depths[1], truth, seed_count)
        self.add(f"{label}, mtd", depths[0], truth, seed_count)

    def print(self) -> None:
        print("| | Frames | Seeds | AbsRel | MAE (m) | RMSE (m) |\n|-|-|-|-|-|-|")
        for label, rows in self.rows.items():
            seeds, rel, mae, rmse = np.mean(rows, axis=0)
            print(f"| {label} | {len(rows)} | {seeds:.0f} | {rel:.4f} | {mae:.3f} | {rmse:.3f} |")


def fill_from_background(disparity):
    """Each hole takes the smaller disparity at its two ends, as KITTI's benchmark does."""
    columns = np.arange(disparity.shape[1])
    ends = []
    for flip in (1, -1):
        rows = disparity[:, ::flip]
        last = np.maximum.accumulate(np.where(rows > 0, columns, 0), axis=1)
        ends.append(np.take_along_axis(np.where(rows > 0, rows, np.inf), last, axis=1)[:, ::flip])
    return np.nan_to_num(np.minimum(*ends), posinf=0)


def filled_sgbm(left, right, block, mode, padded):
    """With OpenCV's documented penalties. Padding lets it match the leftmost columns too."""
    count = 16 * int(np.ceil(left.shape[1] / 5 / 16))
    pad = count * padded
    matcher = cv2.StereoSGBM.create(
        0, count, block, 24 * block**2, 96 * block**2, 1, 63, 10, 100, 2, mode
    )
    views = (cv2.copyMakeBorder(view, 0, 0, pad, 0, cv2.BORDER_REPLICATE) for view in (left, right))
    return fill_from_background(matcher.compute(*views)[:, pad:] / 16)


def stereo(args, completer):
    print("| Pair | SGBM | Best SGBM | Our matches, filled | mtd | mtd bad-1 | mtd D1 |")
    print("|-|-|-|-|-|-|-|")
    for dataset in ("middlebury", "kitti_stereo2015"):
        for name, frame in frames(args.data / "frames" / dataset):
            if frame.right is None:
                continue
            known, pair = frame.truth > 0, (frame.image, frame.right)
            truth = frame.rig.disparity(frame.truth)[known]
            modes = (
                cv2.STEREO_SGBM_MODE_SGBM,
                cv2.STEREO_SGBM_MODE_SGBM_3WAY,
                cv2.STEREO_SGBM_MODE_HH,
            )
            tuned = [filled_sgbm(*pair, block, mode, True) for block in (3, 5) for mode in modes]
            matches = match_stereo(*pair)
            seeds = stereo_seeds(matches, frame.rig)
            depth, _ = complete(completer, frame.image, frame.camera, seeds)
            ours = disparity_errors(frame.rig.disparity(depth)[known], truth)
            rivals = (
                [filled_sgbm(*pair, 5, modes[0], False)],
                tuned,
                [fill_from_background(matches)],
            )
            rates = [min(disparity_errors(d[known], truth)["bad2"] for d in one) for one in rivals]
            cells = (f"{rate:.2f}" for rate in (*rates, ours["bad2"], ours["bad1"], ours["d1"]))
            print(f"| {name} | {' | '.join(cells)} |")


def views(args, completer):
    """Each frame against the frames two and four before it, as a robot could."""
    samples = [frame for _, frame in frames(args.data / "frames" / "hololens_seq")]
    posed, means = [PosedImage(s.image, s.camera, s.pose) for s in samples], Means()
    for at, frame in list(enumerate(samples))[4:]:
        seeds = seeds_from_views(posed[at], [posed[at - 2], posed[at - 4]])
        sparse = seeds.rasterize(frame.image.shape)[0]
        means.add("posed views, the seeds", sparse, frame.truth * (sparse > 0), len(seeds))
        depths = complete(completer, frame.image, frame.camera, seeds)
        means.add_both("posed views", depths, frame.truth, len(seeds))
    means.print()


def real_scans(data):
    """Name, image, calibration, points, and the LiDAR's height in metres."""
    kitti, nuscenes = data / "raw" / "kitti_raw_seq", data / "raw" / "nuscenes"
    for path in sorted(kitti.glob("image_02/*.png")):
        image, points = read_image(path), read_cloud(kitti / "velodyne" / f"{path.stem}.bin")
        yield "KITTI", image, read_calibration(kitti, image.shape), points, 1.73
    points = read_cloud(next(nuscenes.glob("*.bin")))
    for path in sorted(nuscenes.glob("*.jpg")):
        image = read_image(path)
        known = read_calibration(nuscenes / "calib.json", image.shape, camera_named_by(path))
        yield "nuScenes", image, known, points, 1.84


def scans(args, completer):
    """A tenth of each scan is withheld and scored."""
    means, rng = Means(), np.random.default_rng(0)
    for name, image, known, points, _ in real_scans(args.data):
        every = project_cloud(points, known.camera, known.transform)
        withheld = rng.random(len(every)) < 0.1
        depths = complete(completer, image, known.camera, every[~withheld])
        truth = every[withheld].rasterize(image.shape)[0]
        means.add_both(name, depths, truth, np.count_nonzero(~withheld))
    means.print()


def simulated_radar(points, known, height, rng):
    """60 LiDAR points off the ground and in the beam, with noise and no elevation."""
    lidar_from_radar = transforms.from_parts(np.eye(3), (0, 0, 0.5 - height))
    local = transforms.apply(transforms.invert(lidar_from_radar), points)
    ranges = np.linalg.norm(local, axis=1)
    pixels = known.camera.project(transforms.apply(known.transform, points))
    seen = ((pixels >= 0) & (pixels < known.camera.shape[::-1])).all(axis=1)
    seen &= (local[:, 2] > -0.1) & (local[:, 2] < ranges * np.sin(np.radians(ELEVATION_SPREAD)))
    chosen = rng.choice(np.flatnonzero(seen), 60, replace=False)
    bearing = np.arctan2(local[chosen, 1], local[chosen, 0]) + rng.normal(0, np.radians(0.3), 60)
    noisy = ranges[chosen] + rng.normal(0, 0.2, 60)
    returns = np.stack([noisy * np.cos(bearing), noisy * np.sin(bearing), 0 * noisy], axis=1)
    return returns, known.transform @ lidar_from_radar


def radar(args, completer):
    """The whole scan is the truth."""
    means, rng = Means(), np.random.default_rng(0)
    for name, image, known, points, height in real_scans(args.data):
        truth = project_cloud(points, known.camera, known.transform).rasterize(image.shape)[0]
        returns, transform = simulated_radar(points, known, height, rng)
        prior = completer.backbone(image)
        plain = project_cloud(returns, known.camera, transform)
        depths = complete(completer, image, known.camera, plain, prior)
        means.add_both(f"{name}, radar as a plain cloud", depths, truth, len(plain))
        seeds = radar_seeds(returns, known.camera, transform, relative=prior)
        depth, _ = complete(completer, image, known.camera, seeds, prior)
        means.add(f"{name}, radar seeds, mtd", depth, truth, len(seeds))
    means.print()


def without_elevation(returns):
    """As a planar radar would report those within its beam."""
    ranges, level = np.linalg.norm(returns, axis=1), np.hypot(returns[:, 0], returns[:, 1])
    in_beam = level > ranges * np.cos(np.radians(ELEVATION_SPREAD))
    return (returns * [1, 1, 0] * (ranges / level)[:, None])[in_beam]


def real_radar(args, completer):
    """Against the LiDAR's visible points. An obstacle is within 15 m, and higher than the radar."""
    folder, rows = args.data / "rigs" / "delft_hdl64_radar", defaultdict(list)
    rig = json.loads((folder / "rig.json").read_text())
    mount = transforms.from_pose(rig["second"]["extrinsics"])
    for number, (_, sample) in enumerate(frames(folder)):
        camera = sample.camera
        truth = sample.measurement.sweeps[0].points, camera, sample.measurement.extrinsics
        truth = Seeds(*points_in_view(*truth)[:2]).depth_map(camera.shape)
        scored = (truth > 0) & ~_occluded(truth, 10)
        height = transforms.apply(transforms.invert(mount), camera.unproject(truth)[scored])[:, 2]
        obstacle = (height > 0) & (truth[scored] < 15)
        measured = read_cloud(folder / f"radar_{number}.npy")[:, :3]
        for kind, returns in (("real", measured), ("no elevation", without_elevation(measured))):
            given = Radar("radar", [Sweep(np.float32(returns), 0)], mount)
            done = Step(completer=completer).run(Frame(sample.image, camera, [given]))
            plain = Seeds(*points_in_view(returns, camera, mount)[:2]).depth_map(camera.shape)
            depths = {
                "global fit to the returns": global_fit(done.relative, plain),
                "global fit to our seeds": global_fit(done.relative, done.sparse),
                "mtd": done.depth,
            }
            for name, depth in depths.items():
                ratio = depth[scored] / truth[scored]
                errors = np.abs(ratio - 1), np.abs(np.log(ratio)), ratio[obstacle] > 1.3
                rows[f"{kind}, {name}"].append([values.mean() for values in errors])
            check = Reliability.of(done.depth[scored], done.confidence[scored], truth[scored])
            rows[f"{kind}, mtd"][-1].append(check.real_error / check.stated_error)
    print("| | AbsRel | Log error | Obstacles 30% too far | Real / stated | AbsRel by frame |")
    for label, row in rows.items():
        means = " | ".join(f"{value:.3f}" for value in np.mean(row, axis=0))
        print(f"| {label} | {means} | {', '.join(f'{one[0]:.3f}' for one in row)} |")


def monocular(args, completer):
    """The metric model takes RGB from 0 to 1 at 224x224, as FastDepth does."""
    if not args.metric_model:
        return
    session, means = onnxruntime.InferenceSession(args.metric_model), Means()
    for dataset in ("ibims", "middlebury", "sunrgbd", "tum", "nyu"):
        for _, frame in frames(args.data / "frames" / dataset):
            small = cv2.resize(frame.image, (224, 224), interpolation=cv2.INTER_AREA)
            batch = small.transpose(2, 0, 1)[None].astype(np.float32) / 255
            metric = session.run(None, {session.get_inputs()[0].name: batch})[0].squeeze()
            seeds = monocular_seeds(metric, frame.image.shape)
            alone = np.maximum(cv2.resize(metric, frame.camera.shape[::-1]), 0.01)
            means.add("the metric model alone", alone, frame.truth, 0)
            depths = complete(completer, frame.image, frame.camera, seeds)
            means.add_both("its seeds", depths, frame.truth, len(seeds))
    means.print()


def main() -> None:
    parts = {part.__name__: part for part in (stereo, views, scans, radar, real_radar, monocular)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--model", default="auto")
    parser.add_argument("--metric-model")
    args = parser.parse_intermixed_args()
    completer = Completer(Config().replace(model=args.model))
    for name in args.parts:
        print(f"\n{name}")
        parts[name](args, completer)


if __name__ == "__main__":
    main()
