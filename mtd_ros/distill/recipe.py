"""The choices that define a training run. Needs no PyTorch."""

import re
from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting
from mtd_ros.errors import InputError

Shape = tuple[int, int]

STUDENTS = ("starter", "tinyvit", "efficientvit-b0", "efficientvit-b1", "scout", "dinov2")
STRIDE = 32
STRIDES = dict.fromkeys(STUDENTS, STRIDE) | {"scout": 24, "dinov2": 14}
"""What each student's sides are multiples of."""
FREE_SIZE = ("starter", "scout", "dinov2")
"""The students whose export takes any such size."""
PRETRAINED = ("pretrained", "imagenet")
NO_TEACHER = "none"
CHECKPOINT_NAME = "checkpoint.safetensors"
_LARGEST_SIDE = 2048


@dataclass(frozen=True)
class RunSettings(Settings):
    """Settings that are not `live` shape the result, so a resumed run must keep them."""

    student: str = setting("efficientvit-b0", "the network to train", choices=STUDENTS, live=False)
    teacher: str = setting(
        "depth-anything/Depth-Anything-V2-Small-hf",
        "Depth Anything V2 as a hub name or a folder, a run's folder, an ONNX file, or none",
    )
    init: str = setting(
        "random",
        "first weights: random, pretrained (a download) or an earlier run's folder",
        live=False,
    )
    size: str = setting("512x384", "the student's input, WIDTHxHEIGHT", live=False)
    wide_size: str = setting("", "the input for frames over twice as wide as high", live=False)
    scenes: int = setting(0, "rooms and streets to render with exact depth", low=0, live=False)
    steps: int = setting(100_000, "optimiser steps", low=1)
    batch: int = setting(16, "pictures per step, over all processes", low=1, live=False)
    learning_rate: float = setting(5e-4, "the peak", low=1e-8, high=1, live=False)
    feature_weight: float = setting(1.0, "of the feature loss", low=0, high=1000, live=False)
    seed: int = setting(0, "of the weights and the samples", low=0, high=2**31, live=False)
    precision: str = setting(
        "auto",
        "auto is bf16 or fp16 on a GPU, and fp32 on a CPU",
        choices=("auto", "fp32", "bf16", "fp16"),
    )
    device: str = setting("auto", "where to train", choices=("auto", "cuda", "cpu"))
    workers: int = setting(4, "processes that load pictures", low=0, high=256)
    save_every: int = setting(1000, "steps between checkpoints and validations", low=1)
    adviser: str = setting("", "an ONNX file whose layout is blended into the teacher's depth")

    def __post_init__(self) -> None:
        super().__post_init__()
        stride = STRIDES[self.student]
        object.__setattr__(self, "size", _tidy_size("size", self.size, stride))
        if self.wide_size:
            object.__setattr__(self, "wide_size", _tidy_size("wide-size", self.wide_size, stride))
        if self.wide_size and self.student not in FREE_SIZE:
            raise InputError(f"{self.student} is exported at one size; leave out --wide-size")
        if self.init in PRETRAINED and self.student == "starter":
            raise InputError("the starter has no ImageNet weights; leave out --init")
        if self.init == "random" and self.student in ("scout", "dinov2"):
            raise InputError(
                f"{self.student} has frozen blocks, which cannot begin at random; "
                "give --init pretrained, or a dinov2 run's folder"
            )
        if self.teacher == NO_TEACHER and not self.scenes:
            raise InputError("with no teacher there is nothing to learn from; give --scenes")

    @property
    def shapes(self) -> list[Shape]:
        """The input's (height, width), then the wide input's if there is one."""
        return parse_shapes(self.size, self.wide_size)


def parse_shapes(*sizes: str) -> list[Shape]:
    """(height, width) for each WIDTHxHEIGHT that is not empty."""
    pairs = (size.split("x") for size in sizes if size)
    return [(int(height), int(width)) for width, height in pairs]


def _tidy_size(option: str, text: str, stride: int) -> str:
    match = re.fullmatch(r"\s*(\d{1,5})\s*[x\u00d7]\s*(\d{1,5})\s*", text.lower())
    sides = [int(side) for side in match.groups()] if match else [0]
    if any(side % stride or not 2 * stride <= side <= _LARGEST_SIDE for side in sides):
        raise InputError(
            f"--{option} is {text!r}; give WIDTHxHEIGHT, such as {16 * stride}x{12 * stride}, "
            f"in multiples of {stride} from {2 * stride} to {_LARGEST_SIDE}"
        )
    return f"{sides[0]}x{sides[1]}"
