"""A student as opset-17 ONNX with its spec, checked before it replaces an earlier export."""

import copy
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from mtd_ros.arrays import Array
from mtd_ros.atomic import atomic_path
from mtd_ros.backbones.sessions import as_model_error, open_session
from mtd_ros.backbones.spec import ModelSpec
from mtd_ros.backbones.tensors import preprocess
from mtd_ros.distill.depth_anything_export import OPSET as OPSET
from mtd_ros.distill.depth_anything_export import _trace
from mtd_ros.distill.packing import pack_weights
from mtd_ros.distill.recipe import FREE_SIZE, STRIDES, RunSettings
from mtd_ros.distill.starter import Starter
from mtd_ros.distill.students import Student
from mtd_ros.errors import ModelError

logger = logging.getLogger(__name__)

# TensorRT 8.6 and later parse all of these. Pow, Exp and ReduceL2 are left out on purpose: they
# are how a normalisation that was split into primitives overflows in half precision.
OPERATORS = frozenset(
    (  # noqa: SIM905
        "Add Cast Concat Constant ConstantOfShape Conv DepthToSpace Div Erf Gather HardSigmoid "
        "HardSwish Identity InstanceNormalization LayerNormalization MatMul Mod Mul Pad ReduceMean "
        "ReduceSum Relu Reshape Resize Shape Sigmoid Slice Softmax Split Sqrt Squeeze Sub "
        "Transpose Unsqueeze"
    ).split()
)
_EXPORT_TOLERANCE = 1e-3
_PACKED_TOLERANCE = 0.1
_HALF_TOLERANCE = 0.02
_REPORT = "the checkpoint is kept; report this with your versions of torch and timm"


class _Deployed(nn.Module):
    def __init__(self, student: Student) -> None:
        super().__init__()
        self.student = copy.deepcopy(student).cpu()

    def forward(self, image: Tensor) -> Tensor:
        if not isinstance(self.student, Starter):
            return self.student(image)[0]
        # The starter is cheap enough to look twice, and its errors in a mirror are not the same.
        both = self.student(torch.cat([image, image.flip(3)]))[0]
        return both[:1] + both[1:].flip(3)


def export_student(
    student: Student, recipe: RunSettings, path: Path, picture: Array, terms: str = ""
) -> None:
    """Write `path` and its spec, having compared the graph with PyTorch on an RGB picture."""
    (height, width), wide = recipe.shapes[0], (*recipe.shapes, (0, 0))[1]
    spec = ModelSpec(
        name=recipe.student,
        normalization="imagenet",
        output="inverse_depth",
        height=height,
        width=width,
        wide_height=wide[0],
        wide_width=wide[1],
        multiple_of=STRIDES[recipe.student],
        license=terms,
    )
    batches = [preprocess(picture, spec.with_size(*shape)) for shape in recipe.shapes]
    network = _Deployed(student).eval()
    with atomic_path(path) as draft, torch.no_grad():
        with as_model_error("PyTorch cannot export the student", _REPORT):
            rows = 2 if recipe.student in FREE_SIZE else 0
            _trace(network, torch.from_numpy(batches[0]), draft, "inverse_depth", rows)
        check_operators(draft)
        _compare(network, draft, batches, _EXPORT_TOLERANCE)
        if recipe.student == "scout":
            pack_weights(draft)
            _compare(network, draft, batches, _PACKED_TOLERANCE)
        spec.save(path)
    error = half_precision_error(network, batches[0])
    if not error <= _HALF_TOLERANCE:
        logger.warning("half precision changes the output by %.1f%%; run it in fp32", 100 * error)


def check_operators(path: Path) -> None:
    unwanted = {node.op_type for node in onnx.load(path).graph.node} - OPERATORS
    if unwanted:
        raise ModelError(
            f"the export uses {', '.join(sorted(unwanted))}, not known to be safe in TensorRT at "
            f"half precision; {_REPORT}"
        )


def _compare(network: nn.Module, path: Path, batches: Sequence[Array], tolerance: float) -> None:
    session = open_session(path, threads=torch.get_num_threads())
    for batch in batches:
        expected = network(torch.from_numpy(batch)).numpy()
        with as_model_error("the exported student does not run", _REPORT):
            actual = session.run(None, {"image": batch})[0]
        if not _difference(actual, expected) <= tolerance:
            raise ModelError(f"the exported student differs from PyTorch's; {_REPORT}")


@torch.no_grad()
def half_precision_error(network: nn.Module, batch: Array) -> float:
    """How far the output moves, as a share of its range, with all weights and values in fp16."""
    image = torch.from_numpy(batch)
    halved = copy.deepcopy(network).half()(image.half())
    return _difference(halved.float().numpy(), network(image).numpy())


def _difference(actual: Array, expected: Array) -> float:
    if actual.shape != expected.shape:
        return np.inf
    return float(np.abs(actual - expected).max() / (np.ptp(expected) + 1e-6))
