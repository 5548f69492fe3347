"""The rig's check on real data: false alarms, faults that are named, and a live correction.

python benchmarks/rig.py SHARED alarms|faults|cost|live [--model MODEL]

SHARED holds data/frames and data/raw.
"""

import argparse
import dataclasses
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mtd_ros import Completer, Config, transforms
from mtd_ros.bags import read_bag
from mtd_ros.datasets import open_dataset
from mtd_ros.files.calibration import camera_named_by, read_calibration
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.images import read_image
from mtd_ros.frame import Frame
from mtd_ros.messages import read_depth
from mtd_ros.rig.frames import FramePair, scenes_of
from mtd_ros.rig.scene import Scene, motion_matrix
from mtd_ros.rig.verdict import check_scenes
from mtd_ros.seeds.measurements import Cloud, Points
from mtd_ros.seeds.stereo import match_stereo, stereo_seeds
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step.monitor import Monitor
from mtd_ros.step.rig_check import RigCheck

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.kitti_drive import Drive

SEQUENCES = ("KITTI scans", "hololens_seq", "kitti_dc")


def scans(raw: Path) -> Iterator[tuple[str, Frame]]:
    for entry in open_dataset(raw / "kitti_raw_seq"):
        yield "KITTI scans", entry.load().frame(Config())
    points = read_cloud(next((raw / "nuscenes").glob("*.bin")), intensity=True)
    sweep = Sweep(points[:, :3], 0, intensity=points[:, 3])
    for path in sorted((raw / "nuscenes").glob("*.jpg")):
        image = read_image(path)
        known = read_calibration(path.parent / "calib.json", image.shape, camera_named_by(path))
        yield "nuScenes", Frame(image, known.camera, [Cloud("scan", [sweep], known.transform)])


def sound_frames(data: Path) -> Iterator[tuple[str, Frame]]:
    """Every picture that comes with depth. The Spot bags hold no calibration."""
    yield from scans(data / "raw")
    for frame in read_bag(next((data / "raw/bag_realsense").glob("*.bag"))):
        yield "RealSense bag", frame
    for folder in sorted((data / "frames").iterdir()):
        for entry in open_dataset(folder):
            sample = entry.load()
            frame = sample.frame(Config(), round(1e9 * (sample.stamp or 0)))
            yield folder.name, frame
            if sample.right is not None and sample.rig is not None:
                seeds = stereo_seeds(match_stereo(sample.image, sample.right), sample.rig)
                yield "stereo", dataclasses.replace(frame, measurements=[Points("stereo", seeds)])


def with_priors(frames: Iterator[tuple[str, Frame]], model: str) -> dict[str, list[Scene]]:
    backbone, groups = Completer(Config(model=model)).backbone, defaultdict(list)
    for name, frame in frames:
        frame = dataclasses.replace(frame, relative=backbone(frame.image) if backbone else None)
        before = groups[name][-1].frame if name in SEQUENCES and groups[name] else None
        groups[name].append(FramePair(frame, before))
    return {name: [scenes_of([one])[0] for one in samples] for name, samples in groups.items()}


def alarms(args: argparse.Namespace) -> None:
    """Each frame alone, and each sequence in runs of three and of six, as a node takes them."""
    print("| Data | Checks | Sound | Undecided | False alarms |\n|-|-|-|-|-|")
    for name, scenes in with_priors(sound_frames(args.shared / "data"), args.model).items():
        lengths = (1, 3, 6) if name in SEQUENCES else (1,)
        runs = [scenes[at : at + n] for n in lengths for at in range(0, len(scenes) - n + 1, n)]
        runs = [run for run in runs if len({scene.camera for scene in run}) == 1]
        verdicts = [check_scenes(run) for run in runs]
        kinds = Counter(verdict.kind for verdict in verdicts)
        false = [verdict for verdict in verdicts if verdict.faulty]
        print(f"| {name} | {len(runs)} | {kinds['sound']} | {kinds['undecided']} | {len(false)} |")
        for verdict in false:
            print(f"{name}: {verdict.message}", file=sys.stderr)


def w_first(scene: Scene) -> Scene:
    pose = transforms.to_pose(scene.mount)
    return scene.remounted(transforms.from_pose([*pose[:3], *np.roll(pose[3:], 1)]))


def with_camera(scene: Scene, **changes: object) -> Scene:
    return scene.but(camera=dataclasses.replace(scene.camera, **changes), other_camera=None)


