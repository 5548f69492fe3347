"""Depth Anything V2 as a teacher that runs on each batch, and shows its features."""

import torch
from torch import Tensor
from torch.nn import functional

from mtd_ros.backbones.catalog import DEPTH_ANYTHING_V2, NON_COMMERCIAL
from mtd_ros.distill.cache import digest
from mtd_ros.distill.depth_anything_export import _pretrained

_SMALL_WIDTH = 384
_REMEDY = "give --teacher a hub name, a folder with model.safetensors, or an ONNX file"


class LiveTeacher:
    def __init__(self, source: str, device: torch.device) -> None:
        """`source` is a hub name or a folder."""
        network = _pretrained(source, "the teacher", _REMEDY)
        self.widths: list[int] = list(network.backbone.channels)
        self.license = DEPTH_ANYTHING_V2.license
        if self.widths[0] > _SMALL_WIDTH:
            self.license = NON_COMMERCIAL
        self.identity = digest(self.widths, network.head.conv3.weight.tolist())
        self._network = network.requires_grad_(False).to(device)

    @torch.no_grad()
    def __call__(self, images: Tensor) -> tuple[Tensor, list[Tensor]]:
        """ImageNet-normalised Nx3xHxW to NxHxW inverse depth and NxCxhxw features."""
        network, patch = self._network, self._network.config.patch_size
        rows, columns = (round(side / patch) for side in images.shape[2:])
        resized = functional.interpolate(images, (rows * patch, columns * patch), mode="bilinear")
        tokens = network.backbone(resized).feature_maps
        depth = network.head(network.neck(tokens, rows, columns), rows, columns).float()
        if network.config.depth_estimation_type == "metric":
            depth = 1 / depth.clamp(min=0.05)
        depth = functional.interpolate(depth[:, None], images.shape[2:], mode="bilinear")[:, 0]
        patches = (layer[:, 1:].transpose(1, 2) for layer in tokens)  # Less the class token.
        return depth, [layer.unflatten(2, (rows, columns)) for layer in patches]
