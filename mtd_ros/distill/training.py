"""One run from pictures to an exported student. Started again, it goes on from its checkpoint."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from tqdm import tqdm

from mtd_ros.config.schema import describe
from mtd_ros.distill import vit
from mtd_ros.distill.cache import digest
from mtd_ros.distill.checkpoint import CHECKPOINT_NAME, Checkpoint
from mtd_ros.distill.dino import DinoStudent
from mtd_ros.distill.export import export_student
from mtd_ros.distill.first_weights import first_student
from mtd_ros.distill.learner import Learner, as_images
from mtd_ros.distill.pictures import split
from mtd_ros.distill.ranks import Ranks
from mtd_ros.distill.recipe import RunSettings
from mtd_ros.distill.samples import Batch, Example, Samples
from mtd_ros.distill.scenes.library import SceneLibrary
from mtd_ros.distill.students import Student, make_student
from mtd_ros.distill.teachers import open_teachers
from mtd_ros.distill.validation import validate
from mtd_ros.errors import InputError, MtdError

logger = logging.getLogger(__name__)

_EXAMPLES = 128
_DIGESTS = {"teacher": "another teacher", "pictures": "other pictures"}


@dataclass
class RunSummary:
    model: Path
    losses: list[float] = field(default_factory=list)
    """Of this process, for each step since it started or resumed."""
    validations: dict[int, dict[str, float]] = field(default_factory=dict)
    """By step, each validation set's loss."""
    skipped: set[str] = field(default_factory=set)


