"""mtd export: a recording or a folder as data for DROID-SLAM or for occupancy networks."""

import argparse
import itertools
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mtd_ros import transforms
from mtd_ros.cli.bag import add_topic_options, topics_from
from mtd_ros.cli.options import _add_output, add_config_options, config_from
from mtd_ros.datasets import files_under
from mtd_ros.exports import export_droid
from mtd_ros.exports.sequence import complete_frames
from mtd_ros.exports.voxels import export_voxels
from mtd_ros.frame import RgbdFrame
from mtd_ros.outputs.occupancy import BODY_FROM_OPTICAL, Volume
from mtd_ros.overwrite import refuse_inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    droid = _add_kind(kinds, "droid", "the RGB-D folder that DROID-SLAM reads")
    droid.set_defaults(export=_export_droid)
    droid.add_argument(
        "--scale",
        type=float,
        metavar="METRES",
        help="per unit of length; depth ends at 13.1 units (default: the least that loses none)",
    )
    voxels = _add_kind(kinds, "voxels", "free, occupied and unknown voxels for each frame")
    voxels.set_defaults(export=_export_voxels)
    voxels.add_argument(
        "--voxel-size",
        type=float,
        default=Volume.voxel_size,
        metavar="METRES",
        help="default: %(default)s",
    )
    voxels.add_argument(
        "--bounds",
        type=float,
        nargs=6,
        default=Volume.bounds,
        metavar=("X0", "X1", "Y0", "Y1", "Z0", "Z1"),
        help="metres forward, left and up from the camera (default: %(default)s)",
    )
    voxels.add_argument(
        "--camera-pose",
        type=float,
        nargs=7,
        metavar=("X", "Y", "Z", "QX", "QY", "QZ", "QW"),
        help="the optical frame in the frame of the bounds, to label in a vehicle's frame",
    )


def _add_kind(kinds: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = kinds.add_parser(name, help=summary, description=summary)
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a recording, or a folder of frames")
    _add_output(parser, "DIR", "the folder to write")
    add("--overwrite", action="store_true", help="replace an earlier export")
    add("--calib", type=Path, metavar="FILE", help="a calibration to use instead of the input's")
    add("--depth-scale", type=float, metavar="N", help="units per metre of the input's depth maps")
    add_topic_options(parser)
    add_config_options(parser)
    return parser


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    named = (args.input, args.calib, args.config, config.calibration_file, config.model)
    refuse_inputs(args.output, itertools.chain(named, files_under(args.input)))
    frames = complete_frames(args.input, config, topics_from(args), args.depth_scale)
    with closing(frames), tqdm(frames, unit="frame", leave=False, disable=None) as progress:
        summary = args.export(args, progress)
    print(f"{args.output}: {summary}")
    return 0


def _export_droid(args: argparse.Namespace, frames: Iterable[RgbdFrame]) -> str:
    count, scale, _ = export_droid(frames, args.output, args.scale, args.overwrite)
    if scale == 1:
        return f"{count} frames, in metres"
    return f"{count} frames, in units of {scale:g} m; multiply DROID-SLAM's positions by {scale:g}"


def _export_voxels(args: argparse.Namespace, frames: Iterable[RgbdFrame]) -> str:
    volume = Volume(args.voxel_size, tuple(args.bounds))
    pose = transforms.from_pose(args.camera_pose) if args.camera_pose else BODY_FROM_OPTICAL
    count = export_voxels(frames, args.output, volume, pose, args.overwrite)
    return f"{count} frames of {'x'.join(map(str, volume.shape))} voxels"
