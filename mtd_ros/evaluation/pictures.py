"""Error pictures of frames, and the plot of error against seed count."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Result
from mtd_ros.errors import require
from mtd_ros.evaluation.protocols import Trial
from mtd_ros.evaluation.results import Results, Score
from mtd_ros.files.images import write_png
from mtd_ros.outputs.sheet import contact_sheet

_LONGEST_NAME = 120


class ErrorPictures:
    """An observer for `evaluate` that draws `count` of the named frames, evenly spread."""

    def __init__(self, folder: Path, names: Sequence[str], count: int) -> None:
        self._folder = folder
        chosen = np.linspace(0, len(names) - 1, min(count, len(names))).round().astype(int)
        self._numbers = {names[number]: number for number in chosen}

    def __call__(self, score: Score, image: Array, trial: Trial, result: Result) -> None:
        if score.frame in self._numbers:
            name = f"{self._numbers[score.frame]:05d}-{picture_label(score)}.png"
            _draw(self._folder / name, image, trial, result)


class _WorstPictures:
    """An observer that leaves pictures of each protocol's `count` worst frames."""

    def __init__(self, folder: Path, count: int) -> None:
        self._folder, self._count = folder, count
        self._drawn: dict[str, list[tuple[float, Path]]] = {}

    def __call__(self, score: Score, image: Array, trial: Trial, result: Result) -> None:
        drawn, error = self._drawn.setdefault(score.protocol, []), score.mtd["abs_rel"]
        if len(drawn) == self._count:
            if not drawn or error <= min(drawn)[0]:
                return
            drawn.remove(best := min(drawn))
            best[1].unlink(missing_ok=True)
        drawn.append((error, self._folder / f"{error:.4f}-{picture_label(score)}.png"))
        _draw(drawn[-1][1], image, trial, result)


def _draw(path: Path, image: Array, trial: Trial, result: Result) -> None:
    write_png(path, contact_sheet(image, trial.sparse, result.relative, result.depth, trial.truth))


def picture_label(score: Score) -> str:
    label = f"{score.frame[-_LONGEST_NAME:]}-{score.protocol.replace('%', 'pc')}"
    return re.sub(r"[^A-Za-z0-9.-]+", "_", label)


def plot_seed_counts(results: Results, path: Path) -> None:
    """AbsRel against seeds: a dot for each frame, and a line through each kind's means."""
    figure = require("matplotlib.figure", "eval").Figure(figsize=(8, 4.5), layout="tight")
    axes = figure.subplots()
    kinds = dict.fromkeys(mean.protocol.partition(":")[0] for mean in results.means)
    for number, kind in enumerate(kinds):
        means = [mean for mean in results.means if mean.protocol.startswith(kind)]
        means.sort(key=lambda mean: mean.seed_count)
        scores = [score for score in results.scores if score.protocol.startswith(kind)]
        counts, colour = [mean.seed_count for mean in means], f"C{number}"
        dots = [(score.seed_count, score.mtd["abs_rel"]) for score in scores]
        axes.plot(*zip(*dots, strict=True), ".", color=colour, alpha=0.25)
        ours = [mean.mtd["abs_rel"] for mean in means]
        fitted = [mean.global_fit["abs_rel"] for mean in means]
        axes.plot(counts, ours, "o-", color=colour, label=f"{kind}: mtd")
        axes.plot(counts, fitted, "x--", color=colour, label=f"{kind}: global fit")
    axes.set(xscale="log", xlabel="seeds in a frame", ylabel="AbsRel", ylim=(0, None))
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, dpi=130)