class Training:
    def __init__(
        self,
        recipe: RunSettings,
        pictures: Sequence[Path],
        output: Path,
        ranks: Ranks,
        cache: Path,
        held_out: Sequence[Path] = (),
    ) -> None:
        if recipe.batch % ranks.count:
            raise InputError(f"--batch is {recipe.batch}; give a multiple of {ranks.count} ranks")
        self._recipe, self._output, self._ranks = recipe, output, ranks
        pictures, self._held_out = split(pictures, held_out)
        self._teachers = open_teachers(recipe, ranks.device, cache)
        scenes = SceneLibrary(pictures, recipe.shapes[0][0], recipe.seed, cache)
        slots = range(ranks.rank, recipe.batch, ranks.count)
        self._samples = Samples(recipe, pictures, self._teachers.cached, scenes, slots)
        self._identity = self._describe_run()
        self._summary = RunSummary(output / f"{recipe.student}.onnx")

    def run(self) -> RunSummary:
        recipe, summary = self._recipe, self._summary
        saved = self._saved_state()
        self._label()
        torch.manual_seed(recipe.seed)
        student = make_student(recipe.student) if saved else first_student(recipe, self._examples)
        learner = Learner(recipe, student, self._teachers.live, self._ranks)
        if saved:
            learner.restore(saved)
            summary.skipped.update(saved.skipped)
            logger.info("resuming after step %d", saved.step)
        sets = self._validation_sets()
        start = saved.step if saved else 0
        self._validate(learner, sets, start)
        with self._progress(None, "training", total=recipe.steps, initial=start) as bar:
            for step, batch in enumerate(self._batches(start), start):
                summary.losses.append(learner.learn(step, batch.samples))
                summary.skipped.update(map(str, batch.skipped))
                recent = summary.losses[-50:]
                bar.set_postfix(loss=f"{sum(recent) / len(recent):.3f}", refresh=False)
                bar.update()
                if (step + 1) % recipe.save_every == 0 or step + 1 == recipe.steps:
                    self._save(learner, step + 1)
                    self._validate(learner, sets, step + 1)
        if self._ranks.leads:
            picture = next(iter(sets.values()))[0].picture
            export_student(student, recipe, summary.model, picture, self._terms(student))
        return summary

    def _examples(self) -> torch.Tensor:
        return as_images(torch.from_numpy(np.stack(self._samples.assortment(_EXAMPLES))))

    def _terms(self, student: Student) -> str:
        encoder = vit.LICENSE if isinstance(student, DinoStudent) else ""
        licences = (teacher.license for teacher in self._teachers if teacher)
        return " and ".join(dict.fromkeys(filter(None, (*licences, encoder))))

    def _describe_run(self) -> dict[str, Any]:
        fixed = (setting.name for setting in describe(RunSettings) if not setting.live)
        identity = {name: getattr(self._recipe, name) for name in fixed}
        identity["teacher"] = " ".join(teacher.identity for teacher in self._teachers if teacher)
        identity["pictures"] = digest([path.name for path in self._samples.pictures])
        if any(other != identity for other in self._ranks.gather(identity)):
            raise InputError("the machines differ in options, teacher or pictures; make them equal")
        return identity

    def _saved_state(self) -> Checkpoint | None:
        path, saved = self._output / CHECKPOINT_NAME, None
        if self._ranks.leads:
            for leftover in self._output.glob(f".{CHECKPOINT_NAME}.partial-*"):
                shutil.rmtree(leftover)
            saved = Checkpoint.load(path) if path.exists() else None
        saved = self._ranks.from_leader(saved)
        if saved is None:
            return None
        for name, before in saved.identity.items():
            if before != self._identity.get(name):
                option = f"--{name.replace('_', '-')} {before!r}"
                raise InputError(
                    f"{self._output} holds a run with {_DIGESTS.get(name, option)}; "
                    "repeat its options, or give a new -o and this folder as --init"
                )
        if saved.step > self._recipe.steps:
            raise InputError(f"{self._output} is at step {saved.step}; give at least that --steps")
        return saved

    def _label(self) -> None:
        teacher = self._teachers.cached
        if teacher is None:
            return
        # Shared out within a machine, since machines need not share a disk.
        ranks, pictures = self._ranks, [*self._samples.pictures, *self._held_out]
        with self._progress(pictures[ranks.local_rank :: ranks.local_count], "labelling") as share:
            ours = teacher.label(share, ranks.device.type == "cuda", torch.get_num_threads())
        self._summary.skipped.update(str(path) for some in ranks.gather(ours) for path in some)

    def _validation_sets(self) -> dict[str, list[Example]]:
        sets = {}
        for name, batch in self._samples.validation(self._held_out):
            if not batch.samples:
                raise InputError(
                    f"no validation picture, such as {batch.skipped[0]}, can be read and "
                    "labelled; check the files and the teacher, or give --validation"
                )
            sets[name] = batch.samples
            self._summary.skipped.update(map(str, batch.skipped))
        return sets

    def _batches(self, start: int) -> Iterator[Batch]:
        loader = torch.utils.data.DataLoader(
            _Guarded(self._samples),
            batch_size=None,
            sampler=range(start, self._recipe.steps),
            num_workers=self._recipe.workers,
            worker_init_fn=_use_one_thread,
        )
        for batch in loader:
            if isinstance(batch, Exception):
                raise batch
            yield batch

    def _save(self, learner: Learner, step: int) -> None:
        skipped = self._summary.skipped
        skipped.update(*self._ranks.gather(skipped))
        if self._ranks.leads:
            checkpoint = learner.checkpoint(step, self._identity, sorted(skipped))
            checkpoint.save(self._output / CHECKPOINT_NAME)

    def _validate(self, learner: Learner, sets: dict[str, list[Example]], step: int) -> None:
        if self._ranks.leads:
            sheet = self._output / "validation" / f"{step:07d}.png"
            means = validate(learner, sets, len(self._samples.slots), sheet)
            self._summary.validations[step] = means
            shown = ", ".join(f"{name} {mean:.4f}" for name, mean in means.items())
            logger.info("step %d, validation loss: %s", step, shown)

    def _progress(self, items: Sequence[Path] | None, task: str, **options: Any) -> Any:
        return tqdm(items, task, disable=not self._ranks.leads, mininterval=1, **options)


class _Guarded(torch.utils.data.Dataset):
    """Hands a worker's error over as it is; the loader would wrap it in a traceback."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples

    def __getitem__(self, step: int) -> Batch | Exception:
        try:
            return self._samples[step]
        except (MtdError, OSError) as error:
            return error


def _use_one_thread(_worker: int) -> None:
    cv2.setNumThreads(0)