BODY_FROM_OPTICAL = transforms.from_parts(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]))
FAULTS = {
    "inverted": lambda s: s.remounted(transforms.invert(s.mount)),
    "quaternion": w_first,
    "body frame": lambda s: s.remounted(BODY_FROM_OPTICAL @ s.mount),
    "resolution": lambda s: with_camera(
        s, **{name: 2 * getattr(s.camera, name) for name in ("fx", "fy", "cx", "cy")}
    ),
    "rectified": lambda s: with_camera(s, distortion=(-0.37, 0.2, 0, 0, -0.07)),
    "turned": lambda s: s.moved(np.array([0, 1.0, 0, 0, 0, 0, 0])),
}


def faults(args: argparse.Namespace) -> None:
    """From one scan and its image."""
    groups = with_priors(scans(args.shared / "data/raw"), args.model)
    scenes = [scene for group in groups.values() for scene in group]
    print("| Fault | Named | Another alarm | Missed | CPU seconds |\n|-|-|-|-|-|")
    for kind, spoil in FAULTS.items():
        start = time.process_time()
        verdicts = [check_scenes([spoil(scene)]) for scene in scenes]
        each = (time.process_time() - start) / len(scenes)
        named = sum(verdict.kind == kind for verdict in verdicts)
        missed = sum(not verdict.faulty for verdict in verdicts)
        print(f"| {kind} | {named} | {len(scenes) - named - missed} | {missed} | {each:.1f} |")


def cost(args: argparse.Namespace) -> None:
    """A sound KITTI stream at 10 Hz, as a node's step sees it, once the first round is over."""
    frames = [frame for name, frame in scans(args.shared / "data/raw") if name == "KITTI scans"]
    config = Config()
    frames, rig_check = [dataclasses.replace(f, config=config) for f in frames], RigCheck(Monitor())
    while not rig_check.passed:
        rig_check(frames[0])
        time.sleep(0.1)
    count = round(30 * args.seconds)
    process, thread = time.process_time(), time.thread_time()
    for number in range(count):
        rig_check(frames[number % len(frames)])
        time.sleep(0.1)
    share = (time.process_time() - process) / (0.1 * count)
    each = 1000 * (time.thread_time() - thread) / count
    print(f"{each:.2f} ms of each frame's own thread, and {share:.1%} of a core in all")


def live(args: argparse.Namespace) -> None:
    """Real nodes get every other laser of the KITTI scans; the rest is the truth."""
    from sensor_msgs.msg import CameraInfo, Image, PointCloud2

    from support.ros import Rig, abs_rel

    drive = Drive(args.shared)
    truths = [drive.sparse(points) for points in drive.withheld]
    nodes = ["backbone_node", "seed_node", "depth_node"] if args.separate else ["pipeline_node"]
    with Rig() as rig:
        for node in nodes:
            rig.start(node, model=args.model, extrinsics=drive.extrinsics)
        depths, readers = rig.collect(Image, "depth/image"), 1 + args.separate
        inputs = {"image": (Image, readers), "camera_info": (CameraInfo, readers)}
        rig.connect({**inputs, "points": (PointCloud2, 1)})

        def error() -> float:
            answers = [rig.exchange(partial(drive.messages, n), depths) for n in range(len(truths))]
            return float(np.mean(list(map(abs_rel, map(read_depth, answers), truths))))

        true = error()
        print("| Turn of 1 degree | True rig | Turned | Corrected | Ratio |\n|-|-|-|-|-|")
        for name, turn in (("yaw", (0, 1, 0)), ("yaw back", (0, -1, 0)), ("pitch", (1, 0, 0))):
            mount = motion_matrix(np.array([*turn, 0, 0, 0])) @ drive.transform
            rig.set(nodes[-1], correct_extrinsics=False)
            rig.set(nodes[-len(nodes) // 2], extrinsics=transforms.to_pose(mount).tolist())
            turned = error()
            rig.set(nodes[-1], correct_extrinsics=True)
            deadline = time.monotonic() + args.seconds
            while time.monotonic() < deadline:
                corrected = error()
                rig.spin(1)
            ratio = corrected / true
            print(f"| {name} | {true:.4f} | {turned:.4f} | {corrected:.4f} | {ratio:.2f} |")


def main() -> None:
    parts = {part.__name__: part for part in (alarms, faults, cost, live)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--separate", action="store_true", help="live: three nodes, not one")
    parser.add_argument("--seconds", type=float, default=10, help="live: time to settle")
    args = parser.parse_args()
    parts[args.part](args)


if __name__ == "__main__":
    main()
