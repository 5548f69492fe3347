"""The scores on withheld points as text: errors beside the baselines', confidence, and advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mtd_ros.evaluation._reliability import (
    NEAR,
    THRESHOLDS,
    WRONG,
    WRONG_COST,
    Reliability,
    advised_threshold,
)

_SHOWN = slice(0, 17, 2)
"""Of THRESHOLDS."""


@dataclass(frozen=True)
class WithheldScore:
    """What a frame has beyond its Score, when a part of its scan was withheld."""

    frame: str
    protocol: str
    abs_rel: dict[str, float]
    """Of mtd, and of each baseline."""
    reliability: Reliability


def mean_by_protocol(scores: Sequence[WithheldScore]) -> dict[str, WithheldScore]:
    means = {}
    for protocol in dict.fromkeys(score.protocol for score in scores):
        group = [score for score in scores if score.protocol == protocol]
        errors = {name: fmean(score.abs_rel[name] for score in group) for name in group[0].abs_rel}
        reliability = Reliability.mean([score.reliability for score in group])
        means[protocol] = WithheldScore("", protocol, errors, reliability)
    return means


def advised_confidence(scores: Sequence[WithheldScore]) -> float | None:
    means = {name: mean.reliability for name, mean in mean_by_protocol(scores).items()}
    return float(THRESHOLDS[advised_threshold(means)]) if means else None


def withheld_report(scores: Sequence[WithheldScore]) -> list[str]:
    means = mean_by_protocol(scores)
    reliabilities = {name: mean.reliability for name, mean in means.items()}
    return [
        "AbsRel on the withheld points:",
        "",
        *markdown(_error_rows(list(means.values()))),
        "",
        f"Real and stated errors count up to 0.5. False sky is within {NEAR:g} m, yet published as "
        "+inf.",
        "",
        f"What each min_confidence keeps, and how much of that is over {WRONG:.0%} off:",
        "",
        *markdown(_threshold_rows(reliabilities)),
        "",
        _advice(reliabilities),
    ]


def markdown(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in ruled]


def _error_rows(means: list[WithheldScore]) -> list[list[str]]:
    names = list(means[0].abs_rel)
    rows = [["Protocol", *names, "mtd / best baseline", "Real error", "Stated error", "False sky"]]
    for mean in means:
        best = min(error for name, error in mean.abs_rel.items() if name != "mtd")
        real, stated = mean.reliability.real_error, mean.reliability.stated_error
        errors = (f"{mean.abs_rel[name]:.4f}" for name in names)
        ratio = f"{mean.abs_rel['mtd'] / best:.2f}" if best else ""
        false_sky = f"{mean.reliability.false_sky:.1%}"
        rows.append([mean.protocol, *errors, ratio, f"{real:.4f}", f"{stated:.4f}", false_sky])
    return rows


def _threshold_rows(means: dict[str, Reliability]) -> list[list[str]]:
    rows = [["min_confidence", *(f"{threshold:g}" for threshold in THRESHOLDS[_SHOWN])]]
    for name, mean in means.items():
        wrong = ("" if np.isnan(share) else f"{share:.1%}" for share in mean.wrong[_SHOWN])
        rows += [[f"{name}: kept", *(f"{share:.0%}" for share in mean.kept[_SHOWN])]]
        rows += [[f"{name}: off", *wrong]]
    return rows


def _advice(means: dict[str, Reliability]) -> str:
    index = advised_threshold(means)
    advice = (
        f"Advice: min_confidence={THRESHOLDS[index]:g}, if one wrong point is as bad as "
        f"{WRONG_COST} missing ones. It keeps "
        + ", ".join(f"{mean.kept[index]:.0%} for {name}" for name, mean in means.items())
    )
    if not any(mean.wrong[index] < 1 / (1 + WRONG_COST) for mean in means.values()):
        return f"{advice}. Even those are often wrong: test the calibration with 'mtd check'."
    return f"{advice}."
