"""The optimisers and their schedule."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from mtd_ros.distill.starter import Starter

_WEIGHT_DECAY = 0.05
_WARM_UP_STEPS = 100
_DECAY_SHARE = 0.5


class Muon(torch.optim.Optimizer):
    """Momentum whose matrix is made orthogonal, at the step size of AdamW.

    PyTorch's own takes no convolution kernels, and works in bfloat16, which is slow on most CPUs.
    """

    def __init__(self, kernels: list[Tensor], lr: float) -> None:
        super().__init__(kernels, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for kernel in group["params"]:
                state = self.state[kernel]
                if not state:
                    state["momentum"] = torch.zeros_like(kernel)
                ahead = kernel.grad.lerp(state["momentum"].lerp_(kernel.grad, 0.1), 0.9)
                update = _orthogonal(ahead.flatten(1))
                kernel.mul_(1 - group["lr"] * _WEIGHT_DECAY)
                size = 0.2 * math.sqrt(max(update.shape))
                kernel.add_(update.view(kernel.shape), alpha=-group["lr"] * size)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps that bring every singular value near 1."""
    matrix = matrix / (matrix.norm() + 1e-12)
    gram = matrix @ matrix.T
    identity = torch.eye(len(gram), device=gram.device)
    total = identity
    for _ in range(5):
        factor = 3.4445 * identity - 4.775 * gram + 2.0315 * gram @ gram
        total, gram = factor @ total, factor @ gram @ factor
    return total @ matrix


def make_optimizers(model: nn.Module, rate: float) -> list[torch.optim.Optimizer]:
    """Muon for the starter's inner kernels, which begin from nothing; AdamW for all else."""
    kernels = [
        layer.weight
        for starter in model.modules()
        if isinstance(starter, Starter)
        for layer in starter.modules()
        if isinstance(layer, nn.Conv2d) and min(layer.in_channels, layer.out_channels) > 4
    ]
    taken = set(map(id, kernels))
    rest = [weight for weight in model.parameters() if id(weight) not in taken]
    groups = [
        {"params": [weight for weight in rest if weight.ndim > 1], "weight_decay": _WEIGHT_DECAY},
        {"params": [weight for weight in rest if weight.ndim <= 1], "weight_decay": 0.0},
    ]
    adam = torch.optim.AdamW(groups, lr=rate, betas=(0.9, 0.99))
    return [adam, Muon(kernels, rate)] if kernels else [adam]


def rate_share(step: int, steps: int) -> float:
    """Warm up, hold, then fall to zero over the last half. Until then `steps` may still change."""
    warm_up = min(_WARM_UP_STEPS, steps // 10) + 1
    return min((step + 1) / warm_up, 1.0, (steps - step) / (_DECAY_SHARE * steps))
