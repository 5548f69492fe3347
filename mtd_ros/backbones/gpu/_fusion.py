"""Puts the resizing and normalising of a picture into the network's own graph.

The GPU then takes the camera's bytes as they are, which spares the CPU milliseconds of each frame.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtd_ros.backbones.gpu import records
from mtd_ros.backbones.model import _PICTURE, Model
from mtd_ros.backbones.runtime import Shape
from mtd_ros.backbones.sessions import as_model_error
from mtd_ros.backbones.tensors import _resize_steps, _scaling
from mtd_ros.errors import ModelError

_FIRST_OPSET_WITH_SIZES, _FIRST_OPSET_WITH_OPTIONAL_SCALES = 11, 13


def fuse(model: Model, frame: Shape, folder: Path) -> Model:
    """A copy in `folder` that takes a uint8 1xHxWx3 picture of this height and width."""
    steps = _resize_steps(frame, model.spec.input_shape(frame), model.spec.interpolation)
    gain, offset = (values.tolist() for values in _scaling(model.spec))
    path = folder / model.path.name
    with as_model_error(f"cannot extend the graph of {model.path}", "it needs the onnx package"):
        import onnx

        whole = onnx.load(str(model.path))
        _prepend(whole, model.spec.input_name, frame, steps, {"Mul": gain, "Add": offset})
        onnx.save(whole, str(path))
    # The cache knows all engines of one model by the first characters.
    facts = model.sha256, records._weights_sha256(model), frame, steps, gain, offset
    identity = model.sha256[:8] + records.short_digest(json.dumps(facts))
    spec = replace(model.spec, input_name=_PICTURE)
    return replace(model, path=path, sha256=identity, spec=spec, _takes_picture=True)


def _prepend(
    model: Any, name: str, frame: Shape, steps: list[tuple[str, Shape]], scaling: dict[str, Any]
) -> None:
    from onnx import TensorProto, helper, numpy_helper

    opset = next(entry.version for entry in model.opset_import if entry.domain in ("", "ai.onnx"))
    if opset < _FIRST_OPSET_WITH_SIZES:
        raise ModelError(f"opset {opset} cannot resize as OpenCV does; export with opset 17")
    graph, nodes = model.graph, list[Any]()

    def constant(values: Any, dtype: type = np.float32) -> str:
        label = f"{_PICTURE}/constant_{len(graph.initializer)}"
        graph.initializer.append(numpy_helper.from_array(np.array(values, dtype), label))
        return label

    def add(operator: str, *more: str, **attributes: Any) -> None:
        last, label = nodes[-1].output[0] if nodes else _PICTURE, f"{_PICTURE}/{len(nodes)}"
        nodes.append(helper.make_node(operator, [last, *more], [label], label, **attributes))

    add("Cast", to=TensorProto.FLOAT)
    add("Transpose", perm=[0, 3, 1, 2])
    for method, size in steps:
        unused = "" if opset >= _FIRST_OPSET_WITH_OPTIONAL_SCALES else constant([])
        # The defaults are OpenCV's: half-pixel centres, and -0.75 in the cubic. Halving by area
        # is the same as linear interpolation.
        mode = "cubic" if method == "cubic" else "linear"
        add("Resize", unused, unused, constant([1, 3, *size], np.int64), mode=mode)
        if method == "cubic":
            add("Clip", constant(0), constant(255))
    for operator, values in scaling.items():
        add(operator, constant(np.reshape(values, (1, 3, 1, 1))))
    (tensor,) = (entry for entry in graph.input if entry.name == name)
    if (element := tensor.type.tensor_type.elem_type) != TensorProto.FLOAT:
        add("Cast", to=element)
    nodes[-1].output[0] = name
    tensor.CopyFrom(helper.make_tensor_value_info(_PICTURE, TensorProto.UINT8, [1, *frame, 3]))
    for index, node in enumerate(nodes):
        graph.node.insert(index, node)
