"""A file's text as a document: by its own format if it has one, else as YAML or typed lines."""

import re
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from mtd_ros.errors import InputError, _about
from mtd_ros.files.calibration import documents, legends
from mtd_ros.files.calibration._formats import dso, opencv, ost
from mtd_ros.files.calibration.fields import name_of
from mtd_ros.files.calibration.typed import typed_document
from mtd_ros.textfile import parse_yaml, plain

_YAML_SIGNS = re.compile(r"(?im)\A\s*(%YAML|\{)|distortion_model|^ +(data|intrinsics|[xw]):")
_COMMENTED_LIST = re.compile(r"(?m)^(?:[ \t]*#(.*)\n)?[ \t]*(\w+): *\[[^#:]*\][ \t]*(?:#(.*))?$")
_FORMATS = (opencv, ost, dso)


def is_typed(text: str, path: Path) -> bool:
    """Whether it is plain lines of names and numbers."""
    marked = path.suffix.lower() in documents.SUFFIXES or _YAML_SIGNS.search(text)
    return not (marked or any(form.recognises(text) for form in _FORMATS))


def document_of(text: str, path: Path, bare: str = "intrinsics") -> Any:
    """Numbers that have no name are put under `bare`."""
    document: Any = ""
    form = next((form for form in _FORMATS if form.recognises(text)), None)
    if not (form or is_typed(text, path)):
        is_sure = path.suffix.lower() in documents.SUFFIXES
        with nullcontext() if is_sure else suppress(InputError):
            document = parse_yaml(documents.as_yaml(text), path)
    with _about(path):
        if not isinstance(document, str):
            _check_comments(text)
            return document
        return form.read(text) if form else typed_document(text, bare)


def _check_comments(text: str) -> None:
    for above, key, beside in _COMMENTED_LIST.findall(plain(text)):
        if name_of(key) in ("k", "d", "pose", "extrinsics", "camera_in_lidar"):
            legends.check_usual_order(key, beside or above)
