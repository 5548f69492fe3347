"""The batch of each step. It depends on the step's number alone, so that a run resumes exactly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.distill import augment
from mtd_ros.distill.onnx_teacher import OnnxTeacher
from mtd_ros.distill.pictures import read_picture
from mtd_ros.distill.recipe import NO_TEACHER, RunSettings, Shape
from mtd_ros.distill.scenes.library import SceneLibrary
from mtd_ros.errors import InputError

_WIDE_SHARE = 0.25
# A wide strip of an ordinary photograph shows little, so wide batches lean on scenes.
_SCENE_SHARES = {False: 0.65, True: 0.88}
# A teacher that runs on each batch makes photographs worth more: it shows its features.
_SCENE_SHARES_BESIDE_FEATURES = {False: 0.5, True: 0.7}
_VALIDATION_SCENES = 48


class Example(NamedTuple):
    picture: Array
    """HxWx3 uint8, for the student."""
    plain: Array
    """The same in its own colours, for a teacher that runs during training."""
    target: Array
    """HxW float32 inverse depth; where such a teacher supplies it, the adviser's or zeros."""
    exact: bool
    """Whether the target is a scene's true inverse depth."""


@dataclass(frozen=True)
class Batch:
    samples: list[Example]
    skipped: list[Path]


@dataclass(frozen=True)
class Samples:
    """Indexed by step, it gives one process's share of that step's batch."""

    recipe: RunSettings
    pictures: Sequence[Path]
    teacher: OnnxTeacher | None
    scenes: SceneLibrary
    slots: range

    def __getitem__(self, step: int) -> Batch:
        seed, shapes = self.recipe.seed, self.recipe.shapes
        wide = len(shapes) > 1 and Random(f"{seed} {step}").random() < _WIDE_SHARE
        skipped: list[Path] = []
        randoms = (Random(f"{seed} {step} {slot}") for slot in self.slots)
        return Batch([self._draw(random, wide, skipped) for random in randoms], skipped)

    def _draw(self, random: Random, wide: bool, skipped: list[Path]) -> Example:
        shape = self.recipe.shapes[wide]
        live = self.teacher is None or self.recipe.adviser
        shares = _SCENE_SHARES_BESIDE_FEATURES if live else _SCENE_SHARES
        exact = self.recipe.scenes > 0 and random.random() < shares[wide]
        exact |= self.recipe.teacher == NO_TEACHER
        if exact:
            picture, target = self.scenes.scene(random.randrange(self._scene_count(wide)), wide)
        else:
            picture, target = self._first_usable(random.randrange(len(self.pictures)), skipped)
        window = augment.random_window(random, picture.shape[:2], shape, smallest=0.6)
        mirror = random.random() < 0.5
        plain = augment.cut(picture, window, shape, mirror)
        target = augment.cut(target.astype(np.float32), window, shape, mirror)
        return Example(augment.recolour(random, plain), plain, target, exact)

    def assortment(self, count: int) -> list[Array]:
        """Pictures at the student's size, of which a quarter are scenes if there are any."""
        random, pictures = Random(self.recipe.seed), []
        for number in range(count):
            if self.recipe.scenes and number % 4 == 0:
                picture, _ = self.scenes.scene(random.randrange(self._scene_count(False)), False)
            else:
                picture, _ = self._first_usable(random.randrange(len(self.pictures)), [])
            pictures.append(augment.cut(picture, augment.WHOLE, self.recipe.shapes[0], False))
        return pictures

    def _scene_count(self, wide: bool) -> int:
        share = _WIDE_SHARE if self.recipe.wide_size else 0
        return max(1, round(self.recipe.scenes * (share if wide else 1 - share)))

    def _first_usable(self, start: int, skipped: list[Path]) -> tuple[Array, Array]:
        for offset in range(len(self.pictures)):
            path = self.pictures[(start + offset) % len(self.pictures)]
            if (pair := self._read(path)) is not None:
                return pair
            skipped.append(path)
        raise InputError(f"none of the {len(self.pictures)} pictures can be used; check the files")

    def _read(self, path: Path) -> tuple[Array, Array] | None:
        picture = read_picture(path)
        target = self.teacher.answer(path) if self.teacher else np.zeros((1, 1))
        return None if picture is None or target is None else (picture, target)

    def validation(self, pictures: Sequence[Path]) -> Iterator[tuple[str, Batch]]:
        """Named sets of whole pictures that training never draws."""
        shapes = self.recipe.shapes
        pairs = {path: self._sample_of(path) for path in pictures}
        usable = [sample for sample in pairs.values() if sample]
        if self.recipe.teacher != NO_TEACHER:
            yield "pictures", Batch(usable, [path for path, sample in pairs.items() if not sample])
        count = min(self.recipe.scenes, _VALIDATION_SCENES)
        for wide, shape in enumerate(shapes if count else []):
            scenes = (self.scenes.scene(-1 - number, bool(wide)) for number in range(count))
            samples = [_whole(*scene, shape, exact=True) for scene in scenes]
            yield "wide scenes" if wide else "scenes", Batch(samples, [])

    def _sample_of(self, path: Path) -> Example | None:
        pair = self._read(path)
        return _whole(*pair, self.recipe.shapes[0], exact=False) if pair else None


def _whole(picture: Array, target: Array, shape: Shape, exact: bool) -> Example:
    picture = augment.cut(picture, augment.WHOLE, shape, mirror=False)
    target = augment.cut(target.astype(np.float32), augment.WHOLE, shape, mirror=False)
    return Example(picture, picture, target, exact)
