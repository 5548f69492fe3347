"""Poses, typed as numbers or kept in a file."""

import re
from pathlib import Path
from typing import Any

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError, _about
from mtd_ros.files.calibration import cameras, documents, notations, placement
from mtd_ros.files.calibration.typed import typed_document
from mtd_ros.textfile import MAX_DOCUMENT_BYTES, brief, plain, read_text

_TYPED = re.compile(r"(?=.*[,;\s])[-+\d.e,;\s\[\]()]+|(q?[wxyz] ?[:=] ?[-+\d.e]+[\s,;]*){3,}")
_PARTS = ("x", "translation", "t")


def read_pose(source: Path | str, key: str = "pose") -> Array:
    """4x4 from x, y, z, qx, qy, qz, qw, from a 3x4 or 4x4 matrix by rows, or from named parts.

    `source` is the numbers themselves, a text file of them, or YAML or JSON with them under `key`.
    For the key "extrinsics" it may be any calibration that places a LiDAR.
    """
    if isinstance(source, str) and _TYPED.fullmatch(plain(source)):
        name, document = f"'{brief(source)}'", typed_document(source, key)
    else:
        name = str(source)
        document = notations.document_of(read_text(source, MAX_DOCUMENT_BYTES), Path(source), key)
    with _about(name):
        return _transform({key: document} if isinstance(document, list) else document, key)


def _transform(document: Any, key: str) -> Array:
    top = documents.fields_of(document)
    if key == "extrinsics":
        sections = cameras.cameras_in(document)
        if len(sections) > 1 and key not in top:
            raise InputError("it has several cameras; give it as the calibration, and choose one")
        fields = sections[0].fields if len(sections) == 1 else cameras.gather([document])
        if (transform := placement.camera_from_lidar(top if key in top else fields)) is not None:
            return transform
    if "calib_time" in top:
        raise InputError("KITTI's R and T need its cameras too; give it as the calibration")
    name = next((name for name in (key, "transform") if name in top), key)
    if name not in top and any(part in top for part in _PARTS):
        return placement.transform_of_parts(top)
    return placement.transform_under(top, name)
