"""An ONNX file joined with its spec, the user's settings and what its graph declares."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mtd_ros.backbones import catalog, store
from mtd_ros.backbones.sessions import open_session
from mtd_ros.backbones.spec import ModelSpec, spec_path
from mtd_ros.config.model import ModelSettings
from mtd_ros.errors import ModelError

_INPUT_TYPES = {"tensor(float)": "float32", "tensor(float16)": "float16"}
_PICTURE = "mtd/picture"
"""The input of a graph that `_takes_picture`."""
_CPU_SIDE = 364
"""Depth Anything V2 Small's short side where no GPU has been timed; its authors' is 518."""


@dataclass(frozen=True)
class Model:
    """A network that is ready to run: its spec has a name, a size and tensor names."""

    path: Path
    sha256: str
    spec: ModelSpec
    input_dtype: str
    _any_size: bool = False
    """Its input's size is left to the timing of a GPU."""
    _takes_picture: bool = False
    """Its graph resizes and normalises a uint8 1xHxWx3 picture, for a network of `input_dtype`."""


def open_model(path: Path, settings: ModelSettings) -> Model:
    try:
        sha256 = store.file_sha256(path)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}; check the path") from error
    graph = open_session(path, optimize=False)
    image = _image_input(path, graph)
    spec = _with_settings(_described(path, sha256, settings), settings)
    spec = replace(
        _with_graph_size(path, spec, image.shape[2:], settings),
        name=spec.name or path.stem,
        input_name=_tensor_name(path, "input", spec.input_name, graph.get_inputs()),
        output_name=_tensor_name(path, "output", spec.output_name, graph.get_outputs()),
    )
    _tensor_name(path, "sky", spec.sky_name, graph.get_outputs())
    return Model(path, sha256, spec, _INPUT_TYPES[image.type])


def at_live_size(model: Model) -> Model:
    """The model with an input that keeps up with a camera, unless the user has given it a size."""
    spec = model.spec
    described_by_us = spec.name == store.EXPORTED_SMALL or not spec_path(model.path).is_file()
    is_small = spec.name.startswith(catalog.DEPTH_ANYTHING_V2.name)
    if is_small and described_by_us and spec.keep_aspect:
        return replace(model, spec=replace(spec, height=_CPU_SIDE, width=_CPU_SIDE), _any_size=True)
    return model


def _described(path: Path, sha256: str, settings: ModelSettings) -> ModelSpec:
    if spec_path(path).is_file():
        return ModelSpec.load(path)
    if known := catalog.recognize(sha256, path.stem):
        return known.spec
    if "auto" in (settings.model_normalization, settings.model_output):
        raise ModelError(
            f"{path} is not a model that we know; describe it in {spec_path(path).name} beside it, "
            "or set model_normalization and model_output (docs/models.md)"
        )
    return ModelSpec(normalization=settings.model_normalization, output=settings.model_output)


def _with_settings(spec: ModelSpec, settings: ModelSettings) -> ModelSpec:
    if settings.model_normalization != "auto":
        spec = replace(spec, normalization=settings.model_normalization, mean=(), std=())
    if settings.model_output != "auto":
        spec = replace(spec, output=settings.model_output)
    if bool(settings.model_width) != bool(settings.model_height):
        raise ModelError("only one of model_width and model_height is set; set both, or neither")
    if settings.model_width:
        spec = spec.with_size(settings.model_height, settings.model_width)
    return spec


def _image_input(path: Path, graph: Any) -> Any:
    inputs = graph.get_inputs()
    if len(inputs) == 1 and len(inputs[0].shape) == 4 and inputs[0].type in _INPUT_TYPES:
        batch, channels = (size if _is_fixed(size) else None for size in inputs[0].shape[:2])
        if batch in (1, None) and channels in (3, None):
            return inputs[0]
    found = ", ".join(f"{tensor.name} {tensor.type} {tensor.shape}" for tensor in inputs)
    raise ModelError(f"{path} takes {found or 'no input'}; export it with one float 1x3xHxW input")


def _is_fixed(size: object) -> bool:
    return isinstance(size, int) and size > 0


def _with_graph_size(
    path: Path, spec: ModelSpec, sides: list[Any], settings: ModelSettings
) -> ModelSpec:
    if not any(map(_is_fixed, sides)) and spec.height:
        return spec
    height, width = (
        side if _is_fixed(side) else described
        for side, described in zip(sides, (spec.height, spec.width), strict=True)
    )
    if not (height and width):
        raise ModelError(
            f"{path} does not fix its input size; give height and width in "
            f"{spec_path(path).name}, or set model_height and model_width"
        )
    if settings.model_width and (settings.model_height, settings.model_width) != (height, width):
        raise ModelError(
            f"{path} takes only {width}x{height} pictures; set model_width and model_height to 0"
        )
    return replace(spec.with_size(height, width), multiple_of=1)


def _tensor_name(path: Path, role: str, wanted: str, tensors: list[Any]) -> str:
    names: list[str] = [tensor.name for tensor in tensors]
    if wanted and wanted not in names:
        raise ModelError(
            f"{path} has no {role} tensor named '{wanted}'; "
            f"set {role}_name in {spec_path(path).name} to one of {', '.join(names)}"
        )
    return wanted or names[0]
