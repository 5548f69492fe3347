"""The files that make up one calibration, where a tool spreads it over several."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mtd_ros.errors import InputError
from mtd_ros.files.calibration._formats import fast_livo, opencv
from mtd_ros.textfile import MAX_DOCUMENT_BYTES, brief, read_text

KITTI_RAW = ("calib_cam_to_cam.txt", "calib_velo_to_cam.txt")

_IN_A_FOLDER = ("calib.json", "sensor.yaml", "cam*/sensor.yaml", "*camchain*.yaml", "ost.txt")


def listed_in(path: Path) -> list[Path]:
    """The files with commas between them, of which the later ones may lie beside the first."""
    if "," in str(path) and not path.exists():
        first, *others = (Path(name.strip()) for name in str(path).split(","))
        if first.is_file():
            return [first, *(file if file.exists() else first.parent / file for file in others)]
    return [path]


def files_of(path: Path) -> list[Path]:
    """`path` is a file, a folder, or several files with commas between them."""
    if len(listed := listed_in(path)) > 1:
        return listed
    if path.is_dir():
        return _in_folder(path)
    if path.is_file() and path.name.lower() in KITTI_RAW:
        return _named(path.parent, KITTI_RAW)
    if path.name.lower() in opencv.STEREO_FILES and opencv.STEREO_SIGN.search(_text(path)):
        return list(dict.fromkeys([path, *_named(path.parent, opencv.STEREO_FILES)]))
    return [path, *fast_livo.partners(path, _text)]


def _named(folder: Path, names: Sequence[str]) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.name.lower() in names)


def _in_folder(folder: Path) -> list[Path]:
    for files in (_named(folder, KITTI_RAW), *(sorted(folder.glob(name)) for name in _IN_A_FOLDER)):
        if files:
            return files
    halves = [file for file in sorted(folder.glob("*.yaml")) if any(fast_livo.halves(_text(file)))]
    if 1 <= len(halves) <= 2:
        return halves
    names = brief(", ".join(file.name for file in halves or sorted(folder.iterdir())))
    raise InputError(
        f"{folder} is a folder without {KITTI_RAW[0]} or one calibration of another kind; "
        f"give a calibration file (it holds {names or 'nothing'})"
    )


def _text(path: Path) -> str:
    """Nothing for a neighbour that cannot be read, which is not the user's concern."""
    with suppress(InputError):
        return read_text(path, MAX_DOCUMENT_BYTES) if path.is_file() else ""
    return ""
