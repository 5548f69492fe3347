"""Run the method and the global fit on each frame, under each protocol."""

import dataclasses
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.completer import Completer, Result
from mtd_ros.datasets import Entry, Sample
from mtd_ros.errors import InputError
from mtd_ros.evaluation._baselines import baseline_depths
from mtd_ros.evaluation._reliability import Reliability
from mtd_ros.evaluation._withheld_report import WithheldScore
from mtd_ros.evaluation._withholding import WITHHELD
from mtd_ros.evaluation.protocols import _SCANNED, Protocol, Trial, default_protocols
from mtd_ros.evaluation.results import Results, Score, Skip
from mtd_ros.frame import Frame
from mtd_ros.outputs.metrics import depth_errors, disparity_errors, global_fit
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Measurement, Points
from mtd_ros.step import Step
from mtd_ros.step._upright import Orientation

Observer = Callable[[Score, Array, Trial, Result], None]
"""Is given each score with its image, trial and result."""


def evaluate(
    entries: Iterable[Entry],
    completer: Completer,
    protocols: Sequence[Protocol] = (),
    *,
    random_seed: int = 0,
    max_depth: float = np.inf,
    observer: Observer | None = None,
    choose: Callable[[Sample], Sequence[Protocol]] = default_protocols,
) -> Results:
    """Without `protocols`, `choose` takes them from the first readable frame. Truth beyond
    `max_depth` is ignored. A frame that cannot be scored is listed as skipped; it is an error if
    all are.
    """
    scores, withheld, skipped, layout = [], [], [], ""
    for entry in entries:
        layout = entry.kind
        try:
            scorer = _Scorer(entry.name, entry.load(), completer, max_depth)
        except InputError as error:
            skipped.append(Skip(entry.name, "", str(error)))
            continue
        protocols = protocols or choose(scorer.sample)
        for protocol in protocols:
            try:
                score, trial, result = scorer.score(protocol, random_seed)
            except InputError as error:
                skipped.append(Skip(entry.name, str(protocol), str(error)))
                continue
            scores.append(score)
            if protocol.kind in WITHHELD:
                withheld.append(_beside_baselines(score, scorer.sample.image, trial, result))
            if observer:
                observer(score, scorer.sample.image, trial, result)
    if not scores:
        cause = f"{skipped[0].frame}: {skipped[0].cause}" if skipped else "give at least one"
        raise InputError(f"no frame could be scored; {cause}")
    setup = {
        "layout": layout,
        "random_seed": random_seed,
        "max_depth": max_depth if np.isfinite(max_depth) else None,
        "settings": dataclasses.asdict(completer.config),
    }
    return Results(scores, skipped, setup, withheld=withheld)


def _beside_baselines(score: Score, image: Array, trial: Trial, result: Result) -> WithheldScore:
    scored, fitted = trial.truth > 0, global_fit(result.relative, trial.sparse)
    truth = trial.truth[scored]
    errors = {"mtd": score.mtd["abs_rel"], "global fit": score.global_fit["abs_rel"]}
    for name, depth in baseline_depths(image, trial.sparse, fitted, scored).items():
        errors[name] = depth_errors(depth, truth)["abs_rel"]
    reliability = Reliability.of(result.depth[scored], result.confidence[scored], truth)
    return WithheldScore(score.frame, score.protocol, errors, reliability)


@dataclasses.dataclass
class _Scorer:
    name: str
    sample: Sample
    completer: Completer
    max_depth: float

    @cached_property
    def frame(self) -> tuple[Frame, str]:
        """With the prior that all protocols share; and where that came from."""
        frame = self.sample.frame(self.completer.config)
        if frame.relative is not None:
            return frame, "stored"
        backbone = self.completer.backbone
        if backbone is None:
            return frame, "none"
        return Orientation().settle(frame, backbone), getattr(backbone, "name", "given")

    def score(self, protocol: Protocol, random_seed: int) -> tuple[Score, Trial, Result]:
        # Keyed by name, so that a frame draws the same seeds in any subset of the dataset.
        rng = np.random.default_rng([random_seed, zlib.crc32(self.name.encode(errors="replace"))])
        sample = self.sample
        if sample.truth is not None:
            sample = dataclasses.replace(sample, truth=self._in_range(sample.truth))
        (sparse, truth, weights), measured = self._draw(protocol, sample, rng)
        trial = Trial(sparse, self._in_range(truth), weights)
        if not trial.truth.any():
            raise InputError("the frame has no truth in range to score; leave it out")
        frame, source = self.frame
        config, rectify = frame.config.replace(check_rig=False), protocol.kind == "raw"
        frame = dataclasses.replace(frame, measurements=[measured], config=config, rectify=rectify)
        # A step of its own, so that no score depends on the frames before it.
        done = Step(completer=self.completer).run(frame)
        result = Result(done.depth, done.confidence, done.relative, done.report)
        ours, fitted = (
            self._errors(depth, trial.truth, protocol)
            for depth in (result.depth, global_fit(result.relative, sparse))
        )
        count = int(np.count_nonzero(sparse))
        return Score(self.name, str(protocol), count, source, ours, fitted), trial, result

    def _draw(
        self, protocol: Protocol, sample: Sample, rng: np.random.Generator
    ) -> tuple[Trial, Measurement]:
        if protocol.kind not in _SCANNED:
            trial = protocol.trial(sample, rng)
            weights = 1.0 if trial.weights is None else trial.weights
            return trial, Points(str(protocol), Seeds.from_sparse(trial.sparse, weights))
        # What min_seed_range drops, such as the robot's own body, is not scored either.
        if sample.measurement is not None and (least := self.completer.config.min_seed_range):
            sample = dataclasses.replace(sample, measurement=sample.measurement.beyond(least))
        return protocol._scan(sample, rng)

    def _in_range(self, truth: Array) -> Array:
        return np.where(truth <= self.max_depth, truth, np.float32(0))

    def _errors(self, depth: Array, truth: Array, protocol: Protocol) -> dict[str, float]:
        depth, truth = depth[truth > 0], truth[truth > 0]
        errors = depth_errors(depth, truth)
        if protocol.kind == "stereo" and (rig := self.sample.rig):
            errors |= disparity_errors(rig.disparity(depth), rig.disparity(truth))
        return errors
