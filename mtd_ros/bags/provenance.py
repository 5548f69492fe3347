"""The note in a result's metadata that says how it was made, and that we made it."""

import json
import struct
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mtd_ros import __version__
from mtd_ros.backbones import store
from mtd_ros.bags.reader import storage_files
from mtd_ros.config import PRESETS, Config
from mtd_ros.errors import InputError
from mtd_ros.overwrite import ResultKind
from mtd_ros.textfile import parse_yaml, read_yaml

KEY = "mtd_ros"
FORMAT_VERSION = 1
VIDEO = "preview.mp4"

_NO_BEARING = ("concurrent_frames", "model_threads", "runtime")
_FORMER_PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "387ed33": {
        "default": {"rectified": False, "edge_threshold": 0.08},
        "fast": {"edge_threshold": 0.52},
    },
}
"""By release and preset, the values that have changed since. A result made with one stays valid."""
_MCAP_FOOTER = struct.Struct("<QQI8s")
_METADATA_FIELD, _METADATA_REACH = b"serialized_metadata", 1 << 20


def describe_run(source: Path, recipe: dict[str, Any], frames: int) -> str:
    recipe = {**recipe, "model": _model_name(recipe["model"])}
    note = {"version": FORMAT_VERSION, **_identity(source), "frames": frames, "recipe": recipe}
    return json.dumps({**note, "release": __version__})


def finished_frames(
    source: Path, target: Path, recipe: dict[str, Any], defaults: dict[str, Any] | None = None
) -> int | None:
    """The frame count of this job's result; None if there is none. Another job's is an error.

    A setting that the note's release did not know is taken to have had its value in `defaults`,
    or in a preset.
    """
    note = _read_note(target) if target.is_dir() and storage_files(target) else None
    if note is None:
        return None
    then = {**(defaults or {}), **note["recipe"], **_left_to_presets(note, recipe), **note}
    if then.get("model") != "auto":  # The first release wrote that, and not the model that ran.
        recipe = {**recipe, "model": _model_name(recipe["model"])}
    changed = [
        f"{name} was {then[name]!r}"
        for name, value in {**_identity(source), **recipe}.items()
        if name not in _NO_BEARING and then.get(name, value) != value
    ]
    if changed:
        raise InputError(
            f"{target} was made otherwise ({', '.join(changed)}); add --overwrite to replace it"
        )
    return int(note["frames"])


def _left_to_presets(note: dict[str, Any], recipe: dict[str, Any]) -> dict[str, Any]:
    """The part of `recipe` that differs from the note only because a preset has changed."""
    then = note["recipe"]
    release = note.get("release", "1ba9f81") if "calibration_file" in then else "387ed33"
    left: dict[str, Any] = {}
    for preset, changes in PRESETS.items():
        today = vars(Config.preset(preset))
        former = _FORMER_PRESETS.get(release, {}).get(preset, {})
        names = [name for name in changes if name not in then]
        names += [name for name, value in former.items() if then.get(name) == value]
        left |= {name: today[name] for name in names if recipe.get(name) == today[name]}
    return left


def _model_name(model: str) -> str:
    if model.strip().lower() not in ("auto", ""):
        return model
    best = store.default_model()
    return next((name for name, path in store.installed_models().items() if path == best), "none")


def _identity(source: Path) -> dict[str, Any]:
    size = sum(file.stat().st_size for file in storage_files(source))
    return {"source": source.resolve().name, "source_bytes": size}


def _own_files(target: Path) -> Collection[Path]:
    """Of a bag folder, a single MCAP file, or the video beside one."""
    bag = target if target.is_dir() else target.with_suffix(".mcap")
    note = _read_note(bag)
    if note is None:
        return []
    video = [bag / VIDEO if bag.is_dir() else bag.with_suffix(".mp4")]
    files = [bag / name for name in ("metadata.yaml", *note["files"])] if bag.is_dir() else [bag]
    return files + video if note["recipe"].get("video") else files


BAG_FOLDER = ResultKind(_own_files, "not from 'mtd bag'")
BAG_FILE = BAG_FOLDER._replace(is_folder=False)


def _read_note(bag: Path) -> dict[str, Any] | None:
    path = bag / "metadata.yaml" if bag.is_dir() else bag
    if not path.is_file():
        return None
    try:
        document = read_yaml(path) if bag.is_dir() else parse_yaml(_inner_metadata(path), path)
        metadata = document.get("rosbag2_bagfile_information", document)
        note = json.loads(metadata["custom_data"][KEY])
        version, files = note["version"], metadata["relative_file_paths"]
    except (AttributeError, TypeError, KeyError, ValueError, struct.error):
        return None  # Someone else's bag.
    if version != FORMAT_VERSION:
        raise InputError(
            f"{bag} has format version {version}, not {FORMAT_VERSION}; upgrade mtd_ros"
        )
    return {**note, "files": files} if {"recipe", "frames"} <= note.keys() else None


def _inner_metadata(path: Path) -> str:
    """The copy of metadata.yaml that ends an MCAP file's data, just ahead of its summary."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(size - _MCAP_FOOTER.size, 0))
        summary = min(_MCAP_FOOTER.unpack(file.read())[0], size)
        file.seek(max(summary - _METADATA_REACH, 0))
        field = file.read(min(summary, _METADATA_REACH)).rpartition(_METADATA_FIELD)[2]
    return field[4 : 4 + struct.unpack_from("<I", field)[0]].decode()
