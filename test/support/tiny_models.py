"""Small real ONNX networks, made on the spot."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

SPEC = "normalization: unit\noutput: inverse_depth\nheight: 48\nwidth: 64\n"


def save_graph(path, nodes, outputs, weights=(), shape=(1, 3, "h", "w"), kind=TensorProto.FLOAT):
    graph = helper.make_graph(
        nodes,
        "tiny",
        [helper.make_tensor_value_info("image", kind, shape)],
        [helper.make_tensor_value_info(name, kind, None) for name in outputs],
        [numpy_helper.from_array(value, name) for name, value in dict(weights).items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(onnx.shape_inference.infer_shapes(model), path)
    return path


def channel_network(path, **options):
    """Returns its input's red, green and blue planes, as outputs of those names."""
    names = ["red", "green", "blue"]
    return save_graph(path, [helper.make_node("Split", ["image"], names, axis=1)], names, **options)


def depth_network(path, seed=0, spec=SPEC, **options):
    """Convolutions around a LayerNorm split into primitives, with shape arithmetic beside them."""
    random = np.random.default_rng(seed)
    weights = {
        "first": random.normal(size=(4, 3, 3, 3)).astype(np.float32),
        "last": random.normal(size=(1, 4, 1, 1)).astype(np.float32),
        "two": np.float32(2),
        "one": np.float32(1),
        "zero": np.array(0, np.int64),
    }
    node = helper.make_node
    nodes = [
        node("Conv", ["image", "first"], ["features"], pads=[1, 1, 1, 1]),
        node("Pow", ["features", "two"], ["squares"]),
        node("ReduceMean", ["squares"], ["variance"], axes=[1]),
        node("Add", ["variance", "one"], ["padded"]),
        node("Sqrt", ["padded"], ["spread"]),
        node("Div", ["features", "spread"], ["normed"]),
        node("Conv", ["normed", "last"], ["map"]),
        node("Shape", ["map"], ["sizes"]),
        node("Add", ["sizes", "zero"], ["same_sizes"]),
        node("Expand", ["map", "same_sizes"], ["depth"]),
        node("Relu", ["variance"], ["unread"]),
    ]
    for index, each in enumerate(nodes):
        each.name = f"{each.op_type}_{index}"
    if spec:
        path.with_suffix(".yaml").write_text(spec)
    return save_graph(path, nodes, ["depth", "unread"], weights, **options)
