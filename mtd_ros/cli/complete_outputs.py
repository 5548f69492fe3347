"""The files that `mtd complete` writes: all of them, or none."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.atomic import atomic_path
from mtd_ros.cli._first_release import serving_first_release
from mtd_ros.cli.complete_frame import FrameFiles
from mtd_ros.errors import InputError
from mtd_ros.files.depth import KITTI_SCALE, write_depth_png, write_npy
from mtd_ros.files.images import write_png
from mtd_ros.files.ply import write_ply
from mtd_ros.outputs.cloud import colours, positions
from mtd_ros.outputs.sheet import contact_sheet
from mtd_ros.overwrite import input_at
from mtd_ros.step import DepthFrame
from mtd_ros.units import MILLIMETRES, check_scale

_SUFFIXES = {
    "output": (".png", ".npy", ".ply"),
    "output_confidence": (".png", ".npy"),
    "output_disparity": (".png", ".npy"),
    "output_picture": (".png",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help="depth as a 16-bit PNG, as NPY in metres, or as a coloured PLY; may be repeated",
    )
    add(
        "--output-scale",
        type=float,
        metavar="N",
        help="the PNG's units per metre (default: --depth-scale, else 1000)",
    )
    add("--output-confidence", type=Path, metavar="FILE", help="NPY from 0 to 1, or 8-bit PNG")
    add("--output-disparity", type=Path, metavar="FILE", help="NPY, or PNG at 256 to the pixel")
    add("--output-picture", type=Path, metavar="FILE", help="image, seeds, prior and depth as PNG")


@serving_first_release
def check(files: FrameFiles) -> None:
    """Refuse, before any work is done, what could not be written or would destroy an input."""
    taken = set()
    check_scale(_png_scale(files.args))
    for option, path in _outputs(files.args):
        if path.suffix.lower() not in _SUFFIXES[option] or path.is_dir():
            raise InputError(f"cannot write {path}; name a {' or '.join(_SUFFIXES[option])} file")
        if input_at(path, _inputs(files)) or path.resolve() in taken:
            raise InputError(f"{path} is also an input or another output; choose a new name")
        taken.add(path.resolve())
        if path.suffix.lower() == ".ply":
            files.camera_for("a PLY cloud")


@serving_first_release
def write(files: FrameFiles, result: DepthFrame) -> list[str]:
    """Write every output, and give a line for each that states its unit."""
    depth = np.where(np.isinf(result.masked), np.float32(np.nan), result.masked)
    lines = []
    with ExitStack() as drafts:
        for option, path in _outputs(files.args):
            draft = drafts.enter_context(atomic_path(path))
            is_png = path.suffix.lower() == ".png"
            if option == "output_picture":
                write_png(draft, contact_sheet(result.image, result.sparse, result.relative, depth))
                content = "a picture"
            elif option == "output_confidence":
                content = _write_confidence(draft, result.confidence, is_png)
            elif option == "output_disparity":
                scale = KITTI_SCALE if is_png else None
                content = _write_map(draft, files.rig.disparity(depth), scale, "disparity", "pixel")
            elif path.suffix.lower() == ".ply":
                content = _write_cloud(draft, result.cloud)
            else:
                scale = _png_scale(files.args) if is_png else None
                content = _write_map(draft, depth, scale, "depth", "metre")
            lines.append(f"Wrote {path}: {content}")
    return lines


def _write_map(path: Path, values: Array, scale: float | None, name: str, unit: str) -> str:
    if scale is None:
        write_npy(path, values)
        return f"{name} in {unit}s, NaN where masked"
    write_depth_png(path, values, scale)
    return f"{name} at {scale:g} units per {unit}, 0 where masked"


def _write_confidence(path: Path, confidence: Array, is_png: bool) -> str:
    if is_png:
        write_png(path, np.rint(255 * confidence).astype(np.uint8))
    else:
        write_npy(path, confidence)
    return f"confidence from 0 to {255 if is_png else 1}"


def _write_cloud(path: Path, cloud: Array) -> str:
    write_ply(path, positions(cloud), colours(cloud))
    return f"{len(cloud)} points in metres, in the camera's optical frame"


def _png_scale(args: argparse.Namespace) -> float:
    # A depth scale of 1 says that the input is in metres, and would ruin a PNG.
    inherited = MILLIMETRES if args.depth_scale in (None, 1) else args.depth_scale
    return float(inherited if args.output_scale is None else args.output_scale)


def _outputs(args: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    for option in _SUFFIXES:
        paths = args.output if option == "output" else [getattr(args, option)]
        yield from ((option, path) for path in paths if path)


def _inputs(files: FrameFiles) -> Iterator[Path | str]:
    """Whatever an option other than the outputs names, so that a new option is covered too."""
    values = [value for name, value in vars(files.args).items() if name not in _SUFFIXES]
    values += [files.config.calibration_file, files.config.model, files.config.body_mask]
    while values:
        if isinstance(value := values.pop(), list):
            values += value
        elif isinstance(value, Path | str):
            yield value
