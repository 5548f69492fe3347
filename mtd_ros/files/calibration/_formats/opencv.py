"""The XML of OpenCV's FileStorage, and the numbered keys of its stereo sample."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from mtd_ros.errors import InputError
from mtd_ros.files.calibration.fields import Fields, as_text, name_of
from mtd_ros.textfile import brief
from mtd_ros.textfile.yaml_text import MAX_NESTING, MAX_VALUES

STEREO_FILES = ("intrinsics.yml", "extrinsics.yml")
STEREO_SIGN = re.compile(r"(?m)^(M1|R1): *!!opencv")
_SIDES = {"1": "left", "2": "right"}


def recognises(text: str) -> bool:
    return text.lstrip().startswith("<")


def read(text: str) -> Any:
    if "<!DOCTYPE" in text:
        raise InputError("its XML has a DOCTYPE, whose entities may expand without end; remove it")
    if text.count("<") > 2 * MAX_VALUES:
        raise InputError(f"its XML has over the limit of {MAX_VALUES:,} values; check the path")
    try:
        return _content(ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text)), 1)
    except ElementTree.ParseError as error:
        raise InputError(f"{brief(error)}; correct the XML") from error


def _content(element: ElementTree.Element, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise InputError(f"its XML is nested over the limit of {MAX_NESTING} levels")
    if not len(element):
        return (element.text or "").strip().strip('"') or None
    if element[0].tag == "_":  # The items of a list.
        return [_content(child, depth + 1) for child in element]
    entries = {}
    for child in element:
        if child.tag in entries:
            raise InputError(f"'{brief(child.tag)}' is given twice; remove one")
        entries[child.tag] = _content(child, depth + 1)
    return entries


def split_pair(document: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """M1, D1, R1 and P1 as a section `left`, and the same with 2 as `right`."""
    pair: dict[str, Any] = {"left": {}, "right": {}}
    others = {}
    for key, value in document.items():
        name = "k" if str(key)[:-1] in ("M", "m") else name_of(str(key)[:-1])
        if name in ("k", "d", "r", "p") and (side := _SIDES.get(str(key)[-1:])):
            pair[side].setdefault(name, value)
        elif name_of(key) not in ("r", "t", "q"):
            others[key] = value
    if len(as_text(pair["left"].get("k")).split()) != 9:
        return document
    if "p" in pair["right"]:
        # Its baseline is in the unit of the board's squares, which the file does not name.
        projection = Fields(pair["right"]).numbers("p", 12)
        projection[3::4] = 0
        pair["right"]["p"] = projection.tolist()
    return others | pair
