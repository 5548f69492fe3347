"""Scores of frames, their means, and the JSON file that keeps them."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from mtd_ros.atomic import atomic_path
from mtd_ros.errors import InputError
from mtd_ros.evaluation._reliability import Reliability
from mtd_ros.evaluation._withheld_report import (
    WithheldScore,
    advised_confidence,
    markdown,
    withheld_report,
)
from mtd_ros.textfile import read_text

FORMAT_VERSION = 1

_COLUMNS = {
    "rmse": ("RMSE", 3),
    "mae": ("MAE", 3),
    "abs_rel": ("AbsRel", 4),
    "sq_rel": ("SqRel", 4),
    "silog": ("SIlog", 2),
    "delta1": ("delta1", 3),
    "delta2": ("delta2", 3),
    "delta3": ("delta3", 3),
    "bad1": ("bad-1", 2),
    "bad2": ("bad-2", 2),
    "d1": ("D1", 2),
}
"""Each metric's heading and decimals."""


@dataclass(frozen=True)
class Score:
    frame: str
    protocol: str
    seed_count: int
    prior: str
    mtd: dict[str, float]
    global_fit: dict[str, float]


@dataclass(frozen=True)
class Skip:
    frame: str
    protocol: str
    """Empty if the frame could not be read at all."""
    cause: str


@dataclass(frozen=True)
class Mean:
    """Over one protocol's frames, each counting the same."""

    protocol: str
    frame_count: int
    seed_count: float
    mtd: dict[str, float]
    global_fit: dict[str, float]


@dataclass(frozen=True)
class Results:
    """`str` gives a Markdown table of the means."""

    scores: list[Score]
    skipped: list[Skip]
    setup: dict[str, Any]
    withheld: list[WithheldScore] = dataclasses.field(default_factory=list, kw_only=True)
    """More on each of `scores` for which a part of the scan was withheld."""

    @property
    def advised_min_confidence(self) -> float | None:
        """None if nothing was withheld."""
        return advised_confidence(self.withheld)

    @property
    def means(self) -> list[Mean]:
        groups: dict[str, list[Score]] = {}
        for score in self.scores:
            groups.setdefault(score.protocol, []).append(score)
        return [
            Mean(
                protocol,
                len(scores),
                fmean(score.seed_count for score in scores),
                _mean([score.mtd for score in scores]),
                _mean([score.global_fit for score in scores]),
            )
            for protocol, scores in groups.items()
        ]

    def __str__(self) -> str:
        priors = ", ".join(sorted({score.prior for score in self.scores}))
        lines = [
            *markdown(self._rows()),
            "",
            f"Prior: {priors}. RMSE, MAE and SqRel are in metres.",
        ]
        if self.skipped:
            first = self.skipped[0]
            lines.append(f"{len(self.skipped)} skipped. The first is {first.frame}: {first.cause}")
        if self.withheld:
            lines += ["", *withheld_report(self.withheld)]
        return "\n".join(lines)

    def save(self, path: Path | str) -> None:
        means = [dataclasses.asdict(mean) for mean in self.means]
        document = {"version": FORMAT_VERSION, "means": means, **dataclasses.asdict(self)}
        document["advised_min_confidence"] = self.advised_min_confidence
        with atomic_path(path) as draft:
            draft.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path | str) -> "Results":
        text = read_text(path)
        try:
            document = json.loads(text)
            if (version := document["version"]) == FORMAT_VERSION:
                scores = [Score(**score) for score in document["scores"]]
                skipped = [Skip(**skip) for skip in document["skipped"]]
                withheld = [
                    WithheldScore(**{**one, "reliability": Reliability(**one["reliability"])})
                    for one in document.get("withheld", ())
                ]
                results = cls(scores, skipped, document["setup"], withheld=withheld)
                str(results)  # A damaged number is found here, where the file can be named.
                return results
        except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is not a result of 'mtd eval' ({error!r}); give its results.json"
            ) from error
        raise InputError(f"{path} has the version {version}, not {FORMAT_VERSION}; upgrade mtd_ros")

    def _rows(self) -> list[list[str]]:
        means = self.means
        shown = [name for name in _COLUMNS if any(name in mean.mtd for mean in means)]
        rows = [["Protocol", "Method", "Frames", "Seeds", *(_COLUMNS[name][0] for name in shown)]]
        for mean in means:
            for method, errors in (("global fit", mean.global_fit), ("mtd", mean.mtd)):
                cells = [f"{errors[n]:.{_COLUMNS[n][1]}f}" if n in errors else "" for n in shown]
                counts = [str(mean.frame_count), f"{mean.seed_count:.0f}"]
                rows.append([mean.protocol, method, *counts, *cells])
        return rows


def _mean(errors: list[dict[str, float]]) -> dict[str, float]:
    return {name: fmean(frame[name] for frame in errors) for name in errors[0]}
