"""A student with everything that changes as it learns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from mtd_ros.backbones.spec import IMAGENET_MEAN, IMAGENET_STD
from mtd_ros.distill import losses
from mtd_ros.distill.checkpoint import Checkpoint
from mtd_ros.distill.optimizer import make_optimizers, rate_share
from mtd_ros.distill.ranks import Ranks
from mtd_ros.distill.recipe import RunSettings
from mtd_ros.distill.samples import Example
from mtd_ros.distill.students import Student
from mtd_ros.distill.teachers import Live
from mtd_ros.errors import ModelError

_RELATIVE_WEIGHT = 3.0
_LARGEST_GRADIENT = 2.0


class BatchResult(NamedTuple):
    losses: Tensor
    predicted: Tensor
    target: Tensor


class _Adapted(nn.Module):
    """The student, with its features widened to the teacher's. The adapters are not exported."""

    def __init__(self, student: Student, widths: Sequence[int]) -> None:
        super().__init__()
        self.student = student
        pairs = zip(student.widths, widths, strict=False)
        self.adapters = nn.ModuleList(nn.Conv2d(ours, theirs, 1) for ours, theirs in pairs)
        for weight in self.adapters.parameters():
            # Features of the teacher's own width are likely cut from it, and already alike.
            if weight.ndim == 4 and weight.shape[0] == weight.shape[1]:
                nn.init.dirac_(weight)

    def forward(self, images: Tensor, taught: Tensor) -> tuple[Tensor, list[Tensor]]:
        """Depth for all the images, and features for those whose indices are in `taught`."""
        depth, features = self.student(images)
        pairs = zip(self.adapters, features, strict=False)
        return depth[:, 0], [adapter(layer[taught]) for adapter, layer in pairs]


class Learner:
    def __init__(
        self, recipe: RunSettings, student: Student, teacher: Live | None, ranks: Ranks
    ) -> None:
        self._recipe, self._teacher, self._device = recipe, teacher, ranks.device
        widths = teacher.widths if teacher and recipe.feature_weight else []
        self._model = _Adapted(student, widths)
        self._model.to(ranks.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._shared: nn.Module = self._model
        if ranks.count > 1:
            self._shared = nn.parallel.DistributedDataParallel(self._model)
        self._optimizers = make_optimizers(self._model, recipe.learning_rate)
        self._dtype = _dtype(recipe.precision, ranks.device)
        self._scaler = torch.amp.GradScaler(ranks.device.type, enabled=self._dtype == torch.float16)

    def learn(self, step: int, samples: Sequence[Example]) -> float:
        """One optimiser step; returns the loss."""
        torch.manual_seed(self._recipe.seed + step)
        loss = self._outcome(self._shared.train(), samples).losses.mean()
        self._model.zero_grad()
        self._scaler.scale(loss).backward()
        rate = self._recipe.learning_rate * rate_share(step, self._recipe.steps)
        for optimizer in self._optimizers:
            self._scaler.unscale_(optimizer)
            for group in optimizer.param_groups:
                group["lr"] = rate * group.get("share", 1)
        norm = nn.utils.clip_grad_norm_(self._model.parameters(), _LARGEST_GRADIENT)
        # Overflow is routine in fp16, where the scaler skips the step and lowers its scale.
        if norm.isfinite():
            for optimizer in self._optimizers:
                self._scaler.step(optimizer)
        elif not self._scaler.is_enabled() or self._scaler.get_scale() < 1:
            raise ModelError(
                f"training diverged at step {step + 1}; start again with a lower --learning-rate"
            )
        self._scaler.update()
        return loss.item()

    @torch.no_grad()
    def assess(self, samples: Sequence[Example]) -> BatchResult:
        return self._outcome(self._model.eval(), samples)

    def _outcome(self, model: nn.Module, samples: Sequence[Example]) -> BatchResult:
        pictures, plain, target, exact = (
            torch.from_numpy(np.stack(part)).to(self._device) for part in zip(*samples, strict=True)
        )
        lessons: list[Tensor] = []
        taught = (~exact).nonzero()[:, 0]
        with torch.autocast(self._device.type, self._dtype, enabled=self._dtype != torch.float32):
            predicted, features = model(as_images(pictures), taught)
            if self._teacher and len(taught):
                depth, lessons = self._teacher(as_images(plain[taught]))
                if self._recipe.adviser:
                    depth = losses.advised(depth, target[taught])
                target[taught] = depth
        predicted = predicted.float()
        total = losses.depth_loss(predicted, target)
        if exact.any():
            relative = losses.relative_loss(predicted[exact], target[exact])
            total = total.index_add(0, exact.nonzero()[:, 0], relative, alpha=_RELATIVE_WEIGHT)
        if features and lessons:
            matching = losses.feature_loss(features, lessons)
            total = total.index_add(0, taught, matching, alpha=self._recipe.feature_weight)
        else:
            # Among several processes, each must give every weight a gradient.
            total = total + sum(layer.sum() for layer in features)
        return BatchResult(total, predicted, target)

    def checkpoint(self, step: int, identity: dict[str, Any], skipped: list[str]) -> Checkpoint:
        tensors = {f"model.{name}": value for name, value in self._model.state_dict().items()}
        for number, optimizer in enumerate(self._optimizers):
            for index, state in optimizer.state_dict()["state"].items():
                tensors |= {f"optimizer.{number}.{index}.{key}": state[key] for key in state}
        return Checkpoint(step, identity, self._scaler.state_dict(), skipped, tensors)

    def restore(self, checkpoint: Checkpoint) -> None:
        self._model.load_state_dict(checkpoint.under("model."))
        for number, optimizer in enumerate(self._optimizers):
            saved = optimizer.state_dict()
            for name, value in checkpoint.under(f"optimizer.{number}.").items():
                index, key = name.split(".")
                saved["state"].setdefault(int(index), {})[key] = value
            optimizer.load_state_dict(saved)
        if checkpoint.scaler:
            self._scaler.load_state_dict(checkpoint.scaler)


def as_images(pictures: Tensor) -> Tensor:
    """NxHxWx3 uint8 to a network's Nx3xHxW."""
    mean, std = (
        255 * torch.tensor(values, device=pictures.device)[:, None, None]
        for values in (IMAGENET_MEAN, IMAGENET_STD)
    )
    return (pictures.permute(0, 3, 1, 2) - mean) / std


def _dtype(precision: str, device: torch.device) -> torch.dtype:
    if precision == "auto" and device.type == "cuda":
        # Before Ampere, bfloat16 is only emulated.
        precision = "bf16" if torch.cuda.get_device_capability(device)[0] >= 8 else "fp16"
    return {"bf16": torch.bfloat16, "fp16": torch.float16}.get(precision, torch.float32)
