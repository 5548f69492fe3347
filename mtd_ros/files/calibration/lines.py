"""The calibrations of data sets, which are lines of a name and numbers."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mtd_ros import textfile
from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.files.calibration import documents
from mtd_ros.files.calibration._formats import kitti, middlebury
from mtd_ros.files.calibration.fields import Fields, name_of
from mtd_ros.files.calibration.parts import Calibration
from mtd_ros.files.calibration.typed import typed_document, typed_entries

_FORMATS = (kitti, middlebury)


def parse_numbers(text: str, name: str) -> Array:
    """Numbers between spaces, commas, semicolons or brackets, or with decimal commas."""
    return np.array(textfile.parse_numbers(text, name))


def is_of_a_data_set(text: str) -> bool:
    with suppress(InputError):
        return any(form.recognises(_first_lines(text)) for form in _FORMATS)
    return False


def parse(text: str, shape: Sequence[int], camera: str | None) -> Calibration:
    lines = _first_lines(text)
    if not (form := next((form for form in _FORMATS if form.recognises(lines)), None)):
        return documents.parse(typed_document(text, "intrinsics"), shape, camera, False)
    document = form.read(lines, camera)
    for name, texts in typed_entries(text).items():
        if len(set(texts)) > 1 and name_of(name) in lines.used:
            raise InputError(f"{name} is given twice, with different values; remove one")
    return documents.parse(document, shape, None, False)


def _first_lines(text: str) -> Fields:
    return Fields({name: texts[0] for name, texts in typed_entries(text).items()})
