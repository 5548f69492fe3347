"""The student as a run begins: what `--init` means."""

from collections.abc import Callable
from pathlib import Path

from torch import Tensor

from mtd_ros.distill import vit
from mtd_ros.distill.checkpoint import CHECKPOINT_NAME, Checkpoint
from mtd_ros.distill.dino import DinoStudent
from mtd_ros.distill.recipe import PRETRAINED, RunSettings
from mtd_ros.distill.students import Student, make_student, saved_student
from mtd_ros.errors import InputError


def first_student(recipe: RunSettings, examples: Callable[[], Tensor]) -> Student:
    """`examples` gives network inputs like those to be learnt, for fitting a cut-down DINOv2."""
    student = make_student(recipe.student, imagenet=recipe.init in PRETRAINED)
    if recipe.init in PRETRAINED:
        if isinstance(student, DinoStudent):
            student.start_from(vit.pretrained(), examples())
    elif recipe.init != "random":
        path = Path(recipe.init).expanduser()
        path = path / CHECKPOINT_NAME if path.is_dir() else path
        if not path.is_file():
            raise InputError(f"--init finds no {path}; give random, pretrained or a run's folder")
        earlier = Checkpoint.load(path)
        found = earlier.identity.get("student")
        if found == recipe.student:
            student.load_state_dict(earlier.under("model.student."))
        elif found == "dinov2" and isinstance(student, DinoStudent):
            parent = saved_student(earlier)
            assert isinstance(parent, DinoStudent)
            student.inherit(parent, examples())
        else:
            raise InputError(f"{path} holds the student {found}; give --student {found}")
    return student
