"""Errors on real cameras and LiDARs, with a part of each scan given and the rest scored.

python benchmarks/real_rigs.py DATA [--model MODEL] [--preset PRESET]

DATA holds rigs/, with a folder that `mtd eval` reads for each rig, and raw/ with KITTI's and
nuScenes's scans. Each row is what `mtd eval` gives for that rig.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean
from seed_kinds import real_scans

from mtd_ros import Completer, Config
from mtd_ros.datasets import Entry, Sample, open_dataset
from mtd_ros.evaluation import Protocol, evaluate
from mtd_ros.evaluation._reliability import THRESHOLDS
from mtd_ros.evaluation._withheld_report import mean_by_protocol
from mtd_ros.evaluation._withholding import WITHHELD
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep

SURE = list(THRESHOLDS).index(0.5)


def rigs(data: Path) -> Iterator[tuple[str, list[Entry]]]:
    kitti = []
    for number, (name, image, known, points, _) in enumerate(real_scans(data)):
        cloud = Cloud(name, [Sweep(np.float32(points[:, :3]), 0)], known.transform)
        sparse = cloud.seeds(known.camera).depth_map(image.shape)
        entry = Entry(name, partial(Sample, image, known.camera, sparse=sparse, measurement=cloud))
        if name == "KITTI":
            kitti.append(entry)
        else:
            yield f"{name}, camera {number - len(kitti) + 1}", [entry]
    yield "KITTI", kitti[::2]
    for folder in sorted(data.glob("rigs/*/")):
        if folder.is_dir():
            yield folder.name, open_dataset(folder)


def summarise(protocol, means):
    """Geometric means over the rigs, but plain ones of the shares."""
    errors = {name: gmean([m.abs_rel[name] for m in means]) for name in means[0].abs_rel}
    ours = errors.pop("mtd")
    best = min(errors, key=errors.get)
    won = sum(m.abs_rel["mtd"] == min(m.abs_rel.values()) for m in means)
    checks = [m.reliability for m in means]
    understated = gmean([c.real_error / c.stated_error for c in checks])
    sure, wrong = np.mean([(c.kept[SURE], c.kept_wrong[SURE]) for c in checks], axis=0)
    print(
        f"| `{protocol}` | {ours:.3f} | {errors[best]:.3f}, {best} | {ours / errors[best]:.2f} | "
        f"{won} of {len(means)} | {understated:.2f} | {sure:.0%} | {wrong / max(sure, 1e-9):.1%} |"
    )
    return ours / errors[best]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--preset", default="default")
    args = parser.parse_args()
    completer = Completer(Config.preset(args.preset, model=args.model))
    print("AbsRel of mtd / of that rig's best baseline")
    print(f"| Rig | Frames | {' | '.join(WITHHELD)} | Advised `min_confidence` |\n|-|-|-|-|-|-|")
    rows = []
    for name, entries in rigs(args.data):
        results = evaluate(entries, completer, [Protocol(kind) for kind in WITHHELD])
        if results.skipped:
            raise SystemExit(f"{name}: {results.skipped[0].cause}")
        rows.append(mean_by_protocol(results.withheld))
        errors = (list(mean.abs_rel.values()) for mean in rows[-1].values())
        cells = " | ".join(f"{ours:.3f} / {min(theirs):.3f}" for ours, *theirs in errors)
        print(f"| {name} | {len(entries)} | {cells} | {results.advised_min_confidence:g} |")
    print(
        "\n| Given | AbsRel | Best baseline | Ratio | Rigs won | Real / stated error | "
        "Confidence from 0.5 | Of those, over 20% off |\n|-|-|-|-|-|-|-|-|"
    )
    ratios = [summarise(kind, [row[kind] for row in rows]) for kind in WITHHELD]
    print(f"\nGeometric mean of the ratios: {gmean(ratios):.2f}")


if __name__ == "__main__":
    main()
