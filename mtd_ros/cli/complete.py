"""`mtd complete`: one frame from files."""

import argparse
from pathlib import Path

from mtd_ros.cli import complete_outputs, complete_seeds
from mtd_ros.cli.complete_frame import FrameFiles
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.completer import Completer
from mtd_ros.files.depth import read_map
from mtd_ros.frame import Frame, NominalCamera
from mtd_ros.step import Step


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--image", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--calib", type=Path, metavar="FILE", help="KITTI's files, a ROS camera YAML, and others"
    )
    parser.add_argument("--camera", metavar="NAME", help="one of several in the calibration")
    parser.add_argument(
        "--extrinsics",
        metavar="POSE",
        help="x,y,z,qx,qy,qz,qw from a cloud into the camera's optical frame, or a file of it",
    )
    parser.add_argument(
        "--depth-scale",
        type=float,
        metavar="N",
        help="units per metre in depth maps: 1000 for millimetres, 256 for KITTI",
    )
    parser.add_argument(
        "--relative", type=Path, metavar="FILE", help="inverse depth to use in place of a model's"
    )
    complete_seeds.add_arguments(parser)
    complete_outputs.add_arguments(parser)
    add_config_options(parser)


def read_frame(files: FrameFiles) -> Frame:
    args, calibration = files.args, files.calibration
    return Frame(
        files.image,
        files.camera or NominalCamera.of(files.image),
        complete_seeds.gather(files),
        files.config,
        args.rectify,
        read_map(args.relative) if args.relative else None,
        info=calibration.info if calibration else None,
    )


def run(args: argparse.Namespace) -> int:
    files = FrameFiles(args, config_from(args))
    complete_outputs.check(files)
    result = Step(completer=Completer(files.config)).run(read_frame(files))
    written = complete_outputs.write(files, result)
    print(f"{result.report.seed_count} seeds, {result.report.rejected_count} of them rejected")
    print(*written, sep="\n")
    return 0
