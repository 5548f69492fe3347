"""Rewrites an ONNX graph in half precision, which is how TensorRT 11 is asked for fp16."""

import importlib.util
import warnings
from pathlib import Path
from typing import Any

from mtd_ros.backbones.sessions import as_model_error

_HEAVY_OPERATORS = ("Conv", "ConvTranspose", "Gemm", "MatMul")


def is_available() -> bool:
    return importlib.util.find_spec("onnx") is not None


def convert(path: Path, precision: str) -> bytes:
    """The model with float32 inputs and outputs, and `fp16` or `mixed` arithmetic."""
    with as_model_error(f"cannot convert {path} to {precision}", "set precision to fp32"):
        import onnx

        model = onnx.load(str(path))
        if precision == "mixed":
            _cast_around_heavy_operators(model.graph)
        else:
            from onnxruntime.transformers.float16 import convert_float_to_float16

            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # One for each weight that rounds to zero.
                model = convert_float_to_float16(model, keep_io_types=True)
        return model.SerializeToString()


def _cast_around_heavy_operators(graph: Any) -> None:
    """Sums, squares and exponentials between them keep the range of float32."""
    from onnx import TensorProto, helper

    nodes = []
    halved = set()
    for node in graph.node:
        if node.op_type not in _HEAVY_OPERATORS:
            nodes.append(node)
            continue
        for position, name in enumerate(node.input):
            if not name:
                continue
            node.input[position] = half = f"{name}/as_fp16"
            if name not in halved:
                halved.add(name)
                nodes.append(helper.make_node("Cast", [name], [half], to=TensorProto.FLOAT16))
        result = node.output[0]
        node.output[0] = half = f"{result}/in_fp16"
        nodes += [node, helper.make_node("Cast", [half], [result], to=TensorProto.FLOAT)]
    rewritten = helper.make_graph(nodes, "", [], []).node
    graph.ClearField("node")
    graph.node.extend(rewritten)
