"""Plain folders: a folder for each frame, one for each layer, or files that are numbered alike."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.datasets.sample import DatasetOptions, Found, Sample
from mtd_ros.errors import _about
from mtd_ros.files.calibration import documents, read_calibration
from mtd_ros.files.depth import read_map
from mtd_ros.files.images import IMAGE_SUFFIXES, read_image
from mtd_ros.files.measurements import read_measurement
from mtd_ros.files.poses import read_pose
from mtd_ros.frame import NominalCamera
from mtd_ros.seeds.measurements import DepthImage, Measurement
from mtd_ros.textfile import parse_yaml, read_text

_LAYERS = {
    **dict.fromkeys(("rgb", "image", "images"), "image"),
    **dict.fromkeys(("gt", "depth"), "truth"),
    **dict.fromkeys(("calib", "calibration"), "calib"),
    **{name: name for name in ("sparse", "raw", "right", "relative", "pose", "meta")},
}
_SCANS = dict.fromkeys(("cloud", "clouds", "scan", "scans"), "sparse")
"""These names count only where no other layer holds depth."""
_NUMBERED = re.compile(r"([a-z]+)[_-](\d[\d.]*)")

_NO_MAPS: tuple[Array | None, Array | None] = None, None

_Value = TypeVar("_Value")
Files = Mapping[str, Path]
"""A frame's files by layer."""


def find(folders: Sequence[Path], options: DatasetOptions) -> Found:
    for folder in folders:
        children = sorted(folder.iterdir())
        common = _by_layer(path for path in children if path.is_file())
        if "image" in common and common["image"].suffix.lower() in IMAGE_SUFFIXES:
            yield common["image"], partial(_load, common, options)
            continue
        layers = _by_layer(path for path in children if path.is_dir())
        stems = {layer: _by_stem(path) for layer, path in layers.items()}
        if "image" not in stems:
            stems = _numbered(children)
            if folder / "rig.json" in children and "meta" not in common:
                common.setdefault("calib", folder / "rig.json")
        if "image" in stems:
            shared = {layer: common[layer] for layer in ("calib", "meta") if layer in common}
            for stem, image in stems["image"].items():
                own = {layer: paths[stem] for layer, paths in stems.items() if stem in paths}
                if image.suffix.lower() in IMAGE_SUFFIXES:
                    yield image, partial(_load, shared | own, options)


def _by_layer(paths: Iterable[Path]) -> dict[str, Path]:
    return _named({_stem(path).lower(): path for path in paths})


def _named(by_name: Mapping[str, _Value]) -> dict[str, _Value]:
    has_depth = any(_LAYERS.get(name) in ("sparse", "raw", "truth") for name in by_name)
    layers = _LAYERS if has_depth else _LAYERS | _SCANS
    return {layers[name]: value for name, value in by_name.items() if name in layers}


def _numbered(paths: Iterable[Path]) -> dict[str, dict[str, Path]]:
    """Such as rgb_7.jpg and cloud_7.npy, by layer and number. Pictures alone are no frames."""
    found: dict[str, dict[str, Path]] = {}
    for path in paths:
        if (match := _NUMBERED.fullmatch(_stem(path).lower())) and path.is_file():
            found.setdefault(match[1], {})[match[2]] = path
    layers = _named(found)
    return layers if len(layers) > 1 else {}


def _by_stem(folder: Path) -> dict[str, Path]:
    return {_stem(path): path for path in sorted(folder.glob("[!.]*")) if path.is_file()}


def _stem(path: Path) -> str:
    return path.stem.removesuffix(".pcd")


def _load(files: Files, options: DatasetOptions) -> Sample:
    image = read_image(files["image"])
    meta, has_camera = _read_meta(files["meta"]) if "meta" in files else ({}, False)
    source = options.calibration or files.get("calib") or (files["meta"] if has_camera else None)
    choice = options.camera, options.rectified
    known = read_calibration(source, image.shape, *choice) if source else None
    camera, scale = known.camera if known else None, meta.get("depth_scale", options.depth_scale)

    def scale_of(stored: Array) -> float | None:
        """One scale serves a whole folder, so it applies to the integer maps alone."""
        return None if stored.dtype.kind == "f" and scale != 1 else scale

    transform = options.transform(known)
    measured = {
        layer: read_measurement(files[layer], image.shape, camera, transform, scale_of)
        for layer in ("sparse", "raw", "truth")
        if layer in files
    }
    maps = dict.fromkeys(("sparse", "raw", "truth"), _NO_MAPS)
    for layer, one in measured.items():
        maps[layer] = _maps(layer, one, camera or NominalCamera.of(image))
    (sparse, weights), (raw, _), (truth, _) = maps.values()
    return Sample(
        image,
        camera,
        truth,
        sparse,
        raw,
        read_pose(files["pose"]) if "pose" in files else known.pose if known else None,
        meta.get("stamp"),
        read_map(files["relative"]) if "relative" in files else None,
        read_image(files["right"]) if "right" in files else None,
        known.rig if known else None,
        weights,
        next(iter(measured.values()), None),
        known.info if known else None,
    )


def _read_meta(path: Path) -> tuple[dict[str, float], bool]:
    """The depth scale and the stamp, where given, and whether the file has a camera."""
    document = parse_yaml(documents.as_yaml(read_text(path)), path)
    with _about(path):
        fields = documents.fields_of(document)
        given = [name for name in ("depth_scale", "stamp") if name in fields]
        has_camera = "k" in fields or "fx" in fields
        return {name: documents.numbers(fields, name, 1).item() for name in given}, has_camera


def _maps(layer: str, measured: Measurement, camera: Camera) -> tuple[Array, Array | None]:
    """A layer's depth and weights. A depth image is not thinned, nor a cloud of truth widened."""
    if layer == "raw" or isinstance(measured, DepthImage):
        return measured.dense(camera), None
    return measured.seeds(camera).rasterize(camera.shape)
