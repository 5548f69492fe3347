"""Turns Depth Anything V2, as transformers holds it, into opset-17 ONNX of free size.

At opset 17 LayerNorm is one operator, which TensorRT can keep in fp32.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mtd_ros.atomic import atomic_path
from mtd_ros.backbones.catalog import DEPTH_ANYTHING_V2, NON_COMMERCIAL
from mtd_ros.backbones.picture import sample_picture
from mtd_ros.backbones.sessions import as_model_error, core_count, open_session
from mtd_ros.backbones.spec import ModelSpec
from mtd_ros.backbones.tensors import preprocess
from mtd_ros.errors import ModelError, require

OPSET = 17
_ENCODER_WIDTHS = {384: "small", 768: "base", 1024: "large"}

# The check's size differs from the traced one, to prove that no size was frozen into the graph.
_TRACED_SHAPE = (70, 98)
_CHECKED_SHAPE = (126, 168)
_MAX_RELATIVE_ERROR = 1e-3


class _FreeSize(torch.nn.Module):
    """The network with its last resize tied to the input, where transformers uses constants."""

    def __init__(self, network: Any) -> None:
        super().__init__()
        self.network = network

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        network, head = self.network, self.network.head
        height, width = image.shape[2:]
        patch = network.config.patch_size
        features = network.backbone(image).feature_maps
        fused = network.neck(features, height // patch, width // patch)[head.head_in_index]
        enlarged = torch.nn.functional.interpolate(
            head.conv1(fused), (height, width), mode="bilinear", align_corners=True
        )
        depth = head.activation2(head.conv3(head.activation1(head.conv2(enlarged))))
        return (depth * head.max_depth)[:, 0]


def export(size: str, target: Path, weights: str = "") -> ModelSpec:
    """Write `target` and its spec for the size `small`, `base` or `large`.

    `weights` is a folder or a Hugging Face name, and by default the authors' own release.
    """
    require("onnx", "distill")
    source = weights or f"depth-anything/Depth-Anything-V2-{size.title()}-hf"
    remedy = "give --weights a folder with config.json and model.safetensors"
    network = _pretrained(source, "Depth Anything from", remedy, attn_implementation="eager")
    if (found := _ENCODER_WIDTHS.get(network.config.backbone_config.hidden_size, size)) != size:
        raise ModelError(f"{source} holds the {found} network; run 'mtd model export {found}'")
    metric = network.config.depth_estimation_type == "metric"
    spec = replace(
        DEPTH_ANYTHING_V2,
        name=target.stem,
        output="depth" if metric else "inverse_depth",
        license=DEPTH_ANYTHING_V2.license if size == "small" else NON_COMMERCIAL,
    )
    with atomic_path(target) as draft:
        with as_model_error("PyTorch cannot export the network", "upgrade torch and transformers"):
            _trace(_FreeSize(network).eval(), torch.zeros(1, 3, *_TRACED_SHAPE), draft, "depth", 1)
        _compare(network, draft, spec)
        spec.save(target)
    return spec


def _pretrained(source: str, role: str, remedy: str, **options: str) -> Any:
    """The network in float32, from a folder or a Hugging Face name."""
    transformers = require("transformers", "distill")
    folder = Path(source).expanduser()
    if not folder.is_dir() and (folder.exists() or source.startswith((".", "/", "~"))):
        raise ModelError(f"{source} is not a folder; {remedy}")
    with as_model_error(f"cannot load {role} {source}", remedy):
        network, loading = transformers.DepthAnythingForDepthEstimation.from_pretrained(
            str(folder) if folder.is_dir() else source,
            use_safetensors=True,  # The other format is a pickle, which can run code.
            output_loading_info=True,
            **options,
        )
    # The first fusion layer has a branch that never runs, so its weights may be left out.
    unused = ("mask_token", "fusion_stage.layers.0.residual_layer1")
    missing = [key for key in loading["missing_keys"] if not any(part in key for part in unused)]
    if missing:
        raise ModelError(f"{source} lacks the weights {min(missing)}; give Depth Anything V2's")
    return network.float().eval()


@torch.no_grad()
def _trace(network: Any, batch: torch.Tensor, path: Path, output: str, rows: int) -> None:
    """`rows` is the output's axis of height, or 0 for a graph of fixed size."""
    free = {"image": {2: "height", 3: "width"}, output: {rows: "height", rows + 1: "width"}}
    with warnings.catch_warnings():
        # The tracer warns of each size that it freezes; a comparison shows whether any mattered.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network,
            (batch,),
            str(path),
            input_names=["image"],
            output_names=[output],
            dynamic_axes=free if rows else None,
            opset_version=OPSET,
            dynamo=False,  # The newer exporter starts at opset 18.
        )


def _compare(network: Any, path: Path, spec: ModelSpec) -> None:
    batch = preprocess(sample_picture(_CHECKED_SHAPE), spec.with_size(*_CHECKED_SHAPE))
    with torch.no_grad():
        expected = network(pixel_values=torch.from_numpy(batch)).predicted_depth.numpy()
    remedy = "report this with your versions of torch and transformers"
    with as_model_error("the exported network does not run", remedy):
        actual = open_session(path, threads=core_count()).run(None, {"image": batch})[0]
    tolerance = _MAX_RELATIVE_ERROR * np.abs(expected).max()
    if actual.shape != expected.shape or not np.abs(actual - expected).max() <= tolerance:
        raise ModelError(f"the exported network differs from PyTorch's; {remedy}")
