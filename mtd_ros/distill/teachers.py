"""Which teacher a name stands for, and an earlier run as one."""

from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from mtd_ros.backbones.spec import ModelSpec, spec_path
from mtd_ros.distill.cache import digest
from mtd_ros.distill.checkpoint import CHECKPOINT_NAME, Checkpoint
from mtd_ros.distill.live_teacher import LiveTeacher
from mtd_ros.distill.onnx_teacher import OnnxTeacher, is_onnx
from mtd_ros.distill.recipe import NO_TEACHER, RunSettings, parse_shapes
from mtd_ros.distill.students import saved_student
from mtd_ros.errors import InputError


class RunTeacher:
    """The student of a finished run, which runs on each batch and shows its features."""

    def __init__(self, folder: Path, device: torch.device) -> None:
        saved = Checkpoint.load(folder / CHECKPOINT_NAME)
        spec = spec_path(folder / f"{saved.identity['student']}.onnx")
        if not spec.is_file():
            raise InputError(f"the run in {folder} has not finished; repeat its command")
        self.license = ModelSpec.load(spec).license
        self.identity = digest(saved.identity, saved.step)
        self._shapes = parse_shapes(saved.identity["size"], saved.identity["wide_size"])
        network = saved_student(saved).eval().requires_grad_(False)
        self._network = network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.widths = list(network.widths)

    @torch.no_grad()
    def __call__(self, images: Tensor) -> tuple[Tensor, list[Tensor]]:
        """ImageNet-normalised Nx3xHxW to NxHxW inverse depth and NxCxhxw features."""
        height, width = images.shape[2:]
        shape = min(self._shapes, key=lambda own: abs(own[1] / own[0] - width / height))
        depth, features = self._network(functional.interpolate(images, shape, mode="bilinear"))
        depth = functional.interpolate(depth.float(), (height, width), mode="bilinear")
        return depth[:, 0], features


Live = LiveTeacher | RunTeacher


class Teachers(NamedTuple):
    live: Live | None = None
    cached: OnnxTeacher | None = None
    """The only teacher, or the live one's adviser."""


def open_teachers(recipe: RunSettings, device: torch.device, cache: Path) -> Teachers:
    name = recipe.teacher
    if name == NO_TEACHER or is_onnx(name):
        if recipe.adviser:
            raise InputError("--adviser needs Depth Anything V2 or a run's folder as the teacher")
        return Teachers() if name == NO_TEACHER else Teachers(cached=OnnxTeacher(name, cache))
    if recipe.adviser and not is_onnx(recipe.adviser):
        raise InputError(f"--adviser is {recipe.adviser}; give an ONNX file or a model's name")
    adviser = OnnxTeacher(recipe.adviser, cache) if recipe.adviser else None
    folder = Path(name).expanduser()
    if (folder / CHECKPOINT_NAME).is_file():
        return Teachers(RunTeacher(folder, device), adviser)
    return Teachers(LiveTeacher(name, device), adviser)
