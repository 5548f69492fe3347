"""Poses, typed as numbers or kept in a file."""

import re
from pathlib import Path

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import documents
from mtd_ros.files.calibration.lines import parse_numbers
from mtd_ros.files.calibration.parts import rigid
from mtd_ros.files.table import plain
from mtd_ros.textfile import parse_yaml, read_text

_TYPED = re.compile(r"(?=.*[,;\s])[-+\d.e,;\s\[\]()]+")


def read_pose(source: Path | str, key: str = "pose") -> Array:
    """4x4 from x, y, z, qx, qy, qz, qw, or from a 3x4 or 4x4 matrix by rows.

    `source` is the numbers themselves, a text file of them, or YAML or JSON with them under `key`.
    """
    if isinstance(source, str) and _TYPED.fullmatch(plain(source)):
        name = f"the {key} '{source}'"
        return rigid(parse_numbers(plain(source), name), name)
    text = read_text(source)
    if Path(source).suffix.lower() not in documents.SUFFIXES:
        return rigid(parse_numbers(re.sub("#.*", "", plain(text)), str(source)), str(source))
    document = parse_yaml(documents.as_yaml(text), source)
    try:
        return rigid(documents.numbers(documents.fields_of(document), key), key)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
