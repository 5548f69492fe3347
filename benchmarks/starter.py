"""Score the bundled starter beside its teacher: accuracy, time, and its worth to completion.

Run as `python benchmarks/starter.py`. Exits 1 where a target is missed.
"""

import argparse
import importlib
import sys
import time
from pathlib import Path

import cv2
import numpy as np

from mtd_ros import Completer, Config
from mtd_ros.backbones import load_backbone

TRACKS = ("room-50", "road-lines")
MOST_ERROR, MOST_TIME = 1.15, 1.5


def absrel(case, depth):
    truth = case.frame.truth[case.scored]
    return np.mean(np.abs(depth[case.scored] - truth) / truth)


def errors(cases, backbone, least_squares):
    """Mean AbsRel after one scale and shift, and after completion. None means no prior."""
    completer, fitted, completed = Completer(Config(model="none")), [], []
    for case in cases:
        image = case.frame.image
        relative = backbone(image) if backbone else None
        result = completer.complete(image, case.sparse, relative, case.frame.intrinsics)
        completed.append(absrel(case, result.depth))
        if backbone:
            prior = cv2.resize(relative, image.shape[1::-1])
            depth = least_squares(type(case)(case.frame, prior, case.sparse, case.scored))
            fitted.append(absrel(case, depth))
    return np.mean(fitted) if fitted else np.nan, np.mean(completed)


def milliseconds(backbones, image, repeats=30):
    """Each one's median for a whole call, resizing included. They take turns."""
    times = np.empty((repeats + 1, len(backbones)))
    for repeat in range(repeats + 1):
        for index, backbone in enumerate(backbones):
            start = time.perf_counter()
            backbone(image)
            times[repeat, index] = time.perf_counter() - start
    return 1e3 * np.median(times[1:], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="starter", help="a name or an ONNX file")
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    args = parser.parse_args()
    if not (args.shared / "bench").is_dir():
        parser.error(f"{args.shared} has no bench folder; give --shared")
    sys.path.insert(0, str(args.shared / "bench"))
    tracks, baselines = map(importlib.import_module, ("tracks", "baselines"))
    models = {"student": args.model, "teacher": args.shared / "models" / "tcsmallnet.onnx"}
    backbones = [
        load_backbone(Config(model=model, runtime="cpu", model_threads=1))
        for model in models.values()
    ]

    print(f"{'track':11}{'frames':>7}  {'prior':8}{'fitted':>8}{'completed':>11}{'ms':>7}")
    met = True
    for track in TRACKS:
        cases = list(tracks.cases(track, args.shared / "data" / "frames"))
        rows = [errors(cases, one, baselines.least_squares) for one in (*backbones, None)]
        times = [*milliseconds(backbones, cases[0].frame.image), np.nan]
        for name, (fitted, completed), ms in zip((*models, "none"), rows, times, strict=True):
            line = f"{track:11}{len(cases):7}  {name:8}{fitted:8.4f}{completed:11.4f}{ms:7.1f}"
            print(line.replace("nan", "  -"))
        student, teacher, none = rows
        met &= student[0] <= MOST_ERROR * teacher[0] and times[0] <= MOST_TIME * times[1]
        met &= student[1] < none[1]
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
