"""Depth Anything V2 as a teacher that runs on each batch, and shows its features."""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from mtd_ros.backbones.catalog import DEPTH_ANYTHING_V2, NON_COMMERCIAL
from mtd_ros.backbones.sessions import as_model_error
from mtd_ros.distill.cache import digest
from mtd_ros.errors import ModelError, require

_SMALL_WIDTH = 384
_NEVER_RUN = ("mask_token", "fusion_stage.layers.0.residual_layer1")


class LiveTeacher:
    def __init__(self, source: str, device: torch.device) -> None:
        """`source` is a hub name or a folder."""
        network = _load(source)
        self.widths: list[int] = list(network.backbone.channels)
        self.license = DEPTH_ANYTHING_V2.license
        if self.widths[0] > _SMALL_WIDTH:
            self.license = NON_COMMERCIAL
        self.identity = digest(self.widths, network.head.conv3.weight.tolist())
        self._network = network.float().eval().requires_grad_(False).to(device)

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


def _load(source: str) -> Any:
    transformers = require("transformers", "distill")
    folder = Path(source).expanduser()
    remedy = "give --teacher a hub name, a folder with model.safetensors, or an ONNX file"
    if not folder.is_dir() and (folder.exists() or source.startswith((".", "/", "~"))):
        raise ModelError(f"the teacher {source} is not a folder; {remedy}")
    with as_model_error(f"cannot load the teacher {source}", remedy):
        network, loading = transformers.DepthAnythingForDepthEstimation.from_pretrained(
            str(folder) if folder.is_dir() else source,
            use_safetensors=True,
            output_loading_info=True,
        )
    for key in sorted(loading["missing_keys"]):
        if not any(part in key for part in _NEVER_RUN):
            raise ModelError(f"the teacher {source} lacks {key}; give Depth Anything V2's weights")
    return network
